"""The service: configuration, control core, journal, REST API, console and command line."""
