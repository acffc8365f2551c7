"""Gains of low rank, Gᵣ = Aᵣ Bᵣᵀ. `rows` is A and `columns` is B, each (N, R, L)."""

import numpy as np

from beamrecon.core.arrays import Bools, Floats
from beamrecon.tensor.decomposition import Quadratic, gap_filler


def multiply(rows: Floats, columns: Floats) -> Floats:
    """(N², R) each Aᵣ Bᵣᵀ."""
    return (rows.swapaxes(0, 1) @ columns.transpose(1, 2, 0)).reshape(rows.shape[1], -1).T


def factorise(gains: Floats, size: int, rank: int) -> tuple[Floats, Floats]:
    """A and B of equal norm, from the leading singular vectors of (N², R) gains."""
    left, singular, right = np.linalg.svd(gains.T.reshape(-1, size, size))
    root = np.sqrt(singular[:, :rank, None])
    rows, columns = root * left.swapaxes(1, 2)[:, :rank], root * right[:, :rank]
    return rows.transpose(2, 0, 1), columns.transpose(2, 0, 1)


def update_sides(misfit: Quadratic, columns: Floats, ridge: float) -> tuple[Floats, Floats]:
    """The A that minimises misfit + ridge ‖A‖² for this B, and then the B for that A."""
    size, terms, _ = columns.shape
    gram = misfit.gram.reshape(size, size, terms, terms)
    moment = misfit.moment.reshape(size, size, terms)
    rows = _update_side(gram, moment, columns, ridge)
    return rows, _update_side(gram.swapaxes(0, 1), moment.swapaxes(0, 1), rows, ridge)


def fill_unseen(gains: Floats, observed: Bools) -> Floats:
    """(N², R) gains whose rows and columns without data, which shrink to 0, are interpolated."""
    size, terms = len(observed), gains.shape[1]
    counts = observed.sum(axis=2)
    seen_rows, seen_columns = counts.sum(axis=1) > 0, counts.sum(axis=0) > 0
    seen = gains.T.reshape(terms, size, size)[:, seen_rows][:, :, seen_columns]
    return (gap_filler(seen_rows) @ seen @ gap_filler(seen_columns).T).reshape(terms, -1).T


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
