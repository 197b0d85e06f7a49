"""Joins the programme to the rest of the core's state: what it sees, what it sets, and people's orders."""

from daemon.config.programme import LOAD_LAW
from daemon.config.setup import Setup
from daemon.core import audit, supervisor
from daemon.core import events as e
from daemon.core.events import AuditEntry
from daemon.core.phase import Observation
from daemon.core.programme import check_phases
from daemon.core.state import State
from daemon.errors import Conflict
from regulator.interface import Estimate
from regulator.settings import Measure

Order = e.ProgrammeSet | e.ProgrammePaused | e.PhaseSkipped

_STRAIN_ALARMS = ("ph_low", "souring", "vfa_high")
_NEUTRAL_PH = 7
_FOLLOWED = 0.9  # of the feed that the law asks for; with less, the phase's clocks stand still


def _held(state: State) -> str | None:
    if supervisor.standing(state) != "automatic":
        return supervisor.standing(state)
    if "pump" in state.troubles:
        return "the pump has a fault"
    short = state.asked and state.decision.feed < _FOLLOWED * state.asked.feed
    return state.decision.reason if short else None


def observe(setup: Setup, state: State, readings: dict[str, float], estimate: Estimate | None) -> Observation:
    methane, trips, ph = readings.get("gas_l_d"), state.board.trips(), state.signals.get("ph")
    if methane is not None:
        methane *= setup.config.gas_meter.factor(readings)
        if "ch4_fraction" in setup.signals:
            methane = methane * readings["ch4_fraction"] if "ch4_fraction" in readings else None
    steering = setup.follows_setpoint(state.orders.law) or estimate is None
    acid_trip = "trip.ph" in trips and ph is not None and (ph.value or 0) < _NEUTRAL_PH
    return Observation(
        now=state.history.now,
        book=state.book,
        feed=state.decision.feed or state.usual.feed,
        setpoint=estimate.value if estimate and not steering else state.history.setpoint,
        held=_held(state),
        strained=any(
            state.board.is_active(name) and state.board.alarms[name].present for name in _STRAIN_ALARMS
        ),
        soured="trip.vfa_ratio" in trips or acid_trip,
        methane=methane,
        effluent=readings.get(setup.process.controlled.key),
        asked=state.asked.feed if state.asked else None,
    )


def follow(setup: Setup, state: State, seen: Observation, seconds: float, volumes: float) -> list[AuditEntry]:
    """Move the programme on by `seconds`, in which `volumes` of the reactor were fed, and put it in force."""
    programme, orders = state.programme, state.orders
    entries = programme.count(seconds, volumes, seen) + programme.update(setup, seen)
    aim = programme.aim(setup)
    if aim and aim[0] in state.configured.tuned:
        orders.law, target = aim
        orders.target = None if setup.follows_setpoint(orders.law) else target
        if target and not orders.target:
            setpoint = setup.process.controlled.convert(*target)
            if setpoint != state.history.setpoint:
                state.history.change_setpoint(setpoint)
    return entries


def check(setup: Setup, state: State, action: e.Action) -> None:
    """Raise Refused if the action does not go with the programme as it stands."""
    programme = state.programme
    match action:
        case e.ProgrammeSet(phases=phases) if phases:
            if not (to_run := programme.not_yet_run(phases)):
                raise Conflict("phases: all of these have been run. To repeat one, give it another name")
            if state.orders.schedule:
                steps = audit.schedule(setup, state.orders.schedule[:1])
                raise Conflict(f"first remove the scheduled set-points ({steps}), or make them phases")
            check_phases(setup, to_run, state.configured.tuned)
        case e.ProgrammePaused() | e.PhaseSkipped() if programme.run is None:
            raise Conflict("no programme is under way")
        case e.ProgrammePaused(paused=False) | e.PhaseSkipped() if programme.unfit:
            raise Conflict(f"edit the programme first, as it does not fit the config: {programme.unfit}")
        case e.PhaseSkipped() if programme.run and programme.run.phase.name != action.phase:
            raise Conflict(f"phase: the present one is {programme.run.phase.name}")
        case _ if programme.remaining and _overrules(state, action):
            raise Conflict("a programme sets the law and its target: edit its present phase, or end it")


def _overrules(state: State, action: e.Action) -> bool:
    match action:
        case e.LawChosen():
            return action.law != state.orders.law
        case e.ScheduleSet():
            return bool(action.schedule)
    return isinstance(action, e.SetpointSet)


def apply(setup: Setup, state: State, order: Order, seen: Observation) -> list[AuditEntry]:
    programme = state.programme
    match order:
        case e.ProgrammeSet():
            return programme.edit(setup, order.phases, seen)
        case e.ProgrammePaused():
            return programme.pause() if order.paused else programme.resume(setup, seen)
    return programme.skip(setup, order.phase, seen)


def reconfigure(old: Setup, new: Setup, state: State, seen: Observation) -> list[AuditEntry]:
    """An operator's programme or its last target stands, unless the config's own has changed."""
    programme, orders, entries = state.programme, state.orders, []
    if new.config.programme.phases != old.config.programme.phases:
        entries = programme.edit(new, new.config.programme.phases, seen)
        orders.schedule = [] if programme.remaining else orders.schedule
    if programme.remaining and orders.schedule:
        programme.unfit, programme.paused = "control.schedule sets set-points too", True
    else:
        programme.review(new, state.configured.tuned)
    if orders.law == LOAD_LAW and _own_load(new) != _own_load(old) and not programme.remaining:
        orders.target = None
    return entries


def _own_load(setup: Setup) -> Measure | None:
    return setup.load_settings.target if setup.load_settings else None
