"""The update of ρ with G fixed. Profiles are (sampled distances, R).

The constraints are the paper's: ρ ≥ 0 and Σρ = 1, while ρ₁ and Σᵣ ρᵣ fall with distance. They
fall within each path, not across the join of two.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np
import qpsolvers
from scipy import sparse
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import isotonic_regression

from beamrecon.core.arrays import Bools, Floats
from beamrecon.core.errors import SolverError
from beamrecon.numerics.tiles import group_rows
from beamrecon.tensor.decomposition import Observations, Quadratic

_ROOT_STEPS = 200
_FEASIBLE = 1e-7  # of the mean ρ


class Isotonic:
    """R = 1: a weighted isotonic regression, with a multiplier that makes the sum 1."""

    def __init__(self, data: Observations) -> None:
        self._paths = group_rows(data.path)
        self._mass = data.fill.sum(axis=0)
        self._multiplier = 0.0

    def penalty(self, profiles: Floats) -> float:
        """A single falling profile needs none."""
        return 0.0

    def update(self, misfit: Quadratic, profiles: Floats) -> Floats:
        """The exact minimiser."""
        if not misfit.gram.any():
            return profiles
        weight = np.maximum(misfit.gram.ravel(), 1e-12 * misfit.gram.max())
        moment = misfit.moment.ravel()

        # The sum rises with the multiplier, linearly while the same bins are pooled. So Newton's
        # method ends on the root, and bisection keeps it between a sum of 0 and one of 1 or more.
        low, high = -(moment / self._mass).max(), ((weight - moment) / self._mass).max()
        multiplier = float(np.clip(self._multiplier, low, high))
        for _ in range(_ROOT_STEPS):
            profile, slope = self._pool(weight, moment + multiplier * self._mass)
            excess = self._mass @ profile - 1
            if abs(excess) < 1e-12:
                break
            low, high = (low, multiplier) if excess > 0 else (multiplier, high)
            newton = multiplier - excess / slope if slope else high
            multiplier = newton if low < newton < high else (low + high) / 2
        self._multiplier = multiplier
        return profile[:, None] / (excess + 1)

    def _pool(self, weight: Floats, moment: Floats) -> tuple[Floats, float]:
        """The nearest falling ρ ≥ 0, and how fast its sum moves with the multiplier."""
        parts, slope = [], 0.0
        for rows in self._paths:
            fit = isotonic_regression(
                moment[rows] / weight[rows], weights=weight[rows], increasing=False
            )
            starts = fit.blocks[:-1]
            mass = np.add.reduceat(self._mass[rows], starts)
            slope += (mass**2 / fit.weights) @ (fit.x[starts] > 0)
            parts.append(fit.x)
        return np.maximum(np.concatenate(parts), 0), slope


class QuadraticProgram:
    """Any R, through qpsolvers, with a light penalty on each profile's curvature."""

    def __init__(
        self, data: Observations, allowed: Bools, smoothness: float, solvers: Sequence[str]
    ) -> None:
        """`allowed` is (sampled, R): where a term may be non-zero."""
        count, terms = allowed.shape
        self._duals: Floats | None = None
        self._identity = np.eye(allowed.sum())
        self._free, self._solvers = np.flatnonzero(allowed), solvers
        rise = np.diff(np.eye(count), axis=0)[np.diff(data.path) == 0]
        # For R = 1 the two kinds of falling are one.
        summed = np.unique(np.stack([np.ones(terms), np.eye(terms)[0]]), axis=0)
        self._mass = np.repeat(data.fill.sum(axis=0), terms)[self._free]
        # Since ρ₁ falls, it needs a bound only at the end of each path.
        bounded = allowed.copy()
        bounded[:-1, 0] = np.diff(data.path) != 0
        # All rows but the last must give at most 0, and the last, the mean of ρ, exactly 1.
        rows = (
            np.kron(rise, summed)[:, self._free],
            -np.eye(allowed.size)[np.flatnonzero(bounded)][:, self._free],
            self._mass / self._mass.sum(),
        )
        self._constraints = sparse.csr_array(np.vstack(rows))
        self._curvature = smoothness * data.curvature()
        self._penalty_matrix = np.kron(self._curvature, np.eye(terms))

    def penalty(self, profiles: Floats) -> float:
        """The curvature term of the objective."""
        return float(np.vdot(profiles, self._curvature @ profiles))

    def update(self, misfit: Quadratic, profiles: Floats) -> Floats:
        """The minimiser, from the first solver that finds it."""
        if not misfit.gram.any():
            return profiles
        hessian = misfit.added_to(self._penalty_matrix).take(self._free, 0).take(self._free, 1)
        # The solvers' tolerances are absolute, so unknowns and Hessian are scaled to about 1.
        unit, norm = 1 / self._mass.sum(), hessian.diagonal().mean()
        start = profiles.ravel()[self._free] / unit
        # A proximal term makes the Hessian definite without letting the objective rise.
        hessian /= norm
        hessian.flat[:: len(start) + 1] += 1e-8
        linear = -misfit.moment.ravel()[self._free] / (norm * unit) - 1e-8 * start
        updated = np.zeros(profiles.size)
        updated[self._free] = np.maximum(self._solve(hessian, linear), 0)
        return updated.reshape(profiles.shape) / (self._mass @ updated[self._free])

    def _solve(self, hessian: Floats, linear: Floats) -> Floats:
        """Minimise ½ ρᵀHρ + cᵀρ under the constraints."""
        for solver in self._solvers:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # a failure is handled below
                found = (self._active_set if solver == "daqp" else self._interior_point)(
                    hessian, linear
                )
            if found is not None:
                excess = self._constraints @ found
                if max(excess[:-1].max(), abs(excess[-1] - 1)) < _FEASIBLE:
                    return found
        raise SolverError(f"The update of ρ failed in {' and '.join(self._solvers)}.")

    def _active_set(self, hessian: Floats, linear: Floats) -> Floats | None:
        # DAQP spends most of its time factoring H, which LAPACK does faster. With H = LLᵀ and
        # z = Lᵀρ, it is left a least-distance problem.
        whiten = dtrtri(dpotrf(hessian.T, lower=1)[0], lower=1, overwrite_c=1)[0].T
        rows = self._constraints @ whiten
        problem = qpsolvers.Problem(
            self._identity,
            linear @ whiten,
            rows[:-1],
            np.zeros(len(rows) - 1),
            rows[-1:],
            np.ones(1),
        )
        # Few constraints change between iterations, so it starts from the last ones.
        solution = qpsolvers.solve_problem(
            problem, "daqp", primal_tol=1e-11, dual_start=self._duals
        )
        if not solution.found:
            return None
        self._duals = np.r_[solution.z, solution.y]
        return whiten @ solution.x

    def _interior_point(self, hessian: Floats, linear: Floats) -> Floats | None:
        rows = sparse.csc_matrix(self._constraints)
        problem = qpsolvers.Problem(
            sparse.csc_matrix(hessian),
            linear,
            rows[:-1],
            np.zeros(rows.shape[0] - 1),
            rows[-1:],
            np.ones(1),
        )
        solution = qpsolvers.solve_problem(problem, "piqp")
        return solution.x if solution.found else None
