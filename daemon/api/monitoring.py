"""Routes for machines that watch the daemon: /healthz and Prometheus."""

from collections.abc import Iterator
from typing import get_args

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from daemon.api.context import Plant
from daemon.api.status import Status
from daemon.core.supervisor import Standing
from daemon.service.service import Service

router = APIRouter(tags=["Monitoring"])


@router.get("/healthz", responses={503: {"description": "The control loop has stalled"}})
async def health(plant: Plant) -> Response:
    """Whether the control loop is making progress. It needs no token, and so says nothing of the reactor."""
    stalled = plant.service.stalled
    return JSONResponse({"status": "stalled" if stalled else "ok"}, 503 if stalled else 200)


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def metrics(plant: Plant) -> Response:
    """The status, for Prometheus."""
    registry = CollectorRegistry()
    registry.register(_Metrics(await plant.status.get(), plant.service))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


class _Metrics:
    def __init__(self, status: Status, service: Service) -> None:
        self._status, self._service = status, service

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
            "loop_stalled": (self._service.stalled, "1 if the pump has gone without updates"),
            "update_late_seconds": (self._service.late_s, "How late the last pump update was"),
        }
        for name, (value, text) in gauges.items():
            if value is not None:
                yield GaugeMetricFamily(f"digesterd_{name}", text, float(value))

        states = {state: float(state == now.state) for state in get_args(Standing)}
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
