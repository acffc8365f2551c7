"""Gaussian processes whose covariance is a sum of exponentials, with a prior on its parameters.

Unlike `ordinary_kriging`, they can have several ranges at once, a term that only points with the
same label share, and a noise that differs from row to row. See Rasmussen and Williams, Gaussian
Processes for Machine Learning (2006), chapters 2 and 5.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from beamrecon.core.arrays import Floats, Ints
from beamrecon.core.threads import each, kept
from beamrecon.numerics.linear_algebra import cholesky, invert, invert_factored, invert_triangle
from beamrecon.numerics.tiles import group_rows

_PRIOR_FREEDOM = 10  # of Student's t, so that data unlike any seen before can overrule the prior
_WIDEST_LOG = 5.0  # by which a parameter may leave the prior's mean
_TOLERANCE = 1e-7  # of the cost: parameters then move smoothly with the data


class Term(NamedTuple):
    """amplitude² × exp(−distance), with each group of columns in units of its own range.

    Attributes:
        groups: The points' columns that each range applies to.
        label: A column in which two points must agree to share the term, if there is one.
    """

    groups: tuple[tuple[int, ...], ...]
    label: int | None = None


@dataclass(frozen=True, eq=False)
class Covariance:
    """A sum of terms, and noises.

    Attributes:
        terms: The terms.
        logs: The logarithms of each term's amplitude and ranges in turn, and then of each noise's.
    """

    terms: Sequence[Term]
    logs: Floats

    @property
    def variance(self) -> float:
        """At one point, without noise."""
        return float(sum(own[0] ** 2 for _, own in self.parts()))

    @property
    def noise_variances(self) -> Floats:
        """(noises,)."""
        return np.exp(2 * self.logs[sum(1 + len(term.groups) for term in self.terms) :])

    def parts(self) -> Iterator[tuple[Term, Floats]]:
        """Each term, with its amplitude and ranges."""
        values = iter(np.exp(self.logs))
        for term in self.terms:
            yield term, np.array([next(values) for _ in range(1 + len(term.groups))])

    def of_term(self, place: int, first: Floats, second: Floats, dtype: type = float) -> Floats:
        """(m, n) one term between two sets of points, whatever their labels."""
        term, (amplitude, *ranges) = list(self.parts())[place]
        columns = np.concatenate(term.groups)
        scale = np.repeat(ranges, [len(group) for group in term.groups])
        squares = cdist(first[:, columns] / scale, second[:, columns] / scale, "sqeuclidean")
        distance = np.sqrt(squares, dtype=dtype)
        return np.exp(np.subtract(2 * float(np.log(amplitude)), distance, out=distance), distance)

    def among(self, points: Floats, noise_shares: Floats) -> Floats:
        """(n, n) of measurements, each with its (n, noises) shares of the noises' variances."""
        total = np.diag(noise_shares @ self.noise_variances)
        for place, term in enumerate(self.terms):
            total += self.of_term(place, points, points) * _agreement(term, points)
        return total


class Block(NamedTuple):
    """Measurements that the likelihood takes as independent of any others.

    Attributes:
        points: (n, coordinates).
        values: (n, columns), less their prior mean. The columns are independent too.
        noise_shares: (n, noises).
        trend: (n, terms) of a linear trend, each times the deviation of its coefficient.
    """

    points: Floats
    values: Floats
    noise_shares: Floats
    trend: Floats


