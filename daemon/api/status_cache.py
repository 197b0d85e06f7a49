"""Builds the status from the core, once for each change."""

import asyncio
from datetime import datetime
from typing import get_args

from daemon.api.shapes import Result, Sample, ShownUnits
from daemon.api.status import AlarmStatus, Band, BypassStatus, GuardStatus, Level, SignalStatus, Status
from daemon.api.study_status import NormalGas, PhaseStatus, PulseStatus
from daemon.core import supervisor, targets, wording
from daemon.core.catalogue import kind_of
from daemon.core.core import Core
from daemon.core.guarding import Fitted
from daemon.core.labbook import newest_accepted
from daemon.service.service import Service
from regulator.alarm import Priority
from regulator.guard import Answer
from regulator.interface import Estimate


class _StatusBuilder:
    def __init__(self, core: Core) -> None:
        self._core, self._setup, self._state = core, core.setup, core.state
        self._readings = core.readings()
        self._units = wording.units_of(core.setup, core.state.book.standing())

    def _time(self, at: float) -> datetime:
        return datetime.fromtimestamp(at, self._setup.zone)

    def status(self, forecast: list[tuple[float, Estimate]]) -> Status:
        core, setup, state = self._core, self._setup, self._state
        orders, estimate, shadow_feed = state.orders, core.laws.estimate, state.controller.shadow_feed
        ml_min = state.decision.feed * setup.ml_min_per_feed
        dilution = targets.volumes_per_day(setup, state.decision.feed)
        course = [(state.history.now, estimate), *forecast] if estimate else []
        bands = [Band(at=self._time(at), value=e.value, low=e.low, high=e.high) for at, e in course]
        strengths = [each for each in core.lab.strengths if each.at_s <= core.now and not each.queried]
        latest = {
            name: Result.of(each, setup) for name, each in newest_accepted(state.book.standing()).items()
        }
        return Status(
            now=self._time(state.history.now),
            name=setup.config.reactor.name,
            mode=orders.mode,
            state=supervisor.standing(state),
            feed_ml_min=ml_min,
            reason=state.decision.reason,
            explanation=wording.explain_feed(setup.process, state.decision.reason),
            organic_load_g_l_d=state.decision.feed * strengths[-1].value if strengths else None,
            feed_strength_assumed=len(strengths) == 1,
            dilution_per_day=dilution,
            retention_d=1 / dilution if dilution > 1e-9 else None,
            law=orders.law,
            shadow=orders.shadow,
            shadow_ml_min=None if shadow_feed is None else shadow_feed * setup.ml_min_per_feed,
            unit=setup.process.controlled.unit,
            setpoint=state.history.setpoint if setup.context.has_setpoint else None,
            follows_setpoint=setup.follows_setpoint(orders.law),
            schedule=[Level(at=self._time(at), value=value) for at, value in orders.schedule],
            estimate=bands[0] if bands else None,
            estimated=dict(estimate.details) if estimate else {},
            forecast=bands[1:],
            signals={name: self._signal(name) for name in setup.signals},
            normal_gas=NormalGas.of(setup.config.gas_meter, self._readings),
            phase=PhaseStatus.of(state.programme),
            pulses=PulseStatus.of(core),
            totals={"feed_total_l": state.ledger.pumped_l, **state.ledger.totals},
            last_result=latest.get(setup.analyte or ""),
            latest_results=latest,
            removal_percent=state.book.removal_percent(),
            next_sample_due=self._time(core.lab.due_at) if setup.needs_lab_under(orders.law) else None,
            awaited=[Sample(sample_id=s, drawn_at=self._time(at)) for s, at in state.book.awaited.items()],
            queried=[Result.of(result, setup) for result in core.lab.queried],
            alarms=self._alarms(),
            asked_ml_min=state.asked.feed * setup.ml_min_per_feed if state.asked else None,
            asked_reason=state.asked.reason if state.asked else None,
            asked_explanation=wording.explain_feed(setup.process, state.asked.reason)
            if state.asked
            else None,
            manual_ml_min=orders.manual_feed * setup.ml_min_per_feed,
            usual_ml_min=state.usual.feed * setup.ml_min_per_feed,
            guards=[self._guard(guard) for guard in core.guards.guards.values()],
            bypasses=[
                BypassStatus(guard=guard, until=self._time(until), reason=reason)
                for guard, (until, reason) in orders.bypasses.items()
            ],
            tubing_l=state.ledger.tubing_l,
            tank_l=state.ledger.tank_l(setup.config.upkeep),
            shown_units=ShownUnits.of(self._units),
        )

    def _guard(self, guard: Fitted) -> GuardStatus:
        state, allows = self._state, None
        answer = state.answers.get(guard.name)
        if answer and state.asked:
            usual = supervisor.held_from(self._setup, state)
            cut = supervisor.combine(state.asked, [answer], usual, self._setup.context.min_feed)
            allows = cut.feed * self._setup.ml_min_per_feed if cut != state.asked else None
        return GuardStatus(
            name=guard.name,
            label=guard.label,
            verdict=answer.verdict if answer else "off",
            evidence=self._evidence(guard, answer) if answer else "It is bypassed or switched off",
            evidence_at=self._time(answer.evidence_at) if answer and answer.evidence_at else None,
            allows_ml_min=allows,
        )

    def _evidence(self, guard: Fitted, answer: Answer) -> str:
        """Guards answer at each pump update, and sensors are read more often than that."""
        signal = guard.signal
        if signal and answer.evidence.endswith("no good reading") and self._signal(signal).quality == "good":
            return "A good reading has come, and is judged at the next pump update"
        return self._units.text(answer.evidence)

    def _signal(self, name: str) -> SignalStatus:
        signal, value = self._state.signals[name], self._readings.get(name)
        if name in self._state.orders.bypasses:
            return SignalStatus(value=signal.raw, quality="bypassed")
        return SignalStatus(
            value=value, quality=signal.problem or ("no readings" if value is None else "good")
        )

    def _alarms(self) -> list[AlarmStatus]:
        trips = self._state.board.trips()
        alarms = [
            AlarmStatus(
                name=name,
                title=wording.alarm_title(self._setup.process, name),
                priority=kind_of(name).priority,
                state=alarm.state,
                active=alarm.active,
                latched=name in trips,
                resettable=name in trips and not alarm.present,
                message=wording.alarm_message(self._units, name, alarm.message),
                advice=kind_of(name).advice,
                raised_at=self._time(alarm.raised_at) if alarm.raised_at else None,
                shelved_until=self._time(alarm.shelved_until) if alarm.shelved_until else None,
            )
            for name, alarm in self._state.board.alarms.items()
            if alarm.state != "normal"
        ]
        return sorted(
            alarms, key=lambda a: (not a.latched, not a.active, get_args(Priority).index(a.priority))
        )


class StatusCache:
    """However many people look, the control thread is asked once for each change."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._held: tuple[int, Status] | None = None
        self._lock = asyncio.Lock()
        self._forecast: list[tuple[float, Estimate]] = []
        self._forecast_basis: object = None

    def _build(self, core: Core) -> Status:
        """The forecast is slow enough to delay the pump's update, so it is kept while its basis stands."""
        basis = core.state.history.opened_at, core.state.decision.feed, core.lab, core.laws.settled
        if basis != self._forecast_basis or not self._forecast:
            self._forecast, self._forecast_basis = core.forecast(), basis
        return _StatusBuilder(core).status(self._forecast)

    async def get(self) -> Status:
        service, wanted = self._service, self._service.revision
        if self._held is None or self._held[0] < wanted:
            async with self._lock:
                if self._held is None or self._held[0] < wanted:
                    self._held = service.revision, await service.inspect(self._build)
        status = self._held[1]
        state = "stopping" if status.state == "stopped" and service.stop_unconfirmed else status.state
        now = datetime.fromtimestamp(service.now(), status.now.tzinfo)
        return status.model_copy(update={"now": now, "state": state})
