"""The control core: timed events in, decisions out. No I/O and no clock."""
