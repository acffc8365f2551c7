"""Ordinary kriging of many columns that share one covariance.

cov(z, z′) = variance × (exp(−‖S (z − z′)‖) + t(z) · t(z′) + nugget × [z = z′]),

with an unknown mean for each column. S is a fitted stretch of the coordinates. t holds the terms
of a trend, if there are any, each scaled by how large its coefficient may plausibly be. See
Cressie, Statistics for Spatial Data (1993).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from beamrecon.core.arrays import Floats, Ints
from beamrecon.core.threads import each
from beamrecon.numerics.gaps import beam_groups, fill_unseen_beams
from beamrecon.numerics.kriging_system import KrigingSystem
from beamrecon.numerics.linear_algebra import invert
from beamrecon.numerics.metrics import PLANAR, Metric
from beamrecon.numerics.tiles import Tiles, split

WHOLE_BELOW = 600  # locations, up to which there is one tile
_LIKELIHOOD_BLOCKS = 8
_SMALL_BLOCK = 256  # locations in one term of the likelihood, in a survey of one tile
_TILED_TOLERANCE = 1e-7  # tiles and blocks are a rougher approximation than this
_LEAST_VARIANCE = 1e-12  # dB², for a survey that is constant
_LOG_NUGGET_START, _LOG_NUGGET_BOUNDS = -2.0, (-12.0, 4.0)


@dataclass(frozen=True)
class Effort:
    """How closely a model follows the exact solution.

    Attributes:
        block: Locations in one term of the likelihood, in a survey of several tiles.
        support: Locations that serve a tile.
        informing: How many of those, the nearest, lower its variances.
        dtype: The precision of predictions. Systems are always solved in double.
    """

    block: int
    support: int
    informing: int
    dtype: type[np.floating]


THOROUGH = Effort(block=256, support=450, informing=450, dtype=np.float64)
# For one of several blended predictors, whose variance only hints at the error.
QUICK = Effort(block=128, support=150, informing=64, dtype=np.float32)


class OrdinaryKriging:
    """Fits (n, columns) values, with NaN for gaps, by restricted maximum likelihood.

    A row of `xy`, and of any points later, holds the metric's coordinates and then the trend's
    terms. Coordinates in the plane are scaled to the data, while any others come in units
    that suit their starting ranges.
    """

    def __init__(
        self,
        xy: Floats,
        values: Floats,
        metric: Metric = PLANAR,
        effort: Effort = THOROUGH,
        alike: Floats | None = None,
    ) -> None:
        """`alike` are more (n, columns) values, which only help to fit the covariance."""
        self._xy, self._values, self._metric, self._effort = xy, values, metric, effort
        self._known, self._is_tiled = ~np.isnan(values), len(xy) > WHOLE_BELOW
        self._is_seen = np.asarray(self._known.any(axis=0))
        self._mean = values.mean(where=self._known) if self._known.any() else np.nan
        self._dimensions = metric.generators.shape[1]
        self._centre = xy.mean(axis=0)
        self._scale = (
            (float(np.sqrt(xy.var(axis=0).sum())) or 1.0) if self._dimensions == 2 else 1.0
        )
        self._blocks = self._likelihood_blocks(
            values if alike is None else np.hstack([values, alike])
        )
        self._parameters, self._variance = np.append(metric.start, _LOG_NUGGET_START), 1.0
        self._stretch = metric.stretch(metric.start)
        if self._blocks:
            bounds = [
                *np.c_[metric.start - metric.most, metric.start + metric.most],
                _LOG_NUGGET_BOUNDS,
            ]
            tolerance = max(metric.tolerance, _TILED_TOLERANCE if self._is_tiled else 0)
            options = {"ftol": tolerance, "gtol": 1e-6}
            fit = minimize(self._cost, self._parameters, jac=True, bounds=bounds, options=options)
            self._cost(fit.x)
        self._tiles = Tiles(self._stretched(xy), effort.support, WHOLE_BELOW)

    def visit_order(self, points: Floats) -> Ints:
        """An order of the points that keeps each tile's together."""
        return self._tiles.visit_order(self._stretched(points))

    def predict(self, points: Floats, with_variance: bool) -> tuple[Floats, Floats]:
        """(m, columns) estimates, and the variances of a new measurement about them if asked."""
        mean, variance = np.zeros((2, len(points), self._values.shape[1]), self._effort.dtype)
        stretched, terms = self._stretched(points), self._terms(points)
        informing = self._effort.informing if self._is_tiled else len(self._xy)
        informing = informing if with_variance else 0

        def predict_tile(tile: tuple[int, Ints]) -> None:
            number, rows = tile
            for used, columns in self._groups(self._tiles.support(number)):
                entries = rows if len(columns) == mean.shape[1] else np.ix_(rows, columns)
                mean[entries], variance[entries] = self._system(used, columns).predict(
                    stretched[rows], terms[rows], informing, self._effort.dtype
                )

        each(predict_tile, self._tiles.assign(stretched))
        variance *= self._variance
        seen = self._is_seen[None]
        return fill_unseen_beams(mean, seen), fill_unseen_beams(variance, seen)

    def held_out(
        self, blocks: Ints, rows: Ints, among: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """`predict` at some surveyed `rows`, each without the locations that share its block.

        With `among`, only those locations serve, all together, so that a block can be any size.
        """
        mean = np.tile(self._mean, (len(rows), self._values.shape[1]))
        variance = np.ones_like(mean)

        def hold_out(support: Ints, own: Ints) -> None:
            for used, columns in self._groups(support):
                asked, places = np.intersect1d(rows[own], used, return_indices=True)[1:]
                if len(asked) and np.ptp(blocks[used]):
                    errors, variances = self._system(used, columns).held_out(blocks[used], places)
                    entries = np.ix_(own[asked], columns)
                    mean[entries] = self._values[np.ix_(used[places], columns)] - errors
                    variance[entries] = variances[:, None]

        if among is not None:
            hold_out(among, np.arange(len(rows)))
        else:
            tiles = self._tiles.assign(self._stretched(self._xy[rows]))
            each(lambda tile: hold_out(self._tiles.support(tile[0]), tile[1]), tiles)
        return mean, self._variance * variance

    def _system(self, rows: Ints, columns: Ints) -> KrigingSystem:
        nodes, values = self._xy[rows], self._values[np.ix_(rows, columns)]
        return KrigingSystem(self._stretched(nodes), self._terms(nodes), values, self._nugget)

    @property
    def _nugget(self) -> float:
        return float(np.exp(self._parameters[-1]))

    def _groups(self, support: Ints) -> list[tuple[Ints, Ints]]:
        """The rows that serve each set of columns. A column absent here draws on its nearest."""
        groups = [(support[rows], columns) for rows, columns in beam_groups(self._known[support])]
        for column in np.flatnonzero(self._is_seen & ~self._known[support].any(axis=0)):
            rows = np.flatnonzero(self._known[:, column])
            gap = np.linalg.norm(self._xy[rows] - self._xy[support].mean(axis=0), axis=1)
            groups.append((rows[np.argsort(gap)[:_SMALL_BLOCK]], np.array([column])))
        return groups

    def _coordinates(self, xy: Floats) -> Floats:
        return (xy - self._centre)[:, : self._dimensions] / self._scale

    def _terms(self, xy: Floats) -> Floats:
        return (xy - self._centre)[:, self._dimensions :]

    def _stretched(self, xy: Floats) -> Floats:
        return self._coordinates(xy) @ self._stretch

    def _likelihood_blocks(self, values: Floats) -> list[tuple[Floats, Floats]]:
        """Positions and complete values of blocks taken as independent, up to a fixed cost."""
        size = self._effort.block if self._is_tiled else _SMALL_BLOCK
        blocks = [
            (tile[rows], columns)
            for tile in split(self._xy[:, :2], size)
            for rows, columns in beam_groups(~np.isnan(values[tile]))
            if len(rows) > 1
        ]
        stride = (
            -(-sum(len(rows) ** 3 for rows, _ in blocks) // (_LIKELIHOOD_BLOCKS * size**3)) or 1
        )
        return [
            (self._xy[rows], values[np.ix_(rows, columns)]) for rows, columns in blocks[::stride]
        ]

    def _cost(self, parameters: Floats) -> tuple[float, Floats]:
        """−2 log likelihood for each value, with the variance at its optimum, and the gradient."""
        self._parameters, metric = parameters, self._metric
        logs, steps = parameters[:-1], 1e-6 * np.eye(len(parameters) - 1)
        self._stretch = metric.stretch(logs)
        sums = each(self._likelihood_sums, self._blocks)
        count = sum(values.size - values.shape[1] for _, values in self._blocks)
        totals = np.sum(sums, axis=0)
        (log_determinant, squares), slopes = totals[:, 0], totals[:, 1:]
        self._variance = squares / count + _LEAST_VARIANCE
        slope = (slopes[0] + slopes[1] / self._variance) / count
        above, below = metric.stretch(2 * np.array([logs + steps, logs - steps]))
        by_log = (above - below).reshape(len(logs), -1) / 2e-6
        departure = logs - metric.start
        cost = np.log(self._variance) + (log_determinant + metric.stiffness @ departure**2) / count
        gradient = by_log @ slope[:-1] + 2 * metric.stiffness * departure / count
        return float(cost), np.append(gradient, slope[-1])

    def _likelihood_sums(self, block: tuple[Floats, Floats]) -> Floats:
        """A row for a block's log determinant, and one for its weighted sum of squares.

        Each has the value, then its derivatives by the matrix S², flattened, and by the log nugget.
        """
        nodes, values = block
        stretched, terms, z = self._stretched(nodes), self._terms(nodes), self._coordinates(nodes)
        distance = cdist(stretched, stretched)
        correlation = np.exp(-distance)
        covariance = correlation + terms @ terms.T if terms.size else correlation.copy()
        covariance.flat[:: len(z) + 1] += self._nugget
        precision, log_determinant = invert(covariance.T)
        row_sums = precision.sum(axis=1)
        precision -= np.outer(row_sums, row_sums / row_sums.sum())
        centred = values - values.mean(axis=0)
        weights = precision @ centred
        distance[distance == 0] = np.inf
        decay = np.divide(correlation, distance, out=correlation)

        def with_slopes(value: float, by_covariance: Floats) -> Floats:
            by_nugget = self._nugget * np.trace(by_covariance)
            pairs = np.multiply(by_covariance, decay, out=by_covariance)
            by_stretch = z.T @ pairs @ z - (z.T * pairs.sum(axis=1)) @ z
            return np.concatenate([[value], by_stretch.ravel(), [by_nugget]])

        return np.stack(
            [
                values.shape[1] * with_slopes(log_determinant + np.log(row_sums.sum()), precision),
                with_slopes(float(np.vdot(centred, weights)), -weights @ weights.T),
            ]
        )
