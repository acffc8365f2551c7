"""The update of G with ρ fixed. Gains are (N², R), row by row of each Gᵣ."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dsbmv
from scipy.linalg.lapack import dpbsv

from beamrecon.core.arrays import Floats, Ints
from beamrecon.core.errors import SolverError
from beamrecon.tensor.decomposition import Observations

_ACTIVE_SET_ROUNDS = 30
_SETTLED = 1e-6  # relative length of a gradient step


class HardToeplitz:
    """G[i, j] = g[|i − j|]. The normal equations are diagonal, so each g is a weighted mean."""

    def __init__(self, data: Observations) -> None:
        self._data = data
        index = np.arange(data.size)
        self._lag = np.abs(index[:, None] - index).ravel()

    def penalty(self, gains: Floats) -> float:
        """The structure is a constraint, and costs nothing."""
        return 0.0

    def update(self, profiles: Floats, gains: Floats) -> Floats:
        """The closed-form minimiser. A lag without data is interpolated."""
        misfit = self._data.given_profiles(profiles)
        weight = np.bincount(self._lag, misfit.gram.ravel())
        moment = np.bincount(self._lag, misfit.moment.ravel())
        seen = np.flatnonzero(weight > 0)
        first_row = np.interp(np.arange(len(weight)), seen, moment[seen] / weight[seen])
        return np.maximum(first_row, 0)[self._lag, None]


class SoftToeplitz:
    """G ≥ 0, with the penalty Σᵣ λ_T Σ(G[i,j] − G[i+1,j+1])² + λ_S ‖G − Gᵀ‖² + λ ‖G‖².

    Entries interact only along a diagonal, and with the opposite diagonal through λ_S. Listed in
    that order, the normal equations are one narrow band.
    """

    def __init__(self, data: Observations, terms: int, weights: tuple[float, float, float]) -> None:
        """`weights` are λ_T, λ_S and λ."""
        self._data = data
        self._order, grams, bands = _penalty_parts(data.size, paired=weights[1] > 0)
        self._matrix = sum(w * gram for w, gram in zip(weights, grams, strict=True) if w)
        row, column = np.divmod(self._order, data.size)
        self._block = np.repeat(np.abs(row - column) if weights[1] else row - column, terms)
        band = np.tensordot(weights, bands, axes=1)
        # LAPACK's lower band: row k holds the k-th subdiagonal, with the R terms interleaved.
        self._band = np.zeros(((len(band) - 1) * terms + 1, data.size**2 * terms), order="F")
        self._band[::terms] = np.repeat(band, terms, axis=1)

    def penalty(self, gains: Floats) -> float:
        """The regularisation terms of the objective."""
        return float(np.vdot(gains, self._matrix @ gains))

    def update(self, profiles: Floats, gains: Floats) -> Floats:
        """The minimiser, by a primal-dual active set that starts from the zeros of `gains`."""
        misfit, terms = self._data.given_profiles(profiles), gains.shape[1]
        band, gram = self._band.copy(order="F"), misfit.gram.take(self._order, 0)
        for row, column in zip(*np.tril_indices(terms), strict=True):
            band[row - column, column::terms] += gram[:, row, column]
        moment = misfit.moment.take(self._order, 0).ravel()
        start = gains.take(self._order, 0).ravel()
        updated = np.empty_like(gains)
        updated[self._order] = _nonnegative_solve(band, moment, start, self._block).reshape(
            -1, terms
        )
        return updated


class ProximalGradient(SoftToeplitz):
    """The paper's solver for the same problem: gradient steps, each projected onto G ≥ 0."""

    def __init__(
        self, data: Observations, terms: int, weights: tuple[float, float, float], steps: int
    ) -> None:
        super().__init__(data, terms, weights)
        self._steps = steps
        self._penalty_norm = abs(self._matrix).sum(axis=1).max()

    def update(self, profiles: Floats, gains: Floats) -> Floats:
        """Step until G stops moving, with the gradient taken over the observed entries."""
        design, values = self._data.design(profiles)
        adjoint = design.T.tocsr()
        # One over a bound on the gradient's Lipschitz constant.
        weight = (adjoint**2).sum(axis=1).reshape(gains.shape).sum(axis=1)
        length = 1 / (weight.max() + self._penalty_norm)
        for _ in range(self._steps):
            gradient = (adjoint @ (design @ gains.ravel() - values)).reshape(gains.shape)
            before, gains = gains, np.maximum(gains - length * (gradient + self._matrix @ gains), 0)
            if np.linalg.norm(gains - before) <= _SETTLED * np.linalg.norm(gains):
                break
        return gains


def _nonnegative_solve(band: Floats, moment: Floats, start: Floats, block: Ints) -> Floats:
    """Minimise vᵀAv − 2 momentᵀv over v ≥ 0, for A in lower band storage.

    A couples entries only within a `block`, so a round solves just the blocks that still change.
    """
    solution, free, rows = start.copy(), start > 0, np.arange(len(start))
    part, offsets = band, np.arange(1, len(band))[:, None]
    for _ in range(_ACTIVE_SET_ROUNDS):
        target, held = moment[rows], np.flatnonzero(~free[rows])
        reduced = part.copy(order="F")
        reduced[1:, held] = 0
        reduced[offsets, np.maximum(held - offsets, -1)] = 0  # the last column's tail is padding
        values, failed = dpbsv(reduced, target * free[rows], lower=1, overwrite_ab=1)[1:]
        if failed:
            raise SolverError("The update of G is singular. Raise method.ridge.")
        solution[rows] = values
        wrong = values < 0
        if held.size:
            wrong[held] = _band_times(part, values)[held] < target[held]
        if not wrong.any():
            return solution
        free[rows[wrong]] ^= True
        rows = rows[np.isin(block[rows], block[rows[wrong]], kind="table")]
        part = band.T.take(rows, axis=0).T
    # The sets can cycle. The best point on the way to the last one still never goes uphill.
    direction = np.maximum(solution, 0) - start
    curvature = direction @ _band_times(band, direction)
    slope = direction @ (moment - _band_times(band, start))
    return start + np.clip(slope / (curvature + 1e-300), 0, 1) * direction


def _band_times(band: Floats, vector: Floats) -> Floats:
    return dsbmv(len(band) - 1, 1.0, band, vector, lower=1)


@lru_cache(maxsize=2)
def _penalty_parts(size: int, paired: bool) -> tuple[Ints, list[sparse.csr_array], Floats]:
    """The banded order of G's entries, and each penalty's matrix, whole and as a lower band."""
    row, column = np.divmod(np.arange(size**2), size)
    lag = row - column
    order = np.lexsort((lag, np.minimum(row, column), np.abs(lag) if paired else lag))
    entry = np.arange(size**2).reshape(size, size)
    identity = sparse.eye_array(size**2, format="csr")
    shift = identity[entry[:-1, :-1].ravel()] - identity[entry[1:, 1:].ravel()]
    swap = identity - identity[entry.T.ravel()]
    grams = [(difference.T @ difference).tocsr() for difference in (shift, swap, identity)]
    bands = [
        [np.pad(gram[order][:, order].diagonal(-k), (0, k)) for k in range(3 if paired else 2)]
        for gram in grams
    ]
    return order, grams, np.array(bands)
