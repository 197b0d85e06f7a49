"""The control loop, with its clocks, its lab intake and its tokens."""
