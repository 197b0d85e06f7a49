"""The paper's stability certificate for the nominal plant: equations (28) to (31)."""

import math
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


def _conditions(psi0: Array, psi1: Array, p: Array, q: Array) -> list[Array]:
    """The matrices that must be positive definite. Each is linear in P and Q."""
    cross = psi0.T @ p @ psi1
    return [p, q, p - psi0.T @ p @ psi0 - 2 * q, np.block([[q, -cross], [-cross.T, q - psi1.T @ p @ psi1]])]


def _packed(matrices: list[Array]) -> Array:
    """Symmetric matrices as the solver takes them: a triangle of each, scaled to keep inner products."""
    scaled = (m * np.where(np.eye(len(m)), 1.0, math.sqrt(2)) for m in matrices)
    return np.concatenate([m[np.tril_indices(len(m))] for m in scaled])


def certify(psi0: Array, psi1: Array) -> Certificate | None:
    """P and Q that satisfy (28) and (29), or None. The solver's answer is checked, not trusted.

    The semidefinite program maximises the least eigenvalue of the conditions, with P of unit trace. Its
    unknowns are the lower triangles of P and Q, and last that eigenvalue.
    """
    import clarabel  # the running service has no need of it
    from scipy.sparse import csc_matrix

    size = len(psi0)
    rows, columns = np.tril_indices(size)

    def p_and_q(triangles: Array) -> Array:
        both = np.zeros((2, size, size))
        both[:, rows, columns] = both[:, columns, rows] = triangles.reshape(2, -1)
        return both

    # The solver keeps b - A x within its cones: zero for the trace, and then each condition.
    units = [p_and_q(unit) for unit in np.eye(2 * len(rows))]
    identities = [np.eye(len(m)) for m in _conditions(psi0, psi1, *units[0])]
    by_unknown = [[np.trace(p), *-_packed(_conditions(psi0, psi1, p, q))] for p, q in units]
    a = np.transpose([*by_unknown, [0.0, *_packed(identities)]])
    b, cost = np.zeros(len(a)), np.zeros(len(units) + 1)
    b[0], cost[-1] = 1.0, -1.0
    cones = [clarabel.ZeroConeT(1), *(clarabel.PSDTriangleConeT(len(m)) for m in identities)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    no_quadratic_cost = csc_matrix((len(cost), len(cost)))
    found = clarabel.DefaultSolver(no_quadratic_cost, cost, csc_matrix(a), b, cones, settings).solve().x
    if not np.isfinite(found).all():
        return None
    p, q = p_and_q(np.array(found[:-1]))
    margin = min(float(np.linalg.eigvalsh(m).min()) for m in _conditions(psi0, psi1, p, q))
    return Certificate(p, q, margin) if margin > 0 else None
