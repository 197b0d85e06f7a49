"""What people's actions do to the core's state, and which of them it refuses."""

from dataclasses import replace

from daemon.config.setup import Setup, pick
from daemon.core import audit, guarding, study
from daemon.core import events as e
from daemon.core.events import AuditEntry
from daemon.core.state import State
from daemon.core.wording import alarm_title, law_title, units_of
from daemon.errors import Conflict, Refused
from regulator.interface import NEW_BATCH, Measurement


def check(setup: Setup, state: State, action: e.Action) -> None:
    """Raise Refused if the action cannot be carried out. This comes before it is written to the journal."""
    study.check(setup, state, action)
    match action:
        case e.SetpointSet() | e.ScheduleSet() | e.ModeSet(mode="manual") if setup.process.feed is None:
            raise Refused("this process is only watched, and has no feed to control")
        case e.ModeSet(feed=float(feed)) if feed > setup.context.max_feed * (1 + 1e-9):
            most = audit.flow(setup, setup.context.max_feed)
            raise Refused(f"feed: {audit.flow(setup, feed)} is above control.max_feed, which is {most}")
        case e.LawChosen():
            _check_laws(setup, state, action)
        case e.AlarmAcknowledged() | e.AlarmShelved():
            state.board.get(action.alarm)
        case e.TripReset():
            units = units_of(setup, state.book.standing())
            state.board.check_reset(action.alarm, alarm_title(setup.process, action.alarm), units.text)
        case e.GuardBypassed():
            pick(dict.fromkeys(guarding.bypassable(setup)), action.guard, "guard")
        case e.Recalibrated():
            pick(setup.signals, action.signal, "signal")
        case e.BatchAnnounced() if setup.process.feed_strength is None:
            raise Refused("this process has no feed batches")


def _check_laws(setup: Setup, state: State, action: e.LawChosen) -> None:
    for name in filter(None, (action.law, action.shadow)):
        pick(setup.process.laws, name, "law")
        if name not in state.configured.tuned:
            raise Conflict(f"law: {name} cannot work with this config; `digesterd design` says why")


def apply(setup: Setup, state: State, action: e.Action) -> list[AuditEntry]:
    match action:
        case e.AlarmAcknowledged() | e.AlarmShelved() | e.TripReset():
            return _alarm(setup, state, action)
        case e.ChoreDone():
            return [_chore(setup, state, action)]
        case e.Noted():
            return [AuditEntry("note", "note", action.text)]
        case e.SignInShared():
            done = f"Used by a phone, which is now {action.phone}" if action.phone else "Shown"
            return [AuditEntry("service", "sign-in code", f"{done}, with the {action.role} role")]
    return _order(setup, state, action)


def choose_law(setup: Setup, state: State, action: e.LawChosen) -> list[AuditEntry]:
    orders, old = state.orders, _laws(setup, state)
    orders.target = orders.target if action.law == orders.law else None
    orders.law, orders.shadow = action.law, action.shadow
    state.controller.failed, state.controller.shadow_feed = {}, None
    return [AuditEntry("change", "law", "", old, _laws(setup, state))]


def recalibrate(
    setup: Setup, state: State, guards: guarding.GuardRunner, action: e.Recalibrated
) -> list[AuditEntry]:
    guards.recalibrate(state, action.signal)
    return [AuditEntry("change", f"{setup.process.signals[action.signal].label} sensor", "Recalibrated")]


def enter_in_lab_book(setup: Setup, state: State, action: e.Action) -> list[AuditEntry]:
    book = state.book
    match action:
        case e.SampleDrawn():
            book.awaited[action.sample_id] = action.drawn_at
            drawn = f"drawn {audit.when(setup, action.drawn_at)}"
            return [AuditEntry("lab", f"sample {action.sample_id}", action.note, new=drawn)]
        case e.SampleDiscarded():
            book.awaited.pop(action.sample_id, None)
            return [AuditEntry("lab", f"sample {action.sample_id}", old="drawn", new="discarded")]
        case e.BatchAnnounced():
            # One batch can be pending, so announcing again is how a mistake is put right.
            begun = [
                batch for batch in book.batches if batch.at_s <= action.at and batch.at_s != action.starts_at
            ]
            batch = Measurement(action.starts_at, NEW_BATCH, action.strength or 0.0)
            book.batches = sorted([*begun, batch], key=lambda batch: batch.at_s)
            strength = audit.level(setup, action.strength) if action.strength else "unknown strength"
            return [
                AuditEntry(
                    "change", "feed batch", new=f"{strength} from {audit.when(setup, action.starts_at)}"
                )
            ]
    assert isinstance(action, e.ResultsRecorded)
    for result in action.results:
        book.record(result)
    guarding.withdraw(state, action)
    return audit.results(setup, action)


