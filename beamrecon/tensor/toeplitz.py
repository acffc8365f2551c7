"""The paper's three problems, each solved by alternating between G and ρ.

Every weight λ is relative: it multiplies the mean data weight of the entries that it acts on,
so one value suits any unit of power and any number of samples. A `logarithmic` tensor is handed
to `log_toeplitz`.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.tensor import log_toeplitz
from beamrecon.tensor.binning import PolarTensor
from beamrecon.tensor.decomposition import Decomposition, Iteration, Observations, Quadratic
from beamrecon.tensor.gain_step import HardToeplitz, ProximalGradient, SoftToeplitz
from beamrecon.tensor.log_model import LogObservations
from beamrecon.tensor.profile_step import Isotonic, QuadraticProgram

_DEFAULT = Iteration()
_MOMENTUM = 0.9
_DEFINITE = 1e-9  # the ridge that keeps a diagonal without data solvable


GainStep = HardToeplitz | SoftToeplitz
ProfileStep = Isotonic | QuadraticProgram


def decompose_hard(tensor: PolarTensor, iteration: Iteration = _DEFAULT) -> Decomposition:
    """P‴: one term, whose G is exactly symmetric Toeplitz.

    Args:
        tensor: The binned survey. If it is `logarithmic`, the misfit is in dB.
        iteration: The solver, and when to stop.

    Returns:
        G, and a ρ that falls with distance within each path.

    Raises:
        SolverError: If the update of ρ fails.

    Example:
        >>> from beamrecon import Scene, simulate
        >>> from beamrecon.tensor.domain import Domain
        >>> from beamrecon.tensor import bin_survey
        >>> tensor = bin_survey(simulate(Scene(beams=12, elements=4)), Domain("log", -60), 10)
        >>> gain = decompose_hard(tensor).gains[..., 0]
        >>> np.allclose(gain[1:, 1:], gain[:-1, :-1]), np.allclose(gain, gain.T)
        (True, True)
    """
    if tensor.logarithmic:
        return log_toeplitz.fit_hard(LogObservations(tensor), iteration)
    data = Observations(tensor)
    steps = HardToeplitz(data), _rank_one_step(data, iteration)
    return _alternate(data, *steps, *_rank_one_start(data), iteration)


def decompose_symmetric(
    tensor: PolarTensor,
    toeplitz: float,
    symmetry: float,
    iteration: Iteration = _DEFAULT,
) -> Decomposition:
    """P″: one term, whose G is penalised for not being Toeplitz and for not being symmetric.

    Args:
        tensor: The binned survey. If it is `logarithmic`, the misfit and the penalties are in dB.
        toeplitz: λ_T, the weight of Σ(G[i,j] − G[i+1,j+1])².
        symmetry: λ_S, the weight of ‖G − Gᵀ‖².
        iteration: The solver, and when to stop.

    Returns:
        G, and a ρ that falls with distance within each path. It tends to P‴'s as both weights grow.

    Raises:
        SolverError: If the update of G is singular, or that of ρ fails.

    Example:
        >>> from beamrecon import Scene, simulate
        >>> from beamrecon.tensor.domain import Domain
        >>> from beamrecon.tensor import bin_survey
        >>> tensor = bin_survey(simulate(Scene(beams=12, elements=4)), Domain("level", -60), 10)
        >>> fit = decompose_symmetric(tensor, toeplitz=30, symmetry=30)
        >>> fit.gains.shape, fit.converged
        ((12, 12, 1), True)
    """
    if tensor.logarithmic:
        in_db = LogObservations(tensor)
        whole = np.ones((len(in_db.path), 1))
        weights = toeplitz, symmetry, 0
        return log_toeplitz.fit_penalised(in_db, whole, whole > 0, weights, 0, iteration)
    data = Observations(tensor)
    gains, profiles = _rank_one_start(data)
    gain_step = _soft_step(data, profiles, (toeplitz, symmetry, 0), iteration)
    return _alternate(data, gain_step, _rank_one_step(data, iteration), gains, profiles, iteration)


def decompose_soft(
    tensor: PolarTensor,
    terms: Sequence[int],
    toeplitz: float,
    ridge: float,
    smoothness: float,
    iteration: Iteration = _DEFAULT,
) -> Decomposition:
    """P′: R terms, each G ≥ 0 and nearly Toeplitz.

    Args:
        tensor: The binned survey. If it is `logarithmic`, the misfit and the penalties are in dB.
        terms: How many terms each path may use. R is the largest.
        toeplitz: λ_T, the weight of Σ(G[i,j] − G[i+1,j+1])².
        ridge: λ, the weight of ‖G‖².
        smoothness: λ_C, the weight of ρ's squared second differences.
        iteration: The solver, and when to stop.

    Returns:
        Each Gᵣ and ρᵣ at a local minimum. ρ₁ and Σᵣ ρᵣ fall with distance within each path.

    Raises:
        SolverError: If the update of G is singular, or that of ρ fails.

    Example:
        >>> from beamrecon import Scene, simulate
        >>> from beamrecon.tensor.domain import Domain
        >>> from beamrecon.tensor import bin_survey
        >>> tensor = bin_survey(simulate(Scene(beams=12, elements=4)), Domain("level", -60), 10)
        >>> fit = decompose_soft(tensor, terms=[2], toeplitz=0.3, ridge=1e-3, smoothness=0.1)
        >>> fit.profiles.shape, round(float(fit.profiles.sum()), 6)
        ((10, 2), 1.0)
    """
    data = Observations(tensor)
    usable = np.asarray(terms)[data.path]
    allowed = np.arange(usable.max()) < usable[:, None]
    gain, profile = _rank_one_start(data)
    profiles = profile * data.shares_by_distance(usable)
    gains = np.repeat(gain, usable.max(), axis=1)

    gain_step = _soft_step(data, profiles, (toeplitz, 0, ridge), iteration)
    curvature = smoothness * _mean_weight(data.given_gains(gains))
    solvers = ("piqp",) if iteration.solver == "literal" else ("daqp", "piqp")
    steps = gain_step, QuadraticProgram(data, allowed, curvature, solvers)
    fit = _alternate(data, *steps, gains, profiles, iteration)
    if not tensor.logarithmic:
        return fit

    # That fit, on levels, is the start: it has found at which distances each term matters.
    sampled = fit.profiles[data.sampled]
    shares = sampled / np.maximum(sampled.sum(axis=1, keepdims=True), 1e-300)
    return log_toeplitz.fit_penalised(
        LogObservations(tensor), shares, allowed, (toeplitz, 0, ridge), smoothness, iteration
    )


def _alternate(
    data: Observations,
    gain_step: GainStep,
    profile_step: ProfileStep,
    gains: Floats,
    profiles: Floats,
    iteration: Iteration,
) -> Decomposition:
    # Several terms trade energy slowly. The fast solver hurries that along by fitting G to where
    # ρ is heading, and takes a plain step instead whenever that would not lower the objective.
    momentum = _MOMENTUM if iteration.solver == "fast" and profiles.shape[1] > 1 else 0
    objective, previous = np.inf, profiles

    def sweep(ahead: Floats) -> tuple[float, Floats, Floats]:
        new_gains = gain_step.update(ahead, gains)
        misfit = data.given_gains(new_gains)
        new_profiles = profile_step.update(misfit, profiles)
        penalties = gain_step.penalty(new_gains) + profile_step.penalty(new_profiles)
        return max(data.energy + misfit(new_profiles), 0) + penalties, new_gains, new_profiles

    def step() -> float:
        nonlocal objective, gains, profiles, previous
        swept = sweep(profiles + momentum * (profiles - previous))
        if momentum and swept[0] > objective:
            swept = sweep(profiles)
        previous = profiles
        objective, gains, profiles = swept
        return objective

    history, converged = iteration.run(step)
    return data.result(gains, profiles, history, converged)


def _rank_one_start(data: Observations) -> tuple[Floats, Floats]:
    """One hard Toeplitz round from a flat profile."""
    flat = np.full((len(data.path), 1), 1 / len(data.fill))
    hard = HardToeplitz(data)
    gains = hard.update(flat, np.zeros((data.size**2, 1)))
    profiles = Isotonic(data).update(data.given_gains(gains), flat)
    return hard.update(profiles, gains), profiles


def _soft_step(
    data: Observations, profiles: Floats, weights: tuple[float, ...], iteration: Iteration
) -> SoftToeplitz:
    """The update of G for relative weights λ_T, λ_S and λ."""
    unit, terms = _mean_weight(data.given_profiles(profiles)), profiles.shape[1]
    scaled = weights[0] * unit, weights[1] * unit, max(weights[2], _DEFINITE) * unit
    if iteration.solver == "literal":
        return ProximalGradient(data, terms, scaled, iteration.gradient_steps)
    return SoftToeplitz(data, terms, scaled)


def _rank_one_step(data: Observations, iteration: Iteration) -> ProfileStep:
    if iteration.solver == "literal":
        return QuadraticProgram(data, np.ones((len(data.path), 1), bool), 0, ("piqp",))
    return Isotonic(data)


def _mean_weight(misfit: Quadratic) -> float:
    return float(np.einsum("nrr->nr", misfit.gram).mean())
