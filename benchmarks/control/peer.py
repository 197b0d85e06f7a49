"""do-mpc as a law: nonlinear MPC on the soft sensor's own model and estimate, solved by IPOPT."""

import time
import warnings

import casadi
import numpy as np

from regulator.interface import Array, Context, Law, Monitor, Situation
from regulator.laws.predictive import Predictive
from regulator.processes.digester import DIGESTER
from regulator.settings import DAY, MINUTE, Table
from regulator.soft.model import cycle, waves_at
from regulator.soft.sensor import SoftSensor

warnings.filterwarnings("ignore", category=FutureWarning, module="casadi")
with warnings.catch_warnings(action="ignore"):  # about its optional features
    import do_mpc

STEPS, STEP_S = 18, 20 * MINUTE
MOVE_WEIGHT = 1.0  # on the relative change of feed; it then moves the pump about as much as `predictive` does
_GIVEN = ("setpoint", "feed_substrate", "feed_inert", "ks", "alpha", "growth_per_capacity")

# The CPU time of each proposal, by law.
SECONDS: dict[str, list[float]] = {"do-mpc": [], "timed": []}


def _model() -> do_mpc.model.Model:
    """`ReactorState.after`, in symbols."""
    model, days = do_mpc.model.Model("discrete"), STEP_S / DAY
    s, inert, capacity = (model.set_variable("_x", name) for name in ("s", "inert", "capacity"))
    feed = model.set_variable("_u", "feed")
    _, feed_substrate, feed_inert, ks, alpha, growth = (model.set_variable("_tvp", name) for name in _GIVEN)
    a, total = 1 + days * feed, s + days * feed * feed_substrate
    b = total - days * capacity - a * ks
    after = (b + casadi.sqrt(b * b + 4 * a * ks * total)) / (2 * a)
    model.set_rhs("s", after)
    model.set_rhs("inert", (inert + days * feed * feed_inert) / a)
    model.set_rhs("capacity", capacity * (1 + days * alpha * (growth * after / (ks + after) - feed)))
    model.setup()
    return model


class DoMpc(Law):
    def __init__(self, settings: Table, context: Context, monitor: Monitor | None) -> None:
        super().__init__(settings, context, monitor)
        assert isinstance(monitor, SoftSensor)
        self.estimator = self._sensor = monitor
        model = _model()
        self._mpc = mpc = do_mpc.controller.MPC(model)
        mpc.settings.n_horizon, mpc.settings.t_step = STEPS, STEP_S / DAY
        mpc.settings.supress_ipopt_output()
        error = ((model.x["s"] + model.x["inert"]) / model.tvp["setpoint"] - 1) ** 2
        mpc.set_objective(mterm=error, lterm=error)
        mpc.set_rterm(feed=MOVE_WEIGHT / context.start_feed**2)
        mpc.bounds["lower", "_u", "feed"], mpc.bounds["upper", "_u", "feed"] = (
            context.min_feed,
            context.max_feed,
        )
        mpc.bounds["lower", "_x", "s"] = 0.0
        self._given = mpc.get_tvp_template()
        mpc.set_tvp_fun(lambda _: self._given)
        mpc.setup()
        mpc.x0, mpc.u0 = np.array([context.setpoint, 0.0, 30.0]), np.array([context.start_feed])
        mpc.set_initial_guess()

    def propose(self, state: Array, situation: Situation) -> float:
        began, outlook = time.process_time(), self._sensor.outlook(state)
        if outlook is None or not situation.feed_age_s:
            return situation.feed
        reactor, given = outlook.model.reactor, []
        for at_s in situation.now_s + STEP_S * np.arange(STEPS + 1):
            due = [value for since_s, value in situation.schedule if since_s <= at_s]
            swing = cycle(outlook.model.cycles, waves_at(at_s + STEP_S / 2, self.context.model.load_periods))
            given += [
                (situation.setpoint, *due)[-1],
                swing * reactor.feed_substrate,
                swing * reactor.feed_inert,
            ]
            given += [reactor.ks, reactor.alpha, reactor.growth / (1 - reactor.elasticity)]
        self._given.master = casadi.DM(given)
        self._mpc.u0 = np.array([situation.feed])
        self._mpc.reset_history()  # which would otherwise slow every step more than the last
        feed = self._mpc.make_step(np.array([reactor.substrate, reactor.inert, reactor.capacity])).item()
        SECONDS["do-mpc"].append(time.process_time() - began)
        return float(feed)


class Timed(Predictive):
    def propose(self, state: Array, situation: Situation) -> float:
        began = time.process_time()
        feed = super().propose(state, situation)
        SECONDS["timed"].append(time.process_time() - began)
        return feed


DIGESTER.laws.update({"do-mpc": DoMpc, "timed": Timed})
