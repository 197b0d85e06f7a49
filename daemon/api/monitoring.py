"""Routes for machines that watch the daemon: /healthz and Prometheus."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from typing import get_args

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from daemon.api.context import Plant
from daemon.api.status import PlantStanding, Status
from daemon.service.service import Service

router = APIRouter(tags=["Monitoring"])
_STATUS_TIMEOUT_S = 3.0


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", responses={503: {"description": "The control loop has stalled"}})
async def health(plant: Plant) -> Response:
    """Whether the control loop is making progress. It needs no token, and so says nothing of the reactor."""
    stalled = plant.service.stalled
    return JSONResponse({"status": "stalled" if stalled else "ok"}, 503 if stalled else 200)


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def metrics(plant: Plant) -> Response:
    """The status, for Prometheus. A control loop that hangs is reported, though it can give no status."""
    registry = CollectorRegistry()
    with suppress(TimeoutError):
        async with asyncio.timeout(_STATUS_TIMEOUT_S):
            registry.register(_PlantMetrics(await plant.status.get()))
    registry.register(_LoopMetrics(plant.service))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


class _LoopMetrics:
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        stalled, late_s = float(self._service.stalled), self._service.late_s
        yield GaugeMetricFamily("digesterd_loop_stalled", "1 if the pump has gone without updates", stalled)
        yield GaugeMetricFamily("digesterd_update_late_seconds", "How late the last pump update was", late_s)


class _PlantMetrics:
    def __init__(self, status: Status) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        now, last, estimate = self._status, self._status.last_result, self._status.estimate
        due = now.next_sample_due
        gauges: dict[str, tuple[float | None, str]] = {
            "feed_ml_min": (now.feed_ml_min, "The feed that is ordered"),
            "setpoint": (now.setpoint, f"In {now.unit}"),
            "estimate": (estimate.value if estimate else None, f"The controlled variable, in {now.unit}"),
            "estimate_low": (estimate.low if estimate else None, "The lower end of its 90 % band"),
            "estimate_high": (estimate.high if estimate else None, "The upper end of its 90 % band"),
            "last_result": (last.value if last else None, f"The newest accepted lab result, in {now.unit}"),
            "last_sample_timestamp_seconds": (
                last.sampled_at.timestamp() if last else None,
                "When it was sampled",
            ),
            "next_sample_timestamp_seconds": (
                due.timestamp() if due else None,
                "When the next sample is due",
            ),
            "removal_percent": (now.removal_percent, "COD removal efficiency"),
            "tank_l": (now.tank_l, "Left in the feed tank"),
            "tubing_l": (now.tubing_l, "Pumped through the present tubing"),
        }
        for name, (value, text) in gauges.items():
            if value is not None:
                yield GaugeMetricFamily(f"digesterd_{name}", text, float(value))

        states = {state: float(state == now.state) for state in get_args(PlantStanding)}
        yield _family(GaugeMetricFamily, "state", "1 for the supervisor's present state", states)
        readings = {name: s.value for name, s in now.signals.items() if s.value is not None}
        yield _family(GaugeMetricFamily, "signal", "The latest reading of each healthy signal", readings)
        yield _family(CounterMetricFamily, "volume", "Running totals, in litres", now.totals)
        alarms = GaugeMetricFamily("digesterd_alarm", "1 while active", labels=["alarm", "priority", "state"])
        for alarm in now.alarms:
            alarms.add_metric([alarm.name, alarm.priority, alarm.state], float(alarm.active))
        yield alarms


def _family(
    kind: type[GaugeMetricFamily | CounterMetricFamily], label: str, text: str, values: dict[str, float]
) -> Metric:
    family = kind(f"digesterd_{label}", text, labels=[label])
    for name, value in values.items():
        family.add_metric([name], value)
    return family
