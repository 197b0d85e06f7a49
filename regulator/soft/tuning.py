"""The constants that data can decide. `python -m benchmarks.soft_sensor` searches for better ones.

A walk is the standard deviation that a state gains in a day. It is relative, unless a unit is given.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    strength_walk: float = 0.015  # of the feed, while gas is there to show a jump
    unseen_strength_walk: float = 0.08  # without gas, when the walk has to cover the jumps too
    # These stand for what the model leaves out, so each filter scales them by how well it predicts the lab.
    substrate_walk: float = 0.014
    activity_walk: float = 0.008
    ks_walk: float = 0.044
    yield_walk: float = 0.0045
    inert_walk: float = 0.003  # as a share of the first result
    ph_walk: float = 0.006  # pH units
    # A stronger feed is also a different feed. Replacing the liquid by one twice as strong counts as this
    # many days of those walks.
    changeover_d: float = 100.0
    gas_error_per_move: float = 0.03  # relative error of the modelled gas just after the feed has doubled
    gas_weight: float = 0.15  # what a block of gas counts for beside a lab result, in ranking the filters


FITTED = Tuning()
