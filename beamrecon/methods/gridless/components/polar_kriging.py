"""Kriging in bearing and distance from the mast, of what the physical trends leave."""

from __future__ import annotations

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.components.interface import Component, Estimate, Prior
from beamrecon.methods.gridless.propagation import Propagation, Query
from beamrecon.methods.gridless.propagation.levels import LevelAndShapeKriging, shape_of
from beamrecon.methods.hold_out import HoldOut
from beamrecon.numerics.metrics import Metric
from beamrecon.numerics.ordinary_kriging import WHOLE_BELOW

# Radians of bearing that an e-fold of distance is worth: a shadow is a long and narrow wedge.
_WEDGE_DEPTH = 0.3
_NEAR_SHARE = 0.02  # of the typical distance, added so that the logarithm is finite at the mast
# Starting log rates of decay. One noisy level a location cannot settle more than the wedge's size.
_LEVEL_METRIC = Metric.by_groups([3], [1.0])
# The shape has a rate in position, bearing, log distance, and the sines across and down.
_SHAPE_METRIC = Metric.by_groups([2, 2, 1, 1, 1], [0.0, 0.0, -1.0, 1.0, 0.0])


class PolarKriging(Component):
    """Shadowing has an exponential covariance, as in Gudmundson (1991), but here along wedges."""

    name = "polar_kriging"
    prior = Prior(level=20, shape=12, far=0.35)

    def fit(self, propagation: Propagation) -> bool:
        self._propagation, self._is_tiled = propagation, len(propagation.xy) > WHOLE_BELOW
        query = Query(propagation, propagation.xy)
        residual_db = propagation.power_db - self._trend_db(query, query.antenna)
        # Residuals alone would fit the ranges to the errors of the learned antenna's sharp nulls.
        self._model = LevelAndShapeKriging(
            self._coordinates(query.xy),
            residual_db,
            (_LEVEL_METRIC, _SHAPE_METRIC),
            propagation.power_db,
        )
        return True

    def predict(self, query: Query, antenna: Antenna) -> Estimate:
        kriged_db, variance = self._model.predict(self._coordinates(query.xy), query.with_variance)
        return Estimate(self._trend_db(query, antenna) + kriged_db, [variance])

    def held_out(self, query: Query, hold_out: HoldOut) -> Estimate:
        kriged_db, variance = self._model.held_out(hold_out)
        return Estimate(self._trend_db(query, query.antenna) + kriged_db, [variance])

    def _trend_db(self, query: Query, antenna: Antenna) -> Floats:
        """(m, beams). Kriging fits the level's trend itself, unless a tile sees too little."""
        level_db = query.level_trend_db(antenna)
        if not self._is_tiled:
            level_db = self._propagation.level_trend.usual_db(query.xy, antenna)
        return level_db[:, None] + shape_of(query.direct_db(antenna))

    def _coordinates(self, xy: Floats) -> tuple[Floats, Floats]:
        """For the level, with its trend's terms, and for the shape."""
        source, unit = self._propagation.antenna.source, self._propagation.typical_distance
        local, log_distance = source.local(xy), np.log(source.distance(xy) + _NEAR_SHARE * unit)
        # Within a third of the mast's height, or a metre, a bearing means little, so it fades.
        reach = np.sqrt((local**2).sum(axis=1, keepdims=True) + (source.height / 3) ** 2 + 1)
        terms = [] if self._is_tiled else [self._propagation.level_trend.scaled_terms(xy)]
        sines = source.direction(xy)[:, 1:]
        return (
            np.column_stack([local / reach, _WEDGE_DEPTH * log_distance, *terms]),
            np.column_stack([local / unit, local / reach, log_distance, sines]),
        )
