"""Pumps, DAQs, Modbus and MQTT. Knows nothing of control."""
