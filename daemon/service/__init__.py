"""The control loop, with its clocks, its lab desk and its tokens."""
