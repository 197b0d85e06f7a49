"""Choosing gains, and showing that they are stable."""
