"""Kriging as the mast sees the ground, about a physical trend; and plain kriging beside it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from beamrecon.core.arrays import Floats, Ints
from beamrecon.core.source import Source
from beamrecon.core.threads import each
from beamrecon.methods.gridless.level_trend import LevelTrend
from beamrecon.methods.gridless.predictions import Predictions
from beamrecon.methods.gridless.trend import Trend
from beamrecon.methods.hold_out import HoldOut
from beamrecon.numerics.metrics import PLANAR, Metric
from beamrecon.numerics.ordinary_kriging import QUICK, WHOLE_BELOW, OrdinaryKriging

# A shadow is a wedge: short in bearing, and long in distance. One noisy level a location cannot
# settle more than the wedge's size.
_WEDGE_DEPTH = 0.3
_LEVEL_METRIC = Metric.by_groups([3], [1.0])
# The shape has a range in position, bearing, log distance, and the sines across and down.
_SHAPE_METRIC = Metric.by_groups([2, 2, 1, 1, 1], [0.0, 0.0, -1.0, 1.0, 0.0])
_PLAIN_METRIC = replace(PLANAR, tolerance=1e-7)

Kriged = tuple[Floats, Floats]  # (m, columns) estimates and their variances


class PolarKriging:
    """Gives two levels, by wedges and plain, and three shapes: about the trend, polar and plain."""

    def __init__(
        self, source: Source, xy: Floats, power_db: Floats, trend: Trend, level_trend: LevelTrend
    ) -> None:
        """From complete (n, beams) powers."""
        self._source, self._trend, self._level_trend = source, trend, level_trend
        self._unit = float(np.sqrt(np.mean(source.distance(xy) ** 2)))
        self._is_tiled = len(xy) > WHOLE_BELOW
        level_db = power_db.mean(axis=1, keepdims=True)
        wedge, polar, plain = self._coordinates(xy)
        inputs = [
            (wedge, level_db - self._level_trend_db(xy), _LEVEL_METRIC),
            (plain, power_db, _PLAIN_METRIC),
        ]
        if power_db.shape[1] > 1:
            shape_db = power_db - level_db
            both = np.hstack([shape_db - trend.shape(trend(xy)), shape_db])
            inputs.append((polar, both, _SHAPE_METRIC))
        self._models = each(lambda given: OrdinaryKriging(*given, effort=QUICK), inputs)

    def visit_order(self, xy: Floats) -> Ints:
        """An order of the points that keeps neighbours together."""
        return self._models[1].visit_order(self._source.local(xy))

    def krige(self, xy: Floats, with_variance: bool) -> list[Kriged]:
        """Each model at any points. Many at once cost least, as a tile is solved for each call."""
        wedge, polar, plain = self._coordinates(xy)
        inputs = zip(self._models, (wedge, plain, polar), strict=False)
        return each(lambda pair: pair[0].predict(pair[1], with_variance), inputs)

    def held_out(self, xy: Floats, trend_db: Floats, trial: HoldOut) -> Predictions:
        """At a hold-out's judges, whose positions are `xy`."""
        return self.assembled(
            xy,
            trend_db,
            each(lambda m: m.held_out(trial.blocks, trial.judges, trial.among), self._models),
        )

    def assembled(self, xy: Floats, trend_db: Floats, results: list[Kriged]) -> Predictions:
        """The rivals at some points, from the trend and what `krige` gave there."""
        (residual_db, level_variance), (plain_db, plain_variance), *polar = results
        both_db, shape_variance = polar[0] if polar else np.zeros((2, len(xy), 2))
        about_trend_db, polar_db = np.hsplit(both_db, 2)
        return Predictions.of(
            [(self._level_trend_db(xy) + residual_db)[:, 0], plain_db.mean(axis=1)],
            [self._trend.shape(trend_db) + about_trend_db, polar_db, plain_db],
            [level_variance, plain_variance[:, :1], shape_variance[:, :1]],
        )

    def _coordinates(self, xy: Floats) -> tuple[Floats, Floats, Floats]:
        """For the level, with its trend's terms; for the shape; and for plain kriging."""
        source = self._source
        local, decay = source.local(xy), np.log(source.distance(xy) + 0.02 * self._unit)
        # Right under the mast a bearing means nothing, so it fades there.
        bearing = local / np.sqrt(
            (local**2).sum(axis=1, keepdims=True) + (source.height / 3) ** 2 + 1
        )
        terms = [] if self._is_tiled else [self._level_trend.unfitted(xy)[1]]
        wedge = np.column_stack([bearing, _WEDGE_DEPTH * decay, *terms])
        polar = np.column_stack([local / self._unit, bearing, decay, source.direction(xy)[:, 1:]])
        return wedge, polar, local

    def _level_trend_db(self, xy: Floats) -> Floats:
        """(m, 1). A tile sees too little of the trend to fit it, so there it comes fitted."""
        return (self._level_trend(xy) if self._is_tiled else self._level_trend.unfitted(xy)[0])[
            :, None
        ]
