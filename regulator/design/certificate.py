"""The paper's stability certificate for the nominal plant: equations (28) to (31)."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from regulator.design.gains import Gains
from regulator.design.ranges import radii
from regulator.design.sampled import COD, Sampled
from regulator.interface import Array


def psi(model: Sampled, gains: Gains) -> tuple[Array, Array]:
    """Psi0 and Psi1, on the state (x, error of xi, error of zeta)."""
    n, w = len(gains.k), len(gains.g)
    now, before = np.outer(model.bd1, gains.k), np.outer(model.bd2, gains.k)
    observer = model.ad - np.outer(gains.g, model.ad[COD])
    psi0 = np.block([[model.ad0 + now, -now, -model.md1], [np.zeros((w, n)), observer]])
    psi1 = np.block([[before, -before, -model.md2 @ model.phi_d], [np.zeros((w, n + w))]])
    return psi0, psi1


def spectral_radius(psi0: Array, psi1: Array) -> float:
    """The exact test, where the LMIs are only sufficient: the loop is stable if this is below 1."""
    return float(radii(np.block([[psi0, psi1], [np.eye(len(psi0)), np.zeros_like(psi0)]])))


@dataclass(frozen=True)
class Certificate:
    p: Array
    q: Array
    margin: float  # the least eigenvalue of P, Q and both inequalities, with P of unit trace


def certify(psi0: Array, psi1: Array) -> Certificate | None:
    """P and Q that satisfy (28) and (29), or None. The solver's answer is checked, not trusted."""
    import cvxpy  # slow to load, and the running service has no need of it

    def conditions(p: Array, q: Array, block: Callable[..., Array]) -> list[Array]:
        cross = psi0.T @ p @ psi1
        return [p, q, p - psi0.T @ p @ psi0 - 2 * q, block([[q, -cross], [-cross.T, q - psi1.T @ p @ psi1]])]

    p, q = (cvxpy.Variable(psi0.shape, symmetric=True) for _ in range(2))
    least = cvxpy.Variable()
    positive = [(m + m.T) / 2 >> least * np.eye(m.shape[0]) for m in conditions(p, q, cvxpy.bmat)]
    try:
        with warnings.catch_warnings(action="ignore"):
            cvxpy.Problem(cvxpy.Maximize(least), [cvxpy.trace(p) == 1, *positive]).solve(solver="CLARABEL")
    except cvxpy.SolverError:
        return None
    if p.value is None:
        return None
    margin = min(float(np.linalg.eigvalsh(m).min()) for m in conditions(p.value, q.value, np.block))
    return Certificate(p.value, q.value, margin) if margin > 0 else None
