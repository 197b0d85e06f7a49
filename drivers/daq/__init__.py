"""NI-DAQmx, on this PC or through NI's gRPC server. `nidaqmx` is imported at first use."""
