"""The constants that data can decide. `python -m benchmarks.soft_sensor` fits them.

A walk is the standard deviation that a state gains in a day. It is relative, unless a unit is given.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    strength_walk: float = 0.015  # of the feed, while gas is there to show a jump
    unseen_strength_walk: float = 0.08  # without gas, when the walk has to cover the jumps too
    useless_gas_sd: float = 0.3  # the relative noise of a block at which the walk is half-way between those
    # These stand for what the model leaves out, so each filter scales them by its misfit: a number near 1
    # that follows how well it predicts the lab.
    misfit_strength_walk: float = 0.004
    substrate_walk: float = 0.014
    activity_walk: float = 0.016
    ks_walk: float = 0.044
    yield_walk: float = 0.0045
    inert_walk: float = 0.003  # as a share of the first result
    ph_walk: float = 0.006  # pH units
    cod_error: float = 0.01  # relative, for what no state stands for
    misfit_rate: float = 0.1  # 1 over the number of results that the misfit follows
    configured_misfit: float = 0.2  # the first misfit of the filter that has the config's kinetics
    typical_misfit: float = 0.7  # and of those that have typical ones
    # A stronger feed is also a different feed. Replacing the liquid by one twice as strong counts as this
    # many days of those walks.
    changeover_d: float = 100.0
    parameter_walk: float = 0.005  # for what should be constant: it only keeps the filter able to learn
    swing_walk: float = 0.002  # of an instrument's daily swing, and of the liquid's buffering
    new_batch_every_d: float = 6.0  # how often the feed's strength is expected to jump
    new_batch_sd: float = 0.25  # and how far, relative
    poison_every_d: float = 60.0  # how often the biomass's activity is
    leak_every_d: float = 70.0  # and the gas yield
    gas_error_per_move: float = 0.045  # relative error of the modelled gas just after the feed has doubled
    ph_error: float = 0.02  # pH units, of an hour's mean: the model knows nothing of ammonia or CO2
    # What an hour of each signal counts for beside a lab result, in ranking the filters.
    gas_weight: float = 0.15
    ph_weight: float = 0.2
    # The first guess at a reactor near its limit.
    limit_degradable_share: float = 0.3  # of the COD in the reactor
    limit_ks_per_substrate: float = 0.9
    limit_prompt_share: float = 0.25  # of the gas


FITTED = Tuning()
