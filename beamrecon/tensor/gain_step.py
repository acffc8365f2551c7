"""The update of G with ρ fixed. Gains are (N², R), row by row of each Gᵣ."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dsbmv
from scipy.linalg.lapack import dpbsv

from beamrecon.core.arrays import Bools, Floats, Ints
from beamrecon.core.errors import SolverError
from beamrecon.core.messages import Setting
from beamrecon.tensor.decomposition import Observations

_ACTIVE_SET_ROUNDS = 30
_SETTLED = 1e-6  # relative length of a gradient step


def lags(size: int) -> Ints:
    """(N²,) |i − j| for each entry of G."""
    index = np.arange(size)
    return np.abs(index[:, None] - index).ravel()


def gain_penalty(size: int, weights: tuple[float, float, float]) -> sparse.csr_array:
    """(N², N²) P, where gᵀPg = λ_T Σ(G[i,j] − G[i+1,j+1])² + λ_S ‖G − Gᵀ‖² + λ ‖G‖²."""
    grams = _penalty_parts(size, paired=weights[1] > 0)[1]
    terms = (weight * gram for weight, gram in zip(weights, grams, strict=True) if weight)
    return sum(terms, sparse.csr_array((size**2, size**2)))


class HardToeplitz:
    """G[i, j] = g[|i − j|]. The normal equations are diagonal, so each g is a weighted mean."""

    def __init__(self, data: Observations) -> None:
        self._data = data
        self._lag = lags(data.size)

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
        self._order, _, bands = _penalty_parts(data.size, paired=weights[1] > 0)
        self._matrix = gain_penalty(data.size, weights)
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
    """Minimise vᵀAv − 2 bᵀv over v ≥ 0, by a primal-dual active set.

    Each round guesses which entries are free, holds the others at 0, and solves for the free ones.
    The guess is right if no free entry is negative and no held entry would lower the objective by
    rising. Otherwise those entries change sides for the next round.

    Args:
        band: (bandwidth, n) A, in LAPACK's lower band storage.
        moment: (n,) b.
        start: (n,) the last solution, whose zeros are the first guess.
        block: (n,) labels. A couples only entries with the same label, so a block whose guess was
            right is left out of later rounds.
    """
    solution, free = start.copy(), start > 0
    unsettled, unsettled_band = np.arange(len(start)), band
    for _ in range(_ACTIVE_SET_ROUNDS):
        target, is_free = moment[unsettled], free[unsettled]
        values = _solve_free_entries(unsettled_band, target, is_free)
        solution[unsettled] = values

        wrong_side = values < 0
        if not is_free.all():
            gradient = _band_times(unsettled_band, values) - target
            wrong_side |= ~is_free & (gradient < 0)
        if not wrong_side.any():
            return solution

        switching = unsettled[wrong_side]
        free[switching] = ~free[switching]
        unsettled = unsettled[np.isin(block[unsettled], block[switching], kind="table")]
        unsettled_band = band.T.take(unsettled, axis=0).T  # in Fortran order, as LAPACK wants
    # The guesses can cycle. The best point on the way to the last one still never goes uphill.
    return _best_on_segment(band, moment, start, np.maximum(solution, 0))


def _solve_free_entries(band: Floats, moment: Floats, free: Bools) -> Floats:
    """Solve Av = b in the `free` entries, with the others held at 0.

    A held entry keeps only its diagonal and gets b = 0, so the matrix keeps its band.
    """
    held, decoupled = np.flatnonzero(~free), band.copy(order="F")
    # band[k, j] is A[j + k, j]. So column j of A is band[1:, j], and row j is band[k, j − k].
    k = np.arange(1, len(band))[:, None]
    decoupled[1:, held] = 0
    decoupled[k, np.maximum(held - k, -1)] = 0  # where j < k, this hits the last column's padding
    _, values, failed = dpbsv(decoupled, moment * free, lower=1, overwrite_ab=1)
    if failed:
        raise SolverError("The update of G is singular. Raise ", Setting("ridge"), ".")
    return values


def _best_on_segment(band: Floats, moment: Floats, start: Floats, end: Floats) -> Floats:
    """The point between `start` and `end` at which vᵀAv − 2 bᵀv is least."""
    direction = end - start
    curvature = direction @ _band_times(band, direction)
    descent = direction @ (moment - _band_times(band, start))
    return start + np.clip(descent / (curvature + 1e-300), 0, 1) * direction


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
