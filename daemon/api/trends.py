"""The route that charts are drawn from."""

import math
from datetime import datetime
from itertools import chain
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from daemon.api.context import ApiContext, Plant
from daemon.api.fields import Moment, period
from daemon.api.shapes import Result, VialRange
from daemon.api.shared_thread import SharedThread
from daemon.core.events import ResultStatus
from daemon.journal import trends
from daemon.reporting import derived, gas, overlay, phases, series
from regulator.interface import Array

router = APIRouter(tags=["Records"])

_GAP = trends.StepSummary(math.nan, math.nan, math.nan, math.nan)  # pydantic writes NaN as null
_DIGITS = 7
_POWERS_OF_TEN = np.array([float(10**n) for n in range(23)])  # all that a float holds exactly


class TrendSeries(BaseModel):
    """One number for each of `times`. Null is a gap: an outage, or a signal that was lost."""

    label: str
    unit: str
    conditions: str = Field(description="What a normal litre of gas stands for; otherwise empty.")
    mean: list[float | None]
    min: list[float | None]
    max: list[float | None]


class TrendMark(BaseModel):
    at: datetime
    kind: overlay.MarkKind
    text: str
    actor: str | None
    count: int = Field(description="Above 1 it stands for its neighbours of the same kind as well.")


class Ratio(BaseModel):
    sampled_at: datetime
    value: float
    range: VialRange
    status: ResultStatus


class PhaseBand(BaseModel):
    name: str
    description: str
    start: datetime
    end: datetime


class Trends(BaseModel):
    start: datetime
    end: datetime
    step_s: int
    times: list[int] = Field(description="When each step begins, in Unix seconds.")
    series: dict[str, TrendSeries] = Field(description="Those that have data in the period.")
    results: list[Result] = Field(
        description=f"Not the retracted. Past {overlay.MOST_RESULTS} of an analyte, only lows and highs."
    )
    result_count: int = Field(description="How many there are, with those that were left out.")
    vfa_ratios: list[Ratio] = Field(description="VFA over alkalinity, thinned as the results are.")
    marks: list[TrendMark] = Field(description=f"At most {overlay.MOST_MARKS}.")
    phases: list[PhaseBand] = Field(description=f"Of a programme: the latest {phases.MOST_PHASES}.")


def _rounded(values: Array) -> Array:
    """To `_DIGITS` significant digits, which halves the answer's size. No whole number is cut."""
    with np.errstate(divide="ignore"):
        decimals = _DIGITS - 1 - np.floor(np.log10(np.abs(values)))
    scale = _POWERS_OF_TEN[np.nan_to_num(decimals).clip(0, len(_POWERS_OF_TEN) - 1).astype(int)]
    rounded: Array = np.round(values * scale) / scale
    return rounded


def _series(name: series.SeriesLabel, steps: list[trends.StepSummary | None]) -> TrendSeries:
    numbers = np.fromiter(chain.from_iterable(step or _GAP for step in steps), float)
    low, high, total, weight = numbers.reshape(len(steps), -1).T
    means, lows, highs = _rounded(np.array([total / weight, low, high])).tolist()
    return TrendSeries(
        label=name.label, unit=name.unit, conditions=name.conditions, mean=means, min=lows, max=highs
    )


def _trends(plant: ApiContext, start: float, end: float, points: int) -> str:
    setup = plant.setup
    with plant.journal() as journal:
        first, last = trends.extent(journal)
        end = end if math.isfinite(end) else max(last, plant.service.now(), start)
        start = start if math.isfinite(start) else min(first, end)
        chart = gas.chart_with_normal_gas(setup, trends.chart(journal, setup, start, end, points))
        chart = derived.chart_with_load(journal, setup, chart)
        spans = phases.programme_phases(journal, start, min(end, last))
        results = overlay.standing_results(journal, start, end)
        marks = overlay.marks(journal, setup, plant.service.units(), start, end)
    names = series.named(setup.process, chart.series)
    return Trends(
        start=plant.time(start),
        end=plant.time(end),
        step_s=chart.times.step,
        times=list(chart.times),
        series={key: _series(name, chart.series[key]) for key, name in names.items()},
        results=[Result.of(result, setup) for result in overlay.lab_points(results)],
        result_count=len(results),
        vfa_ratios=[
            Ratio(**dict(Result.of(ratio, setup)))
            for ratio in overlay.lab_points(derived.vfa_ratios(results))
        ],
        marks=[TrendMark(**vars(mark) | {"at": plant.time(mark.at)}) for mark in marks],
        phases=[
            PhaseBand(
                name=s.name, description=s.description, start=plant.time(s.start), end=plant.time(s.end)
            )
            for s in spans
        ],
    ).model_dump_json()


# However many people look, only one thread competes with the control thread for the interpreter.
_THREAD = SharedThread("trends", _trends)


@router.get("/trends", response_model=Trends)
async def read_trends(
    plant: Plant,
    start: Moment | None = None,
    end: Moment | None = None,
    points: Annotated[int, Query(ge=10, le=2000, description="The most steps to answer with.")] = 600,
) -> Response:
    """Every series with its peaks, the lab results and what happened. By default from the first to now."""
    answer = await _THREAD.ask(plant, *period(start, end, plant.setup.zone), points)
    return Response(answer, media_type="application/json")
