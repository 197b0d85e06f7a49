"""Journals with a past, written by the real core and the real writer, with no daemon around them."""

from daemon.config.control import ControlConfig
from daemon.config.setup import Setup
from daemon.core import events as e
from daemon.core.core import Core
from daemon.journal import codec, schema
from daemon.journal.writer import Journal
from daemon.simulation.loop import EPOCH, Loop
from tests.support.site import merged, scenario

MARKUP = '</title></svg></td><img src=x onerror="document.title=1"><b>&amp;</b>'


class Diary:
    """Takes events at times of the test's choosing. They are on disk once the `with` block ends."""

    def __init__(self, state_dir, core):
        state_dir.mkdir(exist_ok=True)
        self.core, self._handle, self._results = core, core.apply, 0
        self.journal = Journal(state_dir / schema.FILE_NAME)
        self.journal.db.execute("PRAGMA synchronous = OFF")
        self.journal.store(core.state.configured)

    @classmethod
    def begin(cls, state_dir, at=EPOCH, **changes):
        """With the pilot's config, and these changes to its tables."""
        _, pilot = scenario("pilot").build()
        config = ControlConfig.model_validate(merged(pilot.config.model_dump(mode="json"), changes))
        configured = e.Configured(at, "config file", config.model_dump(mode="json"), Setup(config).tune())
        return cls(state_dir, Core.begin(configured))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if state := self.core.checkpoint():
            self.journal.add_checkpoint(codec.encode_state(state))
        self.journal.close()

    def handle(self, event):
        self.journal.add(event)
        outcome = self._handle(event)
        self.journal.add_outcome(event, outcome, changed=False)
        if self.journal.seq % 1000 == 0:
            self.journal.flush()
        return outcome

    def step(self, at, delivered_ml=0.0, **readings):
        self.handle(e.Readings(at, {"ph": 7.2 + at % 7 / 1e4, "temperature_c": 35.0} | readings))
        self.handle(e.Tick(at, delivered_ml))

    def result(self, sampled_at, value, analyte="cod", **fields):
        self._results += 1
        result = e.LabResult(self._results, sampled_at, analyte, value, **fields)
        self.handle(e.ResultsRecorded(self.core.now, "technician", (result,)))


def recorded(state_dir, played, orders=None):
    """Simulate a scenario into a journal. `orders` maps a step's number to actions that lack their time."""
    loop = Loop(played)
    with Diary(state_dir, loop.core) as diary:
        loop.core.apply = diary.handle
        for step in range(loop.steps):
            loop.step()
            for action, *fields in (orders or {}).get(step, []):
                loop.handle(action(loop.now, "ana", *fields))
    return loop
