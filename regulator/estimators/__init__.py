"""Estimators: what the reactor is doing, from what was fed and measured."""
