"""Integrates the ADM1 equations of `bsm2-python`. Compiled by numba on first use, and cached on disk.

The six ion states settle within microseconds, so they are solved from the charge balance and not integrated.
The rest is still stiff, and is stepped by the L-stable Rosenbrock method ROS2 with error control. It keeps no
memory between calls, so a feed that changes at every call costs nothing extra.
"""

import importlib
import importlib.util
import math
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from regulator.interface import Array

KELVIN = 308.15
_VOLUMES = np.array([1.0, 0.1])  # liquid and head space
_GAMMA = 1 - math.sqrt(0.5)
_TOLERANCE = 1e-3
_SHORTEST_STEP_D = 1e-12

# Positions in bsm2-python's vectors of 42.
_H2, _CARBON, _NITROGEN, _CATIONS, _ANIONS, _IONS, _FLOW = 7, 9, 10, 24, 25, 26, 35
_SOLIDS = (12, 24)
_INTEGRATED = np.array([*range(26), 32, 33, 34])
_NEGLIGIBLE = np.where(np.arange(42) == _H2, 1e-7, 1e-2)

# Valerate, butyrate, propionate, acetate, bicarbonate and ammonia: the total that each is a part of, its
# moles per unit of that total, and its acid constant at 35 °C.
_TOTALS = np.array([3, 4, 5, 6, _CARBON, _NITROGEN])
_MOLES = 1 / np.array([208.0, 160.0, 112.0, 64.0, 1.0, 1.0])
_WARMING = (1 / 298.15 - 1 / KELVIN) / 8.3145
_KA = 10 ** -np.array([4.86, 4.82, 4.88, 4.76, 6.35, 9.25]) * np.exp(
    _WARMING * np.array([0, 0, 0, 0, 7646, 51965])
)
_KW = 1e-14 * math.exp(55900 * _WARMING)

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _compiled(function: _Function) -> _Function:
    return cast(_Function, numba.njit(cache=True)(function))


def _load(*names: str) -> list[Any]:
    """Modules of bsm2-python, without its `__init__`, which takes seconds and resets the root logger."""
    package = "bsm2_python"
    if package in sys.modules:
        return [importlib.import_module(f"{package}.{name}") for name in names]
    spec = importlib.util.find_spec(package)
    if spec is None:
        raise ModuleNotFoundError(f"No module named {package!r}")
    sys.modules[package] = importlib.util.module_from_spec(spec)
    try:
        return _load(*names)
    finally:
        # A later `import bsm2_python`, as in a user's own plant, then gets the whole package.
        for name in (package, f"{package}.bsm2", f"{package}.bsm2.init"):
            sys.modules.pop(name, None)


_model, _defaults = _load("bsm2.adm1_bsm2", "bsm2.init.adm1init_bsm2")
_equations = _model.adm1equations
BSM2_PARAMETERS: Array = _defaults.DIGESTERPAR


@_compiled
def dissociate(y: Array, protons: float) -> float:
    """Set the ions in `y` so that the charges balance. Takes a guess of [H+] and returns its true value."""
    for _ in range(100):
        charge = y[_CATIONS] + max(y[_NITROGEN], 0.0) - y[_ANIONS] + protons - _KW / protons
        slope = protons + _KW / protons
        for ion in range(6):
            share = _KA[ion] / (_KA[ion] + protons)
            y[_IONS + ion] = max(y[_TOTALS[ion]], 0.0) * share
            charge -= y[_IONS + ion] * _MOLES[ion]
            slope += y[_IONS + ion] * _MOLES[ion] * (1 - share)
        if abs(charge) < 1e-15:
            break
        protons *= math.exp(min(max(-charge / slope, -0.7), 0.5))
    return protons


@_compiled
def _rates(
    y: Array, protons: float, inflow: Array, parameters: Array, retained: float
) -> tuple[Array, float]:
    y[_NITROGEN] = max(y[_NITROGEN], 1e-12)  # the equations divide by it
    protons = dissociate(y, protons)
    rates = _equations(0.0, y, inflow, parameters, KELVIN, _VOLUMES)
    for solid in range(*_SOLIDS):
        rates[solid] += retained * inflow[_FLOW] * y[solid]
    return rates[_INTEGRATED], protons


@_compiled
def _moved(y: Array, by: Array) -> Array:
    moved = y.copy()
    for row, index in enumerate(_INTEGRATED):
        moved[index] = max(y[index] + by[row], 0.0)
    return moved


@_compiled
def _factorise(matrix: Array) -> None:
    """LU in place. The matrix is I - gamma h J, which needs no pivoting at any step that is accepted."""
    for pivot in range(len(matrix)):
        for row in range(pivot + 1, len(matrix)):
            if matrix[row, pivot] != 0.0:
                matrix[row, pivot] /= matrix[pivot, pivot]
                for column in range(pivot + 1, len(matrix)):
                    matrix[row, column] -= matrix[row, pivot] * matrix[pivot, column]


@_compiled
def _solve(factors: Array, right: Array) -> Array:
    x = right.copy()
    for row in range(len(x)):
        for column in range(row):
            x[row] -= factors[row, column] * x[column]
    for row in range(len(x) - 1, -1, -1):
        for column in range(row + 1, len(x)):
            x[row] -= factors[row, column] * x[column]
        x[row] /= factors[row, row]
    return x


@_compiled
def _attempt(y: Array, h: float, inflow: Array, parameters: Array, retained: float) -> tuple[Array, float]:
    """One step, and its error as a multiple of the tolerance."""
    rates, protons = _rates(y, 1e-7, inflow, parameters, retained)
    matrix = np.empty((len(rates), len(rates)))
    for column, index in enumerate(_INTEGRATED):
        nudged, nudge = y.copy(), 1e-5 * (y[index] + _NEGLIGIBLE[index])
        nudged[index] += nudge
        changed = _rates(nudged, protons, inflow, parameters, retained)[0]
        for row in range(len(rates)):
            matrix[row, column] = (row == column) - _GAMMA * h * (changed[row] - rates[row]) / nudge
    _factorise(matrix)
    first = _solve(matrix, h * rates)
    second = _solve(
        matrix, h * _rates(_moved(y, first), protons, inflow, parameters, retained)[0] - 2 * first
    )
    # Filtered once more, so that the error of a state that has long settled does not shorten the step.
    errors, worst = _solve(matrix, (first + second) / 2), 0.0
    for row, index in enumerate(_INTEGRATED):
        worst = max(worst, abs(errors[row]) / (y[index] + 10 * _NEGLIGIBLE[index]))
    return _moved(y, 1.5 * first + 0.5 * second), worst / _TOLERANCE


@_compiled
def advance(y: Array, days: float, inflow: Array, parameters: Array, retained: float) -> Array:
    """The state after `days`. `retained` is the share of the outgoing solids that is returned."""
    h = days
    while days > 0:
        h = min(h, days)
        stepped, error = _attempt(y, h, inflow, parameters, retained)
        if error <= 1:
            y, days = stepped, days - h
        elif h < _SHORTEST_STEP_D:
            raise ArithmeticError("ADM1 cannot be integrated from this state")
        h *= min(max(0.9 / math.sqrt(error + 1e-12), 0.1), 4.0)
    return y
