"""Ordinary kriging of many columns that share one covariance.

cov(z, z′) = variance × (exp(−‖S (z − z′)‖) + nugget × [z = z′]), with an unknown mean for each
column. S is any symmetric stretch, so the range may differ along and across a street.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from beamrecon.core.arrays import Floats, Ints, chunks
from beamrecon.numerics.gaps import beam_groups, fill_unseen_beams
from beamrecon.numerics.linear_algebra import invert
from beamrecon.numerics.tiles import Tiles, group_rows, split

_BLOCK = 256  # locations in one term of the likelihood
_LIKELIHOOD_WORK = 8 * _BLOCK**3
_TILE_SUPPORT, _WHOLE_BELOW = 450, 600
_POINTS_AT_ONCE = 2048
_LEAST_VARIANCE = 1e-12  # dB², for a survey that is constant
# Of the log inverse range, the two stretches, and the log nugget.
_BOUNDS = ((-5.0, 5.0), (-3.0, 3.0), (-3.0, 3.0), (-12.0, 4.0))
_STRETCH_GENERATORS = np.array([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]], float)


class OrdinaryKriging:
    """Fits (n, columns) values, with NaN for gaps, by restricted maximum likelihood."""

    def __init__(self, xy: Floats, values: Floats) -> None:
        self._xy, self._values = xy, values
        self._known = ~np.isnan(values)
        self._centre = xy.mean(axis=0)
        self._scale = float(np.sqrt(xy.var(axis=0).sum())) or 1.0
        self._blocks = self._likelihood_blocks()
        self._parameters, self._variance = np.array([0.0, 0.0, 0.0, -2.0]), 1.0
        if self._blocks:
            options = {"ftol": 1e-11, "gtol": 1e-6}
            fit = minimize(self._cost, self._parameters, jac=True, bounds=_BOUNDS, options=options)
            self._parameters = fit.x
            self._cost(fit.x)
        self._tiles = Tiles(self._stretched(xy), _TILE_SUPPORT, _WHOLE_BELOW)

    def visit_order(self, points: Floats) -> Ints:
        """An order of the points that keeps each tile's together."""
        return self._tiles.visit_order(self._stretched(points))

    def predict(self, points: Floats, with_variance: bool) -> tuple[Floats, Floats]:
        """(m, columns) estimates, and the variances of a new measurement about them if asked."""
        mean, variance = np.zeros((2, len(points), self._values.shape[1]))
        for support, rows in self._tiles.cover(self._stretched(points)):
            for used, columns in self._groups(support):
                nodes = self._stretched(self._xy[used])
                precision, pull, level, weights = self._solve(used, columns)
                for block in chunks(len(rows), _POINTS_AT_ONCE):
                    cross = np.exp(-cdist(self._stretched(points[rows[block]]), nodes))
                    cells = np.ix_(rows[block], columns)
                    mean[cells] = level + cross @ weights
                    if with_variance:
                        explained = np.einsum("mn,mn->m", cross @ precision, cross)
                        of_level = (1 - cross @ pull) ** 2 / pull.sum()
                        variance[cells] = (1 + self._nugget - explained + of_level)[:, None]
        variance = self._variance * np.maximum(variance, 0)
        return fill_unseen_beams(mean, self._known), fill_unseen_beams(variance, self._known)

    def held_out(self, blocks: Ints, rows: Ints) -> tuple[Floats, Floats]:
        """`predict` at some surveyed `rows`, each without the locations that share its block."""
        mean = np.tile(np.nanmean(self._values[rows]), (len(rows), self._values.shape[1]))
        variance = np.ones_like(mean)
        place = np.full(len(self._xy), -1)
        for support, own in self._tiles.cover(self._stretched(self._xy[rows])):
            place[rows[own]] = own
            for used, columns in self._groups(support):
                precision, pull, _, weights = self._solve(used, columns)
                precision -= np.outer(pull, pull) / pull.sum()
                for held in group_rows(blocks[used]):
                    asked = place[used[held]]
                    if len(held) < len(used) and asked.max() >= 0:
                        # The identity for leaving a block out of a Gaussian process.
                        covariance = np.linalg.inv(precision[held[:, None], held])[asked >= 0]
                        cells = asked[asked >= 0, None], columns
                        measured = self._values[rows[cells[0]], columns]
                        mean[cells] = measured - covariance @ weights[held]
                        variance[cells] = covariance[:, asked >= 0].diagonal()[:, None]
            place[rows[own]] = -1
        return mean, self._variance * variance

    def _solve(self, rows: Ints, columns: Ints) -> tuple[Floats, Floats, Floats, Floats]:
        """K⁻¹, K⁻¹1, each column's mean, and K⁻¹(values − mean)."""
        nodes, values = self._stretched(self._xy[rows]), self._values[np.ix_(rows, columns)]
        precision = invert(self._covariance(cdist(nodes, nodes)))[0]
        pull = precision.sum(axis=1)
        level = pull @ values / pull.sum()
        return precision, pull, level, precision @ (values - level)

    @property
    def sill(self) -> float:
        """The variance of a measurement about the mean."""
        return self._variance * (1 + self._nugget)

    @property
    def _nugget(self) -> float:
        return float(np.exp(self._parameters[3]))

    def _groups(self, support: Ints) -> list[tuple[Ints, Ints]]:
        """The rows that serve each set of columns. A column absent here draws on its nearest."""
        groups = [(support[rows], columns) for rows, columns in beam_groups(self._known[support])]
        for column in np.flatnonzero(self._known.any(axis=0) & ~self._known[support].any(axis=0)):
            rows = np.flatnonzero(self._known[:, column])
            gap = np.linalg.norm(self._xy[rows] - self._xy[support].mean(axis=0), axis=1)
            groups.append((rows[np.argsort(gap)[:_BLOCK]], np.array([column])))
        return groups

    def _stretched(self, xy: Floats) -> Floats:
        return (xy - self._centre) @ _stretch(self._parameters[:3]) / self._scale

    def _covariance(self, distance: Floats) -> Floats:
        return np.exp(-distance) + self._nugget * np.eye(len(distance))

    def _likelihood_blocks(self) -> list[tuple[Floats, Floats]]:
        """Positions and complete values of blocks taken as independent, up to a fixed cost."""
        blocks = [
            (tile[rows], columns)
            for tile in split(self._xy, _BLOCK)
            for rows, columns in beam_groups(self._known[tile])
            if len(rows) > 1
        ]
        stride = -(-sum(len(rows) ** 3 for rows, _ in blocks) // _LIKELIHOOD_WORK) or 1
        return [
            ((self._xy[rows] - self._centre) / self._scale, self._values[np.ix_(rows, columns)])
            for rows, columns in blocks[::stride]
        ]

    def _cost(self, parameters: Floats) -> tuple[float, Floats]:
        """−2 log likelihood for each value, with the variance at its optimum, and the gradient."""
        self._parameters = parameters
        stretch = _stretch(parameters[:3])
        log_determinant = squares = count = 0.0
        # Derivatives of those two sums by the metric S², flattened, and by the log nugget.
        slopes = np.zeros((2, 5))
        for xy, values in self._blocks:
            distance = cdist(xy @ stretch, xy @ stretch)
            covariance = self._covariance(distance)
            precision, block_determinant = invert(covariance)
            pull = precision.sum(axis=1)
            precision -= np.outer(pull, pull) / pull.sum()
            centred = values - values.mean(axis=0)
            weights = precision @ centred
            columns = values.shape[1]
            log_determinant += columns * (block_determinant + np.log(pull.sum()))
            squares += float(np.vdot(centred, weights))
            count += values.size - columns
            decay = -covariance / (2 * np.where(distance > 0, distance, np.inf))
            for slope, outer in zip(
                slopes, (columns * precision, -weights @ weights.T), strict=True
            ):
                pairs = outer * decay
                slope[:4] += 2 * ((xy.T * pairs.sum(axis=1)) @ xy - xy.T @ pairs @ xy).ravel()
                slope[4] += self._nugget * np.trace(outer)
        self._variance = squares / count + _LEAST_VARIANCE
        slope = (slopes[0] + slopes[1] / self._variance) / count
        step = 1e-6 * np.eye(3)
        by_metric = [
            _stretch(2 * (parameters[:3] + h)) - _stretch(2 * (parameters[:3] - h)) for h in step
        ]
        gradient = np.append(np.reshape(by_metric, (3, 4)) @ slope[:4] / 2e-6, slope[4])
        # A weak pull toward a round range, for a straight road that says nothing across itself.
        skew = parameters * [0, 1, 1, 0]
        cost = np.log(self._variance) + (log_determinant + skew @ skew) / count
        return float(cost), gradient + 2 * skew / count


def _stretch(logarithm: Floats) -> Floats:
    """The matrix exponential of a symmetric (2, 2) matrix given by its three coordinates."""
    scales, axes = np.linalg.eigh(np.tensordot(logarithm, _STRETCH_GENERATORS, axes=1))
    return axes * np.exp(scales) @ axes.T
