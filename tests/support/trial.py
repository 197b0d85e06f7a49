"""The closed loop with the test as its operator, on a built-in reactor or on a puppet."""

import zlib

from daemon.core import actions
from daemon.core import events as e
from daemon.core.core import Core
from daemon.core.screening import ReportedResult, admit
from daemon.journal.codec import decode_state, encode_state
from daemon.simulation.loop import Loop
from regulator.settings import parse_duration
from tests.support.site import merged, scenario

# Of the pilot scenario, in 1/d.
USUAL, LEAST, MOST = 0.47, 0.02, 1.5
STEP = 0.15 * MOST

HOURLY = {"update_every": "1h", "poll_every": "1h"}
QUIET = {"lab": 0, "relative": {}, "absolute": {}}


class Puppet:
    """Healthy and at its set-point, with gas that follows the feed. `None` takes a value away."""

    def __init__(self, **shown):
        healthy = {"cod_g_l": 1.5, "ph": 7.2, "temperature_c": 35, "pressure_kpa": 1}
        self.shown, self.gas_per_feed, self._feed = healthy | shown, 12.0, USUAL

    def step(self, feed, days):
        self._feed = feed

    def read(self):
        values = {"gas_l_l_d": self.gas_per_feed * self._feed} | self.shown
        return {name: value for name, value in values.items() if value is not None}


class Trial(Loop):
    """The pilot scenario without noise, changes or schedule, unless `tables` say otherwise."""

    def __init__(self, reactor=None, name="pilot", **tables):
        still = {"plant": {"noise": QUIET, "changes": []}, "control": {"schedule": []}}
        super().__init__(scenario(name, **merged(still, tables)), reactor)
        self.step()

    @property
    def feed(self):
        return self.core.state.decision.feed

    @property
    def reason(self):
        return self.core.state.decision.reason

    @property
    def active(self):
        return set(self.core.state.board.active())

    @property
    def raised(self):
        """Every alarm that called for attention, in order."""
        return [name for _, name in self.run.alarms]

    def message(self, alarm):
        return self.core.state.board.alarms[alarm].message

    def wait(self, duration, **shown):
        """Returns the feed at each step. A Puppet shows these values from now on."""
        if shown:
            self.rig.reactor.shown |= shown
        feeds, until_s = [], self.rig.elapsed_s + parse_duration(duration)
        while self.rig.elapsed_s < until_s:
            self.step()
            feeds.append(self.feed)
        return feeds

    def order(self, action, *fields):
        event = action(self.now, "operator", *fields)
        actions.check(self.core.setup, self.core.state, event)
        self.handle(event)
        return self

    def manual(self, feed=USUAL):
        return self.order(e.ModeSet, "manual", feed)

    def bypass(self, guard, duration="100d"):
        return self.order(e.GuardBypassed, guard, self.now + parse_duration(duration), "for the test")

    def report(self, value, analyte="cod", bound="exact"):
        """A result for a sample drawn just now."""
        reported = ReportedResult(self.now, value, "g/L", analyte, bound=bound)
        result = admit(self.core, reported, len(self.run.results) + 1)
        self.run.results.append(result)
        self.order(e.ResultsRecorded, (result,))
        return result


def reloaded(core):
    """The core that a restart would make of its checkpoint."""
    return Core(decode_state(encode_state(core.checkpoint())))


def everything_in(core):
    """Floats are written with all their digits, so equal text is equal bits."""
    return zlib.decompress(encode_state(core.state)), core.laws.first_states(), core.laws.estimate


def fault(kind, at, lasts=None, **more):
    """A [plant] table with this one fault."""
    return {"faults": [{"kind": kind, "at": at, **({"lasts": lasts} if lasts else {}), **more}]}
