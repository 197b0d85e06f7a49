"""The core and the journal, kept in step. All of this blocks, and runs on the one control thread."""

import shutil
import sqlite3
import time
from contextlib import suppress
from dataclasses import replace

from daemon import VERSION
from daemon.config.service import ServiceConfig
from daemon.config.setup import Setup
from daemon.core import actions, supervisor
from daemon.core import events as e
from daemon.core.core import Core
from daemon.errors import Conflict, NotStored
from daemon.journal import codec, schema
from daemon.journal.replay import replay
from daemon.journal.writer import Journal

CHECKPOINT_EVERY = 1000  # events
_LOW_SPACE_BYTES = 50_000_000


class Recorder:
    core: Core

    def __init__(self, config: ServiceConfig) -> None:
        """Recover the core, and check the config against it. Nothing is written until `start`."""
        self._config = config
        self._state_dir = config.service.state_dir
        # Stands for a stop or a trip that the journal had no room for. An empty file needs none.
        self._stop_marker = self._state_dir / "stopped"
        self.journal = Journal(self._state_dir / schema.FILE_NAME)
        self.news: list[e.Entry] = []  # for the service to take
        self._checkpoint_due = 0
        try:
            self._resumed = self._recover()
        except sqlite3.Error as error:
            raise schema.damaged(self._state_dir / schema.FILE_NAME, error) from None
        self._new_config = self._changed_config()
        self.last_time = self.journal.reader.time_of(self.journal.seq) if self._resumed else 0.0

    def _recover(self) -> Core | None:
        core, after = None, 0
        if saved := self.journal.reader.checkpoint():
            after, state = saved
            # Another release's estimators may keep other numbers, so they start again from the history.
            core = Core(state if state.configured.version == VERSION else replace(state, first_states={}))
        for step in replay(self.journal.reader, core, after):
            core = step.core
            if step.seq == self.journal.seq and step.outcome.decision and step.recorded is None:
                self.journal.add_outcome(step.event, step.outcome, changed=True)
        return core

    def _changed_config(self) -> e.Configured | None:
        control, wiring = self._config.split()
        if self._resumed:
            old = self._resumed.state.configured
            if (old.config, old.wiring, old.version) == (control, wiring, VERSION):
                return None
            if (was := old.config["reactor"]["process"]) != self._config.reactor.process:
                raise Conflict(f"reactor.process: this journal belongs to a {was}; use another state_dir")
        setup = Setup(self._config)
        return e.Configured(0.0, "config file", control, setup.tune(setup.process.laws), VERSION, wiring)

    def unacknowledged(self) -> list[tuple[str, str]]:
        """The name and message of each alarm that nobody had seen when the daemon last stopped."""
        alarms = self._resumed.state.board.alarms if self._resumed else {}
        return [(name, alarm.message) for name, alarm in alarms.items() if alarm.state == "unacknowledged"]

    def start(self, now: float, fed_until_now: bool = False) -> None:
        configured = self._new_config and replace(self._new_config, at=now)
        if self._resumed is None:
            assert configured
            self.journal.store(configured)
            self.core = Core.begin(configured)
            self.observe(e.Started(now))
        else:
            self.core = core = self._resumed
            if fed_until_now:
                ml_min = core.state.decision.feed * core.setup.ml_min_per_feed
                self.observe(e.Tick(now, ml_min * (now - core.state.history.now) / 60))
            self.observe(e.Started(now), *filter(None, [configured]))
        if self._stop_marker.exists():
            self.observe(e.ModeSet(now, "stop that the journal had no room for", "stopped"))

    def observe(self, *events: e.Event) -> None:
        """Handle events that must not wait for the disk. `flush` writes them."""
        for event in events:
            self.journal.add(event)
            self._handle(event)

    def act(self, action: e.Action) -> None:
        """Check it, store it, and only then carry it out. A stop is carried out even if it is not stored."""
        actions.check(self.core.setup, self.core.state, action)
        try:
            self.journal.store(action)
        except NotStored:
            if not (isinstance(action, e.ModeSet) and action.mode == "stopped"):
                raise
            self.journal.add(action)
        self._handle(action)

    def _handle(self, event: e.Event) -> None:
        before, began = self.core.state.decision, time.monotonic()
        outcome = self.core.handle(event)
        self.journal.add_outcome(event, outcome, changed=outcome.decision not in (None, before))
        self.news += outcome.entries
        took_s = time.monotonic() - began
        # Other events may rebuild an estimator, which is slow through no fault of the law's.
        if isinstance(event, e.Tick) and took_s > self._config.control.law_deadline:
            self.observe(e.LawOverran(event.at, round(took_s, 3)))

    def flush(self) -> None:
        """Never raises: trouble with the disk becomes an alarm at the next tick."""
        journal = self.journal
        if not journal.flush():
            if supervisor.standing(self.core.state) in ("stopped", "tripped"):
                with suppress(OSError):
                    self._stop_marker.touch()
            return
        with suppress(OSError):
            self._stop_marker.unlink()
        if (journal.seq >= self._checkpoint_due or journal.overflowed) and (state := self.core.checkpoint()):
            journal.add_checkpoint(codec.encode_state(state))
            self._checkpoint_due = journal.seq + CHECKPOINT_EVERY
            journal.flush()

    @property
    def trouble(self) -> str | None:
        if self.journal.trouble:
            return f"The journal cannot be written: {self.journal.trouble}"
        with suppress(OSError):
            if (free := shutil.disk_usage(self._state_dir).free) < _LOW_SPACE_BYTES:
                return f"Only {free / 1e6:.0f} MB of disk space is left"
        return None
