"""The paper's three problems in `domain=log`, solved by Levenberg–Marquardt.

The penalties act on g and p, which are G and ρ in dB. G and ρ are then positive by construction,
and Σρ = 1 would only move a constant from p to g. As in the paper, ρ₁ and Σᵣ ρᵣ fall with distance
within each path.

g and p move together in each step. Alternating would crawl under a light Toeplitz weight, where
few bins tie one distance to the next.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
import qpsolvers
from scipy import sparse
from scipy.sparse.linalg import splu

from beamrecon.core.arrays import SILENCE_DB, Bools, Floats, chunks
from beamrecon.core.errors import SolverError
from beamrecon.tensor.decomposition import Decomposition, Iteration, gap_filler
from beamrecon.tensor.gain_step import gain_penalty, lags
from beamrecon.tensor.log_model import Linearisation, LogObservations, add_in_db, share_out

_LEAST_DAMPING = 1e-6  # relative to the mean data weight of an entry of G
_MOST_DAMPING = 1e6
_DAMPING_FACTOR = 3.0
_FIRST_DAMPING_OF_A_SUM = 0.1  # one term is linear, and starts at the least damping
_VALUES_AT_ONCE = 2**22


@dataclass(frozen=True, eq=False)
class _Problem:
    """Minimise misfit + uᵀ `gain_penalty` u + pᵀ `profile_penalty` p, where g = `basis` u."""

    data: LogObservations
    allowed: Bools  # (sampled, R) where a term is present; p lists these entries
    basis: sparse.csr_array  # (N² × R, unknowns)
    gain_penalty: sparse.csr_array
    profile_penalty: Floats

    def gains(self, unknowns: Floats) -> Floats:
        """(N², R) g in dB."""
        return (self.basis @ unknowns).reshape(self.data.size**2, -1)

    def evaluate(self, unknowns: Floats, profiles: Floats) -> tuple[float, Linearisation]:
        """The objective, and the misfit near these factors."""
        local, present = self.data.linearise(self.gains(unknowns), profiles), profiles[self.allowed]
        penalty = unknowns @ (self.gain_penalty @ unknowns)
        return local.misfit + float(penalty + present @ self.profile_penalty @ present), local


def fit_hard(data: LogObservations, iteration: Iteration) -> Decomposition:
    """P‴: g has one unknown for each lag |i − j|. A lag without data is interpolated."""
    lag = lags(data.size)
    seen = np.bincount(lag[data.entry], minlength=data.size) > 0
    basis = sparse.csr_array(gap_filler(seen))[lag]
    count, sampled = basis.shape[1], len(data.path)
    problem = _Problem(
        data,
        np.ones((sampled, 1), bool),
        basis,
        sparse.csr_array((count, count)),
        np.zeros((sampled, sampled)),
    )
    return _minimise(problem, np.zeros(count), data.one_term_start(), iteration)


def fit_penalised(
    data: LogObservations,
    shares: Floats,
    allowed: Bools,
    weights: tuple[float, float, float],
    smoothness: float,
    iteration: Iteration,
) -> Decomposition:
    """P′ or P″, from P‴'s fit with its power divided among the terms by (sampled, R) `shares`.

    `weights` are λ_T, λ_S and λ, and `smoothness` is λ_C, all relative to the mean data weight.
    """
    terms = allowed.shape[1]
    start = fit_hard(data, Iteration())
    # The ridge draws g to 0 dB, so its mean goes into p.
    gain = start.gains.reshape(-1, 1)
    profile = start.profiles[data.sampled] + gain.mean()
    gains = np.repeat(gain - gain.mean(), terms, axis=1)
    profiles = np.where(allowed, share_out(profile, shares), SILENCE_DB)

    total_weight, present = data.weights.sum() / terms, np.flatnonzero(allowed)
    penalty = gain_penalty(data.size, weights) * total_weight / data.size**2
    curvature = smoothness * total_weight / len(data.path) * data.curvature()
    problem = _Problem(
        data,
        allowed,
        sparse.eye_array(gains.size, format="csr"),
        sparse.kron(penalty, sparse.eye_array(terms), format="csr"),
        np.kron(curvature, np.eye(terms))[np.ix_(present, present)],
    )
    return _minimise(problem, gains.ravel(), profiles, iteration)


def _minimise(
    problem: _Problem, unknowns: Floats, profiles: Floats, iteration: Iteration
) -> Decomposition:
    """Take Gauss–Newton steps, with more damping until each descends and less after it has."""
    data = problem.data
    profiles = _made_to_fall(problem, profiles)
    objective, local = problem.evaluate(unknowns, profiles)
    damping = _LEAST_DAMPING if profiles.shape[1] == 1 else _FIRST_DAMPING_OF_A_SUM
    mean_weight = data.weights.sum() / data.size**2

    def step() -> float:
        nonlocal unknowns, profiles, objective, local, damping
        while damping < _MOST_DAMPING:
            moved = _damped_step(problem, local, unknowns, profiles, damping * mean_weight)
            value, linearised = problem.evaluate(*moved)
            if value <= objective * (1 + 1e-12):  # at the minimum, rounding decides the sign
                (unknowns, profiles), objective, local = moved, value, linearised
                damping = max(damping / _DAMPING_FACTOR, _LEAST_DAMPING)
                break
            damping *= _DAMPING_FACTOR**2
        return objective

    history, converged = iteration.run(step)
    return data.result(problem.gains(unknowns), profiles, history, converged)


def _damped_step(
    problem: _Problem, local: Linearisation, unknowns: Floats, profiles: Floats, damping: float
) -> tuple[Floats, Floats]:
    """The factors after a Gauss–Newton step (δu, δp), whose normal equations are

        [A  C] [δu]   [a]
        [Cᵀ B] [δp] = [b]

    Only p is constrained. So δu = A⁻¹(a − C δp) is eliminated, which leaves a small quadratic
    program in δp with the Schur complement B − CᵀA⁻¹C as its Hessian.
    """
    data, present = problem.data, np.flatnonzero(problem.allowed)
    by_gain = (local.jacobian(data.entry, data.size**2) @ problem.basis).T.tocsr()
    by_profile = local.jacobian(data.ring, len(profiles))[:, present]
    residual = np.sqrt(local.weight) * local.residual

    damped = problem.gain_penalty + damping * sparse.eye_array(len(unknowns))
    solve = splu((by_gain @ by_gain.T + damped).tocsc(), "MMD_AT_PLUS_A").solve
    cross = (by_gain @ by_profile).tocsc()
    gain_target = by_gain @ residual - problem.gain_penalty @ unknowns
    hessian = (by_profile.T @ by_profile).toarray() + problem.profile_penalty
    hessian += damping * np.eye(len(present))
    for columns in chunks(len(present), _VALUES_AT_ONCE // len(unknowns)):
        hessian[:, columns] -= cross.T @ solve(cross[:, columns].toarray())
    target = by_profile.T @ residual - problem.profile_penalty @ profiles[problem.allowed]
    target -= cross.T @ solve(gain_target)

    change = _falling_step(problem, profiles, hessian, target)
    moved = profiles.copy()
    moved[problem.allowed] += change
    return unknowns + solve(gain_target - cross @ change), _made_to_fall(problem, moved)


def _falling_step(problem: _Problem, profiles: Floats, hessian: Floats, target: Floats) -> Floats:
    """The δp that minimises ½ δpᵀHδp − targetᵀδp while ρ₁ and, to first order, Σᵣ ρᵣ fall."""
    count, terms = profiles.shape
    rise = np.diff(np.eye(count), axis=0)[np.diff(problem.data.path) == 0]
    # Each curve that must fall, in dB, with its derivative by each term's p.
    curves = [(profiles[:, 0], np.eye(terms)[0])] + ([add_in_db(profiles)] if terms > 1 else [])
    rows = np.vstack([(rise[:, :, None] * slope)[:, problem.allowed] for _, slope in curves])
    room = np.concatenate([-rise @ curve for curve, _ in curves])
    if not len(rows):
        return np.linalg.solve(hessian, target)
    norm = hessian.diagonal().mean()  # the solvers' tolerances are absolute
    program = qpsolvers.Problem((hessian + hessian.T) / (2 * norm), -target / norm, rows, room)
    for solver in ("daqp", "piqp"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a failure is handled below
            solution = qpsolvers.solve_problem(program, solver)
        if solution.found and solution.x is not None:
            return solution.x
    raise SolverError("The update of ρ failed in daqp and piqp.")


def _made_to_fall(problem: _Problem, profiles: Floats) -> Floats:
    """Wherever ρ₁ or Σᵣ ρᵣ rises, lower all terms from that distance on by as much."""
    rise = np.diff([profiles[:, 0], add_in_db(profiles)[0]], axis=1).max(axis=0)
    lowered = profiles.copy()
    for path in np.unique(problem.data.path):
        rings = np.flatnonzero(problem.data.path == path)
        drop = np.cumsum(np.maximum(rise[rings[:-1]], 0))
        lowered[rings[1:]] -= drop[:, None] * problem.allowed[rings[1:]]
    return lowered
