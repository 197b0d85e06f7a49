"""Closed loops against the simulated plant: in one process, and as the demo."""
