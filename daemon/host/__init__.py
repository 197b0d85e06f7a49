"""The daemon as a process: its HTTP server, notifications and telemetry."""
