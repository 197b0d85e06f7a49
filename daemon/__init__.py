"""The service: configuration, control core, journal, REST API, console and command line.

python-daemon installs a package of the same name. This file is left out of the wheel, so that the two can
share a folder, and so it must define nothing.
"""
