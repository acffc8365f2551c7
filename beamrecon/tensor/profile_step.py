"""The update of ρ with G fixed. Profiles are (sampled distances, R).

The constraints are the paper's: ρ ≥ 0 and Σρ = 1, while ρ₁ and Σᵣ ρᵣ fall with distance. They
fall within each path, not across the join of two.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import qpsolvers
from scipy import sparse
from scipy.optimize import isotonic_regression

from beamrecon.arrays import Bools, Floats
from beamrecon.errors import SolverError
from beamrecon.tensor.decomposition import Observations, Quadratic
from beamrecon.tiles import group_rows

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
        self._free, self._solvers = np.flatnonzero(allowed), solvers
        rise = np.diff(np.eye(count), axis=0)[np.diff(data.path) == 0]
        # For R = 1 the two kinds of falling are one.
        summed = np.unique(np.stack([np.ones(terms), np.eye(terms)[0]]), axis=0)
        self._rise = np.kron(rise, summed)[:, self._free]
        self._mass = np.repeat(data.fill.sum(axis=0), terms)[self._free]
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
        hessian = hessian / norm + 1e-8 * np.eye(len(start))
        linear = -misfit.moment.ravel()[self._free] / (norm * unit) - 1e-8 * start
        updated = np.zeros(profiles.size)
        updated[self._free] = np.maximum(self._solve(hessian, linear), 0)
        return updated.reshape(profiles.shape) / (self._mass @ updated[self._free])

    def _solve(self, hessian: Floats, linear: Floats) -> Floats:
        for solver in self._solvers:
            matrix = sparse.csc_matrix if solver == "piqp" else np.asarray
            problem = qpsolvers.Problem(
                matrix(hessian),
                linear,
                G=matrix(self._rise) if len(self._rise) else None,
                h=np.zeros(len(self._rise)) if len(self._rise) else None,
                A=matrix(self._mass[None] / self._mass.sum()),
                b=np.ones(1),
                lb=np.zeros(len(linear)),
            )
            # Few constraints change between iterations, so DAQP starts from the last ones.
            warm: dict[str, Any] = {"primal_tol": _FEASIBLE / 100, "dual_start": self._duals}
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # a failure is handled below
                solution = qpsolvers.solve_problem(
                    problem, solver, **(warm if solver == "daqp" else {})
                )
            if solution.found and solution.x is not None and solution.primal_residual() < _FEASIBLE:
                if solver == "daqp":
                    self._duals = np.concatenate([solution.z_box, solution.z, solution.y])
                return solution.x
        raise SolverError(f"The update of ρ failed in {' and '.join(self._solvers)}.")
