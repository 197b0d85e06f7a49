"""Reactor models, as pure functions of state, input and parameters."""
