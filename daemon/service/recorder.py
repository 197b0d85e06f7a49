"""The core and the journal, kept in step. All of this blocks, and runs on the one control thread."""

import logging
import shutil
import sqlite3
import time
from contextlib import suppress
from dataclasses import replace

from daemon.config.service import ServiceConfig
from daemon.config.setup import Setup
from daemon.core import actions, supervisor, wording
from daemon.core import events as e
from daemon.core.core import Core
from daemon.errors import Conflict, Failed, NotStored, Refused
from daemon.journal import codec, schema
from daemon.journal.backup import STOP_MARKER
from daemon.journal.replay import failure, replay
from daemon.journal.writer import Journal
from daemon.release import VERSION
from daemon.service import systemd
from daemon.statedir import sync
from regulator.settings import MINUTE

log = logging.getLogger(__name__)

# A restart does again whatever came after the last checkpoint, so both of these bound its time.
CHECKPOINT_EVERY = 1000  # events
_CHECKPOINT_AFTER_S = 0.25  # of the core's work
_LOW_SPACE_BYTES = 50_000_000
_PROGRESS_EVERY = 50_000  # events


class Recorder:
    core: Core

    def __init__(self, config: ServiceConfig) -> None:
        """Recover the core, and check the config against it. Nothing is written until `start`."""
        self._config, self._state_dir = config, config.service.state_dir
        self._stop_marker = self._state_dir / STOP_MARKER
        self.journal = Journal(self._state_dir / schema.FILE_NAME)
        self.new_entries: list[e.AuditEntry] = []  # for the service to take
        self._checkpoint_due, self._worked_s = 0, 0.0
        self._feed_on_record: float | None = None  # if the recovered core has decided on another
        try:
            self._resumed = self._recover()
            self._new_config = self._changed_config()
            self.last_time = self.journal.reader.time_of(self.journal.seq) if self._resumed else 0.0
        except BaseException as error:
            self.journal.db.close()
            if isinstance(error, sqlite3.Error):
                raise schema.unusable(self._state_dir / schema.FILE_NAME, error) from None
            raise

    def _recover(self) -> Core | None:
        core, after, last = None, 0, self.journal.seq
        if saved := self.journal.reader.checkpoint():
            after, state = saved
            # Another release's estimators may keep other numbers, so they start again from the history.
            core = Core(state if state.configured.version == VERSION else replace(state, first_states={}))
        before = core and core.state.decision
        for step in replay(self.journal.reader, core, after):
            core, decision = step.core, step.outcome.decision
            if step.seq == last and decision and step.recorded is None:
                self.journal.add_outcome(step.event, step.outcome, changed=decision != before)
            before = core.state.decision
            if step.recorded:
                self._feed_on_record = None if step.recorded.feed == before.feed else step.recorded.feed
            if (step.seq - after) % _PROGRESS_EVERY == 0:
                log.warning("there is no usable checkpoint: at event %d of %d", step.seq, last)
                systemd.notify("EXTEND_TIMEOUT_USEC=600000000")
        return core

    def _changed_config(self) -> e.Configured | None:
        control, wiring = self._config.split()
        if self._resumed:
            old = self._resumed.state.configured
            if (old.config, old.version) == (control, VERSION):
                return None if old.wiring == wiring else replace(old, wiring=wiring)
            if (was := old.config["reactor"]["process"]) != self._config.reactor.process:
                raise Conflict(f"reactor.process: this journal belongs to a {was}; use another state_dir")
        setup = Setup(self._config)
        return e.Configured(0.0, "config file", control, setup.tune(setup.process.laws), VERSION, wiring)

    def unacknowledged(self) -> list[tuple[str, str, float]]:
        """Name, message and time of each alarm that nobody had seen when the daemon last stopped."""
        if (core := self._resumed) is None:
            return []
        units = wording.units_of(core.setup, core.state.book.standing())
        return [
            (name, wording.alarm_message(units, name, alarm.message), alarm.raised_at or self.last_time)
            for name, alarm in core.state.board.alarms.items()
            if alarm.state == "unacknowledged"
        ]

    def start(self, now: float, fed_until_now: bool = False) -> None:
        configured = self._new_config and replace(self._new_config, at=now)
        if self._resumed is None:
            assert configured
            self.core = Core.begin(configured)
            self.journal.store(configured)
            self.observe(e.Started(now))
        else:
            self.core = core = self._resumed
            if fed_until_now:
                ml_min = core.command.ml_min
                self.observe(e.Tick(now, ml_min * (now - core.state.history.now) / MINUTE))
            self.observe(e.Started(now, self._feed_on_record))
            if configured:
                before, began = core.state.decision, time.monotonic()
                outcome = core.reconfigure(configured)
                self.journal.add(configured)
                self._note(configured, outcome, before, began)
        if self._stop_marker.exists():
            why = self._stop_marker.read_text("utf-8", "replace").strip()[:200]
            self.observe(e.ModeSet(now, why or "stop that the journal had no room for", "stopped"))
        self.journal.require_flushed()

    def observe(self, *events: e.Event) -> None:
        """Handle events that must not wait for the disk. `flush` writes them.

        One that the core fails on is never written, so that a restart does not fail on it again.
        """
        for event in events:
            before, began = self.core.state.decision, time.monotonic()
            try:
                outcome = self.core.handle(event)
            except Exception as error:
                if isinstance(event, e.EventFailed):
                    raise
                self.observe(failure(event, error))
                continue
            self.journal.add(event)
            self._note(event, outcome, before, began)

    def act(self, action: e.Action) -> None:
        """It takes effect only once it is stored. A stop takes effect even if it is not."""
        actions.check(self.core.setup, self.core.state, action)
        before, began = self.core.state.decision, time.monotonic()
        try:
            with self.core.all_or_nothing():
                outcome = self.core.apply(action)
                self.journal.store(action)
        except NotStored:
            if not (isinstance(action, e.ModeSet) and action.mode == "stopped"):
                raise
            self.observe(action)
            if not self._mark_stopped():
                raise NotStored(
                    "the feed is stopped, but the disk will not record that, so a restart would undo it"
                ) from None
        except Refused:
            raise
        except Exception as error:
            failed = failure(action, error)
            self.observe(failed)
            if not failed.stop_by:
                raise Failed("nothing was recorded, because of an internal error; see the alarm") from None
        else:
            self._note(action, outcome, before, began)

    def _note(self, event: e.Event, outcome: e.Outcome, before: e.Decision, began: float) -> None:
        # A new config may give the same feed another flow.
        changed = outcome.decision not in (None, before) or isinstance(event, e.Configured)
        self.journal.add_outcome(event, outcome, changed)
        self.new_entries += outcome.entries
        took_s = time.monotonic() - began
        self._worked_s += took_s
        # Other events may rebuild an estimator, which is slow through no fault of the law's.
        if isinstance(event, e.Tick) and took_s > self._config.control.law_deadline:
            self.observe(e.LawOverran(event.at, round(took_s, 3)))

    def flush(self) -> None:
        """Never raises: trouble with the disk becomes an alarm at the next tick."""
        journal = self.journal
        if not journal.flush():
            if supervisor.standing(self.core.state) in ("stopped", "tripped"):
                self._mark_stopped()
            return
        with suppress(OSError):
            self._stop_marker.unlink()
        due = journal.seq >= self._checkpoint_due or self._worked_s > _CHECKPOINT_AFTER_S
        if (due or journal.overflowed) and (state := self.core.checkpoint()):
            journal.add_checkpoint(codec.encode_state(state))
            self._checkpoint_due, self._worked_s = journal.seq + CHECKPOINT_EVERY, 0.0
            journal.flush()

    def _mark_stopped(self) -> bool:
        """An empty file needs no room, so a stop or a trip on a full disk still survives a restart."""
        try:
            self._stop_marker.touch()
            sync(self._state_dir)
        except OSError:
            return False
        return True

    @property
    def trouble(self) -> str | None:
        if self.journal.trouble:
            return f"The journal cannot be written: {self.journal.trouble}"
        with suppress(OSError):
            if (free := shutil.disk_usage(self._state_dir).free) < _LOW_SPACE_BYTES:
                return f"Only {free / 1e6:.0f} MB of disk space is left"
        return None
