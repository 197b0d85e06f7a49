"""The running service: clocks, the control loop and the process around them."""
