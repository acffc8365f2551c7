"""Ordinary kriging of many columns that share one covariance.

cov(z, z′) = variance × (exp(−‖S (z − z′)‖) + t(z) · t(z′) + nugget × [z = z′]),

with an unknown mean for each column. S is a fitted stretch of the coordinates. t holds the terms
of a trend, if there are any, each scaled by how large its coefficient may plausibly be.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from beamrecon.core.arrays import Floats, Ints, chunks
from beamrecon.numerics.gaps import beam_groups, fill_unseen_beams
from beamrecon.numerics.linear_algebra import invert
from beamrecon.numerics.metrics import PLANAR, Metric
from beamrecon.numerics.tiles import Tiles, group_rows, split

_BLOCK = 256  # locations in one term of the likelihood
_LIKELIHOOD_WORK = 8 * _BLOCK**3
_TILE_SUPPORT, WHOLE_BELOW = 450, 600
_POINTS_AT_ONCE = 2048
_LEAST_VARIANCE = 1e-12  # dB², for a survey that is constant
_LOG_NUGGET_START, _LOG_NUGGET_BOUNDS = -2.0, (-12.0, 4.0)


class OrdinaryKriging:
    """Fits (n, columns) values, with NaN for gaps, by restricted maximum likelihood.

    A row of `xy`, and of any points later, holds the metric's coordinates and then the trend's
    terms. Coordinates in the plane are scaled to the data, while any others come in units
    that suit their starting ranges.
    """

    def __init__(self, xy: Floats, values: Floats, metric: Metric = PLANAR) -> None:
        self._xy, self._values, self._metric = xy, values, metric
        self._known = ~np.isnan(values)
        self._dimensions = metric.generators.shape[1]
        self._centre = xy.mean(axis=0)
        self._scale = (
            (float(np.sqrt(xy.var(axis=0).sum())) or 1.0) if self._dimensions == 2 else 1.0
        )
        self._blocks = self._likelihood_blocks()
        self._parameters, self._variance = np.append(metric.start, _LOG_NUGGET_START), 1.0
        if self._blocks:
            bounds = [
                *np.c_[metric.start - metric.most, metric.start + metric.most],
                _LOG_NUGGET_BOUNDS,
            ]
            options = {"ftol": metric.tolerance, "gtol": 1e-6}
            fit = minimize(self._cost, self._parameters, jac=True, bounds=bounds, options=options)
            self._cost(fit.x)
        self._tiles = Tiles(self._stretched(xy), _TILE_SUPPORT, WHOLE_BELOW)

    def visit_order(self, points: Floats) -> Ints:
        """An order of the points that keeps each tile's together."""
        return self._tiles.visit_order(self._stretched(points))

    def predict(self, points: Floats, with_variance: bool) -> tuple[Floats, Floats]:
        """(m, columns) estimates, and the variances of a new measurement about them if asked."""
        mean, variance = np.zeros((2, len(points), self._values.shape[1]))
        for support, rows in self._tiles.cover(self._stretched(points)):
            for used, columns in self._groups(support):
                precision, row_sums, level, weights = self._solve(used, columns)
                for block in chunks(len(rows), _POINTS_AT_ONCE):
                    asked = points[rows[block]]
                    cross = self._correlation(asked, self._xy[used])
                    cells = np.ix_(rows[block], columns)
                    mean[cells] = level + cross @ weights
                    if with_variance:
                        prior = 1 + self._nugget + (self._terms(asked) ** 2).sum(axis=1)
                        explained = np.einsum("mn,mn->m", cross @ precision, cross)
                        of_level = (1 - cross @ row_sums) ** 2 / row_sums.sum()
                        variance[cells] = (prior - explained + of_level)[:, None]
        variance = self._variance * np.maximum(variance, 0)
        return fill_unseen_beams(mean, self._known), fill_unseen_beams(variance, self._known)

    def held_out(
        self, blocks: Ints, rows: Ints, among: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """`predict` at some surveyed `rows`, each without the locations that share its block.

        With `among`, only those locations serve, all together, so that a block can be any size.
        """
        mean = np.tile(np.nanmean(self._values), (len(rows), self._values.shape[1]))
        variance = np.ones_like(mean)
        place = np.full(len(self._xy), -1)
        whole = [(among, np.arange(len(rows)))] if among is not None else None
        for support, own in whole or self._tiles.cover(self._stretched(self._xy[rows])):
            place[rows[own]] = own
            for used, columns in self._groups(support):
                precision, row_sums, _, weights = self._solve(used, columns)
                precision -= np.outer(row_sums, row_sums) / row_sums.sum()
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
        """K⁻¹, its row sums K⁻¹1, each column's mean, and K⁻¹(values − mean)."""
        nodes, values = self._xy[rows], self._values[np.ix_(rows, columns)]
        precision = invert(self._correlation(nodes, nodes) + self._nugget * np.eye(len(rows)))[0]
        row_sums = precision.sum(axis=1)
        level = row_sums @ values / row_sums.sum()
        return precision, row_sums, level, precision @ (values - level)

    @property
    def _nugget(self) -> float:
        return float(np.exp(self._parameters[-1]))

    def _groups(self, support: Ints) -> list[tuple[Ints, Ints]]:
        """The rows that serve each set of columns. A column absent here draws on its nearest."""
        groups = [(support[rows], columns) for rows, columns in beam_groups(self._known[support])]
        for column in np.flatnonzero(self._known.any(axis=0) & ~self._known[support].any(axis=0)):
            rows = np.flatnonzero(self._known[:, column])
            gap = np.linalg.norm(self._xy[rows] - self._xy[support].mean(axis=0), axis=1)
            groups.append((rows[np.argsort(gap)[:_BLOCK]], np.array([column])))
        return groups

    def _coordinates(self, xy: Floats) -> Floats:
        return (xy - self._centre)[:, : self._dimensions] / self._scale

    def _terms(self, xy: Floats) -> Floats:
        return (xy - self._centre)[:, self._dimensions :]

    def _stretched(self, xy: Floats) -> Floats:
        return self._coordinates(xy) @ self._metric.stretch(self._parameters[:-1])

    def _correlation(self, first: Floats, second: Floats) -> Floats:
        correlation = cdist(self._stretched(first), self._stretched(second))
        np.exp(np.negative(correlation, out=correlation), out=correlation)
        if first.shape[1] > self._dimensions:
            correlation += self._terms(first) @ self._terms(second).T
        return correlation

    def _likelihood_blocks(self) -> list[tuple[Floats, Floats]]:
        """Positions and complete values of blocks taken as independent, up to a fixed cost."""
        blocks = [
            (tile[rows], columns)
            for tile in split(self._xy[:, :2], _BLOCK)
            for rows, columns in beam_groups(self._known[tile])
            if len(rows) > 1
        ]
        stride = -(-sum(len(rows) ** 3 for rows, _ in blocks) // _LIKELIHOOD_WORK) or 1
        return [
            (self._xy[rows], self._values[np.ix_(rows, columns)])
            for rows, columns in blocks[::stride]
        ]

    def _cost(self, parameters: Floats) -> tuple[float, Floats]:
        """−2 log likelihood for each value, with the variance at its optimum, and the gradient."""
        self._parameters, metric = parameters, self._metric
        log_determinant = squares = count = 0.0
        # Derivatives of those two sums by the matrix S², flattened, and by the log nugget.
        slopes = np.zeros((2, self._dimensions**2 + 1))
        for nodes, values in self._blocks:
            stretched, terms, z = (
                self._stretched(nodes),
                self._terms(nodes),
                self._coordinates(nodes),
            )
            distance = cdist(stretched, stretched)
            correlation = np.exp(-distance)
            precision, block_determinant = invert(
                correlation + terms @ terms.T + self._nugget * np.eye(len(z))
            )
            row_sums = precision.sum(axis=1)
            precision -= np.outer(row_sums, row_sums) / row_sums.sum()
            centred = values - values.mean(axis=0)
            weights = precision @ centred
            columns = values.shape[1]
            log_determinant += columns * (block_determinant + np.log(row_sums.sum()))
            squares += float(np.vdot(centred, weights))
            count += values.size - columns
            decay = -correlation / (2 * np.where(distance > 0, distance, np.inf))
            for slope, outer in zip(
                slopes, (columns * precision, -weights @ weights.T), strict=True
            ):
                pairs = outer * decay
                slope[:-1] += 2 * ((z.T * pairs.sum(axis=1)) @ z - z.T @ pairs @ z).ravel()
                slope[-1] += self._nugget * np.trace(outer)
        self._variance = squares / count + _LEAST_VARIANCE
        slope = (slopes[0] + slopes[1] / self._variance) / count
        logs = parameters[:-1]
        by_log = [
            (metric.stretch(2 * (logs + h)) - metric.stretch(2 * (logs - h))).ravel() / 2e-6
            for h in 1e-6 * np.eye(len(logs))
        ]
        departure = logs - metric.start
        cost = np.log(self._variance) + (log_determinant + metric.stiffness @ departure**2) / count
        gradient = np.array(by_log) @ slope[:-1] + 2 * metric.stiffness * departure / count
        return float(cost), np.append(gradient, slope[-1])
