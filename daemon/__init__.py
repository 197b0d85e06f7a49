"""The service: configuration, control core, journal, REST API, console and command line."""

from importlib.metadata import version

VERSION = version("digesterd")
