"""Random histories of a plant, as Hypothesis strategies, and a core that lives through them."""

from dataclasses import replace
from functools import cache

from hypothesis import strategies as st

from daemon.config.control import ControlConfig
from daemon.config.setup import Setup
from daemon.core import actions
from daemon.core import events as e
from daemon.core.core import Core
from daemon.core.screening import ReportedResult, admit
from daemon.errors import Refused
from daemon.journal import codec
from regulator.settings import DAY, HOUR, MINUTE
from tests.support.site import merged
from tests.support.trial import Puppet, Trial, reloaded

HEALTHY = {"ph": 7.4, "temperature_c": 35.0, "pressure_kpa": 1.0, "gas_l_d": 16.0}
OFF_SCALE = {"ph": -3.5, "temperature_c": 900.0, "pressure_kpa": 900.0, "gas_l_d": -1.0}
USUAL_RESULTS = {"cod": 1.5, "influent_cod": 27.0, "vfa": 1.0, "alkalinity": 4.0}
EDITS = (
    {"reactor": {"volume_l": 3.9}},
    {"reactor": {"volume_l": 2.0}},
    {"control": {"max_feed": "1.0 /d"}},
    {"control": {"min_feed": "0.4 /d"}},
    {"control": {"setpoint": "2.5 g/L"}},
)


@cache
def configured():
    """With a short horizon, so that results pass it."""
    core = Trial(Puppet(), lab={"horizon": "3d"}).core
    return replace(core.state.configured, tuned=core.setup.tune(core.setup.process.laws))


class Lived:
    """Each step of a history is the name of a method here, and its arguments."""

    def __init__(self, law, resumes=False):
        self.core, self.resumes = Core.begin(configured()), resumes
        self.shown, self.results, self.log = dict(HEALTHY), [], []
        self.handle(e.Started(self.core.now))
        self.choose(law)
        for analyte in USUAL_RESULTS:
            self.report(analyte, 1.0, "exact")
        self.wait(10 * MINUTE)

    def live(self, steps):
        for name, *arguments in steps:
            getattr(self, name)(*arguments)
        return self

    def handle(self, event):
        handle = self.core.reconfigure if isinstance(event, e.Configured) else self.core.handle
        if decision := handle(codec.decode_event(type(event).__name__, codec.encode(event))).decision:
            self.log.append((self.core.now, decision, self.core.setup))

    def order(self, action, *fields):
        event = action(self.core.now, "anyone", *fields)
        try:
            actions.check(self.core.setup, self.core.state, event)
        except Refused:
            return False
        self.handle(event)
        return True

    def wait(self, seconds):
        core, at = self.core, self.core.now + seconds
        lively = 1 + len(self.log) % 2 * 1e-6  # or it would be taken for frozen
        self.handle(e.Readings(at, {name: raw * lively for name, raw in self.shown.items()}))
        self.handle(e.Tick(at, core.state.decision.feed * core.setup.ml_min_per_feed * seconds / MINUTE))

    def show(self, signal, value):
        self.shown[signal] = value
        for _ in range(4):
            self.wait(10 * MINUTE)

    def lose_signals(self, off_scale):
        self.shown = dict(OFF_SCALE) if off_scale else {}
        self.wait(10 * MINUTE)

    def regain_signals(self):
        self.shown = dict(HEALTHY)

    def report(self, analyte, times_the_usual, bound):
        reported = ReportedResult(
            self.core.now, USUAL_RESULTS[analyte] * times_the_usual, "g/L", analyte, bound=bound
        )
        self.results.append(admit(self.core, reported, len(self.results) + 1))
        self.order(e.ResultsRecorded, (self.results[-1],))

    def settle(self, status):
        self.order(e.ResultsRecorded, (replace(self.results[-1], status=status),))

    def announce(self, strength, in_s):
        self.order(e.BatchAnnounced, self.core.now + in_s, strength)

    def choose(self, law):
        self.order(e.LawChosen, law)

    def set_mode(self, mode, feed):
        self.order(e.ModeSet, mode, feed if mode == "manual" else None)

    def reset_trips(self):
        for trip in self.core.state.board.trips():
            self.order(e.TripReset, trip)

    def restart(self, away_s):
        if self.resumes and self.core.checkpoint():
            self.core = reloaded(self.core)
        self.handle(e.Started(self.core.now + away_s))

    def edit(self, change):
        config = Setup(ControlConfig.model_validate(merged(configured().config, change))).config
        self.restart(MINUTE)
        self.handle(replace(configured(), at=self.core.now, config=config.model_dump(mode="json")))


def step(name, *choices):
    return st.tuples(st.just(name), *map(st.sampled_from, choices))


ANALYTES, BOUNDS = sorted(USUAL_RESULTS), ["exact", "exact", "above", "below"]
FACTORS = [0.1, 0.4, 0.6, 1.0, 1.7, 2.3, 2.9, 3.5, 10.0]
GAPS = step("wait", [HOUR, 6 * HOUR, 2 * DAY, 5 * DAY]) | step("restart", [0.0, 2 * HOUR, 5 * DAY])
TROUBLE = st.one_of(
    step("show", ["ph"], [6.4, 6.7, 6.85, 7.15]),
    step("show", ["pressure_kpa"], [11.0]),
    step("report", ["vfa", "influent_cod", "cod"], [2.3, 2.9, 10.0], ["exact"]),
    step("report", ["alkalinity"], [0.4], ["exact"]),
    step("announce", [80.0], [0.0]),
)
# None of these is good evidence, nor a person's word.
NO_NEWS = st.one_of(
    GAPS,
    step("report", ANALYTES, FACTORS, ["above", "below"]),
    step("announce", [None, 10.0], [30 * DAY]),
    step("reset_trips"),
)


def any_step(laws):
    return st.one_of(
        GAPS,
        TROUBLE,
        step("show", ["gas_l_d"], [1.0, 16.0]),
        step("lose_signals", [False, True]),
        step("regain_signals"),
        step("report", ANALYTES, FACTORS, BOUNDS),
        step("settle", ["accepted", "retracted"]),
        step("choose", laws),
        step("set_mode", ["automatic", "manual", "stopped"], [0.1, 1.0]),
        step("reset_trips"),
        step("edit", EDITS),
    )
