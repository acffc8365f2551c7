"""The baseline without a Toeplitz prior: rank-(L, L, 1) terms, Gᵣ = Aᵣ Bᵣᵀ."""

import numpy as np

from beamrecon.tensor import log_block_term, low_rank
from beamrecon.tensor.binning import PolarTensor
from beamrecon.tensor.decomposition import Decomposition, Iteration, Observations

_DEFAULT = Iteration()


def decompose_block_terms(
    tensor: PolarTensor,
    terms: int,
    rank: int,
    ridge: float,
    smoothness: float,
    iteration: Iteration = _DEFAULT,
) -> Decomposition:
    """Minimise the misfit plus ridge × (‖A‖² + ‖B‖² + ‖ρ‖²) by alternating least squares.

    ‖ρ‖² includes `smoothness` times the squared curvature, which P′ is allowed as well.
    Rows and columns of G without data would shrink to zero, so they are interpolated from their
    neighbours, as distances are.

    Args:
        tensor: The binned survey. If it is `logarithmic`, `log_block_term` fits it in dB.
        terms: R.
        rank: L, the rank of each Gᵣ.
        ridge: The weight of the factors' squared norms, above 0.
        smoothness: The weight of ρ's squared second differences.
        iteration: When to stop.

    Returns:
        Each Gᵣ and ρᵣ at a local minimum, with no constraint on their signs.

    Example:
        >>> from beamrecon import Scene, simulate
        >>> from beamrecon.tensor.domain import Domain
        >>> from beamrecon.tensor import bin_survey
        >>> tensor = bin_survey(simulate(Scene(beams=12, elements=4)), Domain("level", -60), 10)
        >>> fit = decompose_block_terms(tensor, terms=1, rank=3, ridge=0.003, smoothness=1000)
        >>> int(np.linalg.matrix_rank(fit.gains[..., 0]))
        3
    """
    if tensor.logarithmic:
        return log_block_term.fit_block_terms(tensor, terms, rank, ridge, smoothness, iteration)
    data = Observations(tensor)
    # Smooth, distinct profiles, and the leading singular vectors of the G that they imply.
    phase = np.pi * data.relative_distance[:, None]
    profiles = np.cos(phase * np.arange(terms)) / np.sqrt(len(phase))
    misfit = data.given_profiles(profiles)
    weight = np.einsum("nrr->nr", misfit.gram)
    gains = misfit.moment / (weight + 0.1 * weight.mean())
    _, columns = low_rank.factorise(gains, data.size, rank)
    weight_of_ridge = ridge * float(np.sqrt(weight.mean()))
    metric = np.eye(len(profiles)) + smoothness * data.curvature()
    profile_penalty = weight_of_ridge * np.kron(metric, np.eye(terms))

    def step() -> float:
        nonlocal columns, gains, profiles
        rows, columns = low_rank.update_sides(
            data.given_profiles(profiles), columns, weight_of_ridge
        )
        gains = low_rank.multiply(rows, columns)
        misfit = data.given_gains(gains)
        profiles = np.linalg.solve(misfit.added_to(profile_penalty), misfit.moment.ravel())
        profiles = profiles.reshape(-1, terms)
        # Rescaling a term's three factors to equal norms keeps the fit and lowers the ridge.
        squares = [(side**2).sum(axis=(0, 2)) for side in (rows, columns)]
        norms = np.sqrt([*squares, (profiles * (metric @ profiles)).sum(axis=0)])
        common = np.cbrt(norms.prod(axis=0))
        objective = max(data.energy + misfit(profiles), 0) + 3 * weight_of_ridge * common @ common
        scale = common / np.maximum(norms, 1e-300)
        columns, profiles = columns * scale[1, :, None], profiles * scale[2]
        gains = gains * scale[0] * scale[1]
        return float(objective)

    history, converged = iteration.run(step)
    return data.result(low_rank.fill_unseen(gains, tensor.observed), profiles, history, converged)
