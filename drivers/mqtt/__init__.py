"""MQTT: the connection to a broker, a gateway to a plant, and sensors on topics of their own."""
