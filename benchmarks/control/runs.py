"""Scores of laws and rivals on cases. No run is made twice, so a benchmark that was stopped resumes.

Scores are kept in .benchmarks/, under a digest of the source, and so lapse when that changes. The rivals'
tunings take far longer to find and depend only on the plant, so they are in the repository: delete
tunings.json to search again.
"""

import hashlib
import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any
from unittest.mock import patch

from benchmarks.control.cases import Case
from benchmarks.control.rivals import BestPI, GasProportional, Rival, Tuning, rival_iae, search
from benchmarks.control.scoring import Score
from daemon.simulation.loop import Loop
from regulator.processes import PROCESSES
from regulator.processes.digester import DIGESTER

_ROOT = Path(__file__).parents[2]
_SOURCE = (
    "benchmarks/control",
    "daemon/config",
    "daemon/core",
    "daemon/simulation",
    "regulator",
    "sim_plant",
)
_TUNINGS = Path(__file__).with_name("tunings.json")
_TUNING_SEEDS = range(2)


def _scores_file() -> Path:
    files = sorted(path for folder in _SOURCE for path in (_ROOT / folder).rglob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]
    return _ROOT / ".benchmarks" / f"control-{digest}.json"


_SCORES = _scores_file()  # now, while the files are as they were imported


def _remembered(path: Path, key: str, work: Callable[[], Any]) -> Any:
    def known() -> dict[str, Any]:
        return json.loads(path.read_text()) if path.exists() else {}

    if key not in (values := known()):
        value = work()
        values = known() | {key: value}  # read again, for what another process has added meanwhile
        path.parent.mkdir(exist_ok=True)
        lines = (f"{json.dumps(name)}: {json.dumps(values[name])}" for name in sorted(values))
        draft = path.with_suffix(".new")
        draft.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        draft.replace(path)
    return values[key]


def run(case: Case, law: str, seed: int) -> Score:
    """A law that follows the lab runs without the soft sensor, which would take half of the time."""
    process = replace(DIGESTER, monitor=None) if DIGESTER.laws[law].lab_only else DIGESTER
    with patch.dict(PROCESSES, digester=process):
        loop = Loop(case.scenario(seed).varied(law))
        case.wire(loop.rig)
        for _ in range(loop.steps):
            loop.step()
    return Score.of(loop.run)


def law_score(case: Case, law: str, seeds: range) -> Score:
    """Through the whole core."""

    def score(seed: int) -> Score:
        return Score(*_remembered(_SCORES, f"{law} {case.digest} {seed}", lambda: run(case, law, seed)))

    return Score.mean([score(seed) for seed in seeds])


def _best_tuning(case: Case, kind: type[Rival]) -> Tuning:
    """It is searched behind clean instruments, so that all the habits of one plant share it."""
    case = case.with_clean_instruments()

    def cost(tuning: Tuning) -> float:
        return fmean(rival_iae(kind, tuning, case, seed) for seed in _TUNING_SEEDS)

    return tuple(_remembered(_TUNINGS, f"{kind.__name__} {case.digest}", lambda: search(kind.starts, cost)))


def _rival_iae(case: Case, kind: type[Rival], seeds: range) -> float:
    tuning = _best_tuning(case, kind)

    def iae(seed: int) -> float:
        key = f"{kind.__name__} {tuning} {case.digest} {seed}"
        return _remembered(_SCORES, key, lambda: rival_iae(kind, tuning, case, seed))

    return fmean(map(iae, seeds))


def gas_proportional_iae(case: Case, seeds: range) -> float:
    return _rival_iae(case, GasProportional, seeds)


def best_pi_iae(case: Case, seeds: range) -> float:
    """The PI gets every advantage: clean instruments, and the core's guards only where they help it."""
    case = case.with_clean_instruments()
    kp, ki = BestPI.gains(_best_tuning(case, BestPI), case.scenario(0).build()[1].context)
    guarded = case.varied("best PI", laws={"pi": {"kp": kp, "ki_per_day": ki, "allow_unstable": True}})
    return min(_rival_iae(case, BestPI, seeds), law_score(guarded, "pi", seeds).iae)
