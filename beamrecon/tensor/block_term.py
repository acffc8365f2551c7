"""The baseline without a Toeplitz prior: rank-(L, L, 1) terms, Gᵣ = Aᵣ Bᵣᵀ."""

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.tensor.binning import PolarTensor
from beamrecon.tensor.decomposition import Decomposition, Iteration, Observations, gap_filler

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
    """
    data = Observations(tensor)
    size, rank = data.size, min(rank, data.size)
    # Smooth, distinct profiles, and the leading singular vectors of the G that they imply.
    profiles = np.cos(np.pi * data.reach[:, None] * np.arange(terms)) / np.sqrt(len(data.reach))
    misfit = data.given_profiles(profiles)
    weight = np.einsum("nrr->nr", misfit.gram)
    rough = misfit.moment / (weight + 0.1 * weight.mean())
    _, spread, right = np.linalg.svd(rough.T.reshape(terms, size, size))
    columns = (np.sqrt(spread[:, :rank, None]) * right[:, :rank]).transpose(2, 0, 1)  # (N, R, L)
    gains = rough
    weight_of_ridge = ridge * float(np.sqrt(weight.mean()))
    metric = np.eye(len(profiles)) + smoothness * data.curvature()
    profile_penalty = weight_of_ridge * np.kron(metric, np.eye(terms))

    def step() -> float:
        nonlocal columns, gains, profiles
        misfit = data.given_profiles(profiles)
        gram = misfit.gram.reshape(size, size, terms, terms)
        moment = misfit.moment.reshape(size, size, terms)
        rows = _update_side(gram, moment, columns, weight_of_ridge)
        columns = _update_side(gram.swapaxes(0, 1), moment.swapaxes(0, 1), rows, weight_of_ridge)
        gains = (rows.swapaxes(0, 1) @ columns.transpose(1, 2, 0)).reshape(terms, -1).T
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
    counts = tensor.observed.sum(axis=2)
    seen_rows, seen_columns = counts.sum(axis=1) > 0, counts.sum(axis=0) > 0
    seen = gains.T.reshape(terms, size, size)[:, seen_rows][:, :, seen_columns]
    filled = gap_filler(seen_rows) @ seen @ gap_filler(seen_columns).T
    return data.result(filled.reshape(terms, -1).T, profiles, history, converged)


def _update_side(gram: Floats, moment: Floats, other: Floats, ridge: float) -> Floats:
    """(N, R, L) the factor along the first axis of `gram` and `moment`, given the other."""
    size, terms, rank = other.shape
    normal = np.empty((size, terms, rank, terms, rank))
    for r, s in np.ndindex(terms, terms):
        normal[:, r, :, s] = (gram[:, None, :, r, s] * other[:, r].T) @ other[:, s]
    target = (moment.transpose(2, 0, 1) @ other.swapaxes(0, 1)).swapaxes(0, 1)
    unknowns = terms * rank
    ridged = normal.reshape(size, unknowns, unknowns) + ridge * np.eye(unknowns)
    return np.linalg.solve(ridged, target.reshape(size, unknowns, 1)).reshape(other.shape)
