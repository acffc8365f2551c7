"""The ordinary kriging equations of one set of locations, for a covariance that is given."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.spatial.distance import cdist

from beamrecon.core.arrays import Floats, Ints, chunks
from beamrecon.core.threads import each
from beamrecon.numerics.linear_algebra import cholesky, invert_factored, invert_triangle

_POINTS_AT_ONCE = 512


class KrigingSystem:
    """K = exp(−distance) + T Tᵀ + nugget I, factorised on creation. Its variances are relative.

    Args:
        nodes: (n, D) coordinates, in units of the range.
        terms: (n, T) the trend's terms; T may be 0.
        values: (n, columns), with no gap.
        nugget: The noise's share of the variance.
    """

    def __init__(self, nodes: Floats, terms: Floats, values: Floats, nugget: float) -> None:
        self._nodes, self._terms, self._nugget = nodes, terms, nugget
        covariance = self._covariance(nodes, terms, np.float64)
        covariance.flat[:: len(nodes) + 1] += nugget
        self._factor = cholesky(covariance.T)  # the same matrix, in LAPACK's order
        centre = values.mean(axis=0)
        right = np.column_stack([np.ones(len(nodes)), values - centre])
        solved = cho_solve((self._factor, True), right, check_finite=False)
        self._row_sums = solved[:, 0]  # K⁻¹1
        shift = solved[:, 1:].sum(axis=0) / self._row_sums.sum()
        self._level = centre + shift  # each column's mean
        self._weights = solved[:, 1:] - np.outer(self._row_sums, shift)  # K⁻¹(values − mean)

    def predict(
        self, points: Floats, terms: Floats, informing: int, dtype: type[np.floating]
    ) -> tuple[Floats, Floats]:
        """(m, columns) estimates, and (m, 1) variances of a new measurement.

        The variances count only the first so many nodes as `informing`, and are 0 if that is 0.
        Their cost grows as its square, and nodes behind nearer ones hardly lower them.
        """
        mean = np.empty((len(points), len(self._level)), dtype)
        variance = np.zeros((len(points), 1), dtype)
        # A trend's weights are large and cancel, so its part keeps double precision.
        weights, slopes = self._weights.astype(dtype), self._terms.T @ self._weights
        whiten = self._whitening(len(points), informing, dtype) if informing else None

        def predict_rows(rows: slice) -> None:
            cross = self._covariance(points[rows], terms[rows, :0], dtype)
            mean[rows] = cross @ weights + (self._level + terms[rows] @ slopes)
            if whiten is None:
                return
            if terms.size:
                cross += terms[rows] @ self._terms.T
            whitened = whiten(cross[:, :informing])
            prior = 1 + self._nugget + (terms[rows] ** 2).sum(axis=1)
            of_level = (1 - cross @ self._row_sums.astype(dtype)) ** 2 / self._row_sums.sum()
            explained = np.einsum("mn,mn->m", whitened, whitened)
            variance[rows, 0] = np.maximum(prior - explained + of_level, 0)

        each(predict_rows, chunks(len(points), _POINTS_AT_ONCE))
        return mean, variance

    def held_out(self, blocks: Ints, asked: Ints) -> tuple[Floats, Floats]:
        """(asked, columns) values less their estimates without their (n,) block, and variances.

        With P the precision and w the weights, a block B has the errors P[B, B]⁻¹ w[B].
        """
        precision = invert_factored(self._factor)
        precision -= np.outer(self._row_sums, self._row_sums / self._row_sums.sum())
        errors, variances = np.empty_like(self._weights), np.empty(len(blocks))
        wanted = np.flatnonzero(np.isin(blocks, blocks[asked]))
        wanted = wanted[np.argsort(blocks[wanted], kind="stable")]
        sizes = np.unique(blocks[wanted], return_counts=True)[1]
        for size in np.unique(sizes):  # blocks of one size are inverted together
            held = wanted[np.repeat(sizes == size, sizes)].reshape(-1, size)
            covariance = np.linalg.inv(precision[held[:, :, None], held[:, None]])
            errors[held] = covariance @ self._weights[held]
            variances[held] = covariance.diagonal(axis1=1, axis2=2)
        return errors[asked], variances[asked]

    def _whitening(
        self, points: int, nodes: int, dtype: type[np.floating]
    ) -> Callable[[Floats], Floats]:
        """Multiplies (m, nodes) covariances by L⁻ᵀ. Inverting L pays only for many points."""
        factor = self._factor[:nodes, :nodes].astype(dtype)
        if points < len(factor):
            return lambda cross: solve_triangular(factor, cross.T, lower=True, check_finite=False).T
        inverse = invert_triangle(factor).T
        return lambda cross: cross @ inverse

    def _covariance(self, points: Floats, terms: Floats, dtype: type[np.floating]) -> Floats:
        """(m, n) between points and the nodes."""
        covariance = cdist(points, self._nodes, "sqeuclidean").astype(dtype, copy=False)
        np.sqrt(covariance, out=covariance)
        np.exp(np.negative(covariance, out=covariance), out=covariance)
        if terms.size:
            covariance += terms @ self._terms.T
        return covariance
