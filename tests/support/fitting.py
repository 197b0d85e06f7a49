"""Plant data with known parameters, from an integrator that the fit does not use."""

import numpy as np
from scipy.integrate import odeint

from regulator.fitting.record import Series
from regulator.models.two_state import rates, steady_state


def experiment(kinetics, seed=0, days=60, feed_cod=20.0, inert=0.0, noise=0.03, steps=0.5, every=1.0):
    """(cod, dilution, influent). The feed moves by up to `steps` of itself every five days."""
    random = np.random.default_rng(seed)
    biomass, usual = steady_state(2.0, feed_cod, kinetics)
    times = np.arange(0, days + every / 2, every)
    dilution = Series(np.arange(0.0, days, 5), usual * (1 + steps * random.uniform(-1, 1, -(-days // 5))))
    states = [np.array([biomass, 2.0])]
    for day, rate in zip(times[:-1], dilution.at(times), strict=False):
        path = odeint(
            lambda x, _, d: rates(*x, d, feed_cod, kinetics), states[-1], [day, day + every], (rate,)
        )
        states.append(path[-1])
    cod = (np.array(states)[:, 1] + inert) * np.exp(noise * random.standard_normal(len(times)))
    return Series(times, cod), dilution, Series.of([(0, feed_cod + inert)])