class Likelihood:
    """The posterior of a covariance's `logs`, under a prior with that mean and covariance."""

    def __init__(
        self, terms: Sequence[Term], blocks: Sequence[Block], mean: Floats, spread: Floats
    ) -> None:
        self._terms, self._mean, self._precision = terms, mean, np.linalg.inv(spread)
        self._blocks = [(block, [_separations(t, block.points) for t in terms]) for block in blocks]

    def most_likely(self) -> Covariance:
        """Its mode."""
        bounds = np.c_[self._mean - _WIDEST_LOG, self._mean + _WIDEST_LOG]
        fit = minimize(self.cost, self._mean, jac=True, bounds=bounds, options={"ftol": _TOLERANCE})
        return Covariance(self._terms, fit.x)

    def cost(self, logs: Floats) -> tuple[float, Floats]:
        """−log posterior, apart from a constant, and its gradient."""

        def of_block(own: tuple[Block, list]) -> Floats:
            values = own[0].values
            matrix, slopes = self._with_slopes(logs, *own)
            precision, log_determinant = invert(matrix.T)
            weights = precision @ values
            by_matrix = values.shape[1] * precision - weights @ weights.T
            by_log = [
                np.vdot(by_matrix if s.ndim == 2 else by_matrix.diagonal(), s) for s in slopes
            ]
            return np.r_[values.shape[1] * log_determinant + np.vdot(values, weights), by_log] / 2

        total = np.sum(each(of_block, self._blocks), axis=0)
        pull = self._precision @ (logs - self._mean)
        room, count = _PRIOR_FREEDOM + pull @ (logs - self._mean), _PRIOR_FREEDOM + len(logs)
        return float(total[0] + count / 2 * np.log(room)), total[1:] + count / room * pull

    def spread(self, logs: Floats) -> Floats:
        """The covariance of the logs about their mode, from the Fisher information."""
        information = self._precision.copy()
        for block, separations in self._blocks:
            matrix, slopes = self._with_slopes(logs, block, separations)
            precision = invert(matrix.T)[0]
            own = [precision @ s if s.ndim == 2 else precision * s for s in slopes]
            products = np.array([[np.vdot(a, b.T) for a in own] for b in own])
            information += block.values.shape[1] / 2 * products
        return np.linalg.inv(information)

    def _with_slopes(
        self, logs: Floats, block: Block, separations: list[tuple[list[Floats], Floats | float]]
    ) -> tuple[Floats, list[Floats]]:
        """The block's matrix, and its derivative by each log: for a noise, only the diagonal."""
        covariance = Covariance(self._terms, logs)
        matrix, slopes = block.trend @ block.trend.T, []
        for (_, own), (squares, agreement) in zip(covariance.parts(), separations, strict=True):
            scaled = [square / size**2 for square, size in zip(squares, own[1:], strict=True)]
            distance = np.sqrt(sum(scaled[1:], scaled[0]))
            term = np.exp(-distance) * (own[0] ** 2 * agreement)
            decay = term / (distance + 1e-30)
            slopes += [2 * term, *(np.multiply(square, decay, out=square) for square in scaled)]
            matrix += term
        noises = block.noise_shares * covariance.noise_variances
        matrix.flat[:: len(matrix) + 1] += noises.sum(axis=1)
        return matrix, [*slopes, *(2 * noises.T)]


class Measured:
    """The (n, n) covariance of some measurements, factorised on creation."""

    def __init__(self, matrix: Floats) -> None:
        self._factor = cholesky(matrix.T)  # the same matrix, in LAPACK's order
        self.log_determinant = 2 * float(np.log(self._factor.diagonal()).sum())

    @kept
    def whitening(self) -> Floats:
        """(n, n) W, for which W @ values has independent entries of variance 1."""
        return invert_triangle(self._factor)

    def weights(self, values: Floats) -> Floats:
        """(n, columns), which a point's covariances with the measurements turn into estimates."""
        return cho_solve((self._factor, True), values, check_finite=False)

    def explained(self, cross: Floats) -> Floats:
        """(m,) the variance that they take off points with these (m, n) covariances."""
        whitened = cross @ self.whitening.T.astype(cross.dtype)
        return np.einsum("mn,mn->m", whitened, whitened)

    def held_out(self, values: Floats, blocks: Ints) -> tuple[Floats, Floats]:
        """(n, columns) values less their estimates without their (n,) block, and (n,) variances."""
        precision = invert_factored(self._factor)
        weights, variance = precision @ values, 1 / precision.diagonal()
        errors = weights * variance[:, None]
        for rows in group_rows(blocks):
            if len(rows) > 1:
                covariance = np.linalg.inv(precision[np.ix_(rows, rows)])
                errors[rows], variance[rows] = covariance @ weights[rows], covariance.diagonal()
        return errors, variance


def _agreement(term: Term, points: Floats) -> Floats | float:
    return 1.0 if term.label is None else 1.0 * (points[:, [term.label]] == points[:, term.label])


def _separations(term: Term, points: Floats) -> tuple[list[Floats], Floats | float]:
    squares = [cdist(points[:, group], points[:, group], "sqeuclidean") for group in term.groups]
    return squares, _agreement(term, points)