def _alarm(
    setup: Setup, state: State, action: e.AlarmAcknowledged | e.AlarmShelved | e.TripReset
) -> list[AuditEntry]:
    alarm = state.board.alarms.get(action.alarm)
    if alarm is None:  # in a replay under other settings, where it was never raised
        return []
    before = alarm.state
    match action:
        case e.AlarmAcknowledged():
            alarm.seen, text = True, "Acknowledged"
            if action.alarm == "internal_error":
                state.failure = None
        case e.AlarmShelved() if action.until > action.at:
            alarm.shelved_until = action.until
            text = f"Shelved until {audit.when(setup, action.until)}: {action.reason}"
        case e.AlarmShelved():
            alarm.shelved_until, text = None, "Taken off the shelf"
        case e.TripReset():
            alarm.active, text = False, "Trip reset"
    return [AuditEntry("alarm", action.alarm, text, before, alarm.state)]


def _chore(setup: Setup, state: State, action: e.ChoreDone) -> AuditEntry:
    ledger, upkeep = state.ledger, setup.config.upkeep
    if action.chore == "tubing":
        used, ledger.tubing_fitted_at_l = ledger.tubing_l, ledger.pumped_l
        return AuditEntry("change", "tubing", "Replaced", f"{used:.1f} L pumped", "new")
    before = ledger.tank_l(upkeep)
    ledger.tank_filled_at_l, ledger.tank_fill_l = ledger.pumped_l, action.volume_l
    old, new = (None if litres is None else f"{litres:.1f} L" for litres in (before, ledger.tank_l(upkeep)))
    refilled = action.volume_l is None or (before is not None and action.volume_l >= before)
    return AuditEntry("change", "feed tank", "Refilled" if refilled else "Level recorded", old, new)


def _mode(setup: Setup, state: State) -> str:
    orders = state.orders
    return f"manual, {audit.flow(setup, orders.manual_feed)}" if orders.mode == "manual" else orders.mode


def _laws(setup: Setup, state: State) -> str:
    law, shadow = (law_title(setup.process, name or "") for name in (state.orders.law, state.orders.shadow))
    return f"{law}, with {shadow} as shadow" if shadow else law


def change_setpoint(setup: Setup, state: State, setpoint: float, why: str = "") -> AuditEntry:
    old = audit.level(setup, state.history.setpoint)
    state.history.change_setpoint(setpoint)
    return AuditEntry("change", "set-point", why, old, audit.level(setup, setpoint))


def follow_schedule(setup: Setup, state: State) -> list[AuditEntry]:
    """Take the scheduled set-points that are due."""
    orders, now, entries = state.orders, state.history.now, []
    while orders.schedule and orders.schedule[0][0] <= now:
        entries.append(change_setpoint(setup, state, orders.schedule.pop(0)[1], "Scheduled"))
    return entries


def end_bypasses(state: State) -> list[AuditEntry]:
    bypasses = state.orders.bypasses
    over = [guard for guard, (until, _) in bypasses.items() if until <= state.history.now]
    state.orders.bypasses = {guard: bypass for guard, bypass in bypasses.items() if guard not in over}
    return [AuditEntry("change", f"guard {guard}", "The bypass ran out", "bypassed", "on") for guard in over]


def _order(setup: Setup, state: State, action: e.Action) -> list[AuditEntry]:
    orders = state.orders
    match action:
        case e.ModeSet():
            entry = AuditEntry("change", "mode", old=_mode(setup, state))
            if action.feed is not None:
                orders.manual_feed = action.feed
            elif orders.mode != "manual":
                orders.manual_feed = state.decision.feed
            orders.mode = action.mode
            return [replace(entry, new=_mode(setup, state))]
        case e.SetpointSet():
            return [change_setpoint(setup, state, action.setpoint)]
        case e.ScheduleSet():
            old, orders.schedule = audit.schedule(setup, orders.schedule), sorted(action.schedule)
            return [AuditEntry("change", "schedule", "", old, audit.schedule(setup, orders.schedule))]
    assert isinstance(action, e.GuardBypassed)
    was = "bypassed" if action.guard in orders.bypasses else "on"
    orders.bypasses[action.guard] = (action.until, action.reason)
    if action.until <= action.at:
        del orders.bypasses[action.guard]
    new = f"bypassed until {audit.when(setup, action.until)}" if action.until > action.at else "on"
    return [AuditEntry("change", f"guard {action.guard}", action.reason, was, new)]
