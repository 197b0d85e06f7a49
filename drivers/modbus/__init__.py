"""Modbus TCP and RTU: transmitters, and a pump behind a PLC, a drive or a CompactRIO."""
