"""Predictions from paths traced among buildings, with what those leave over learned by kriging."""

from __future__ import annotations

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.core.source import Source
from beamrecon.methods.gridless.level_trend import LevelTrend
from beamrecon.methods.gridless.predictions import Predictions
from beamrecon.methods.gridless.tracing import Traced
from beamrecon.methods.hold_out import HoldOut
from beamrecon.numerics.metrics import Metric
from beamrecon.numerics.ordinary_kriging import QUICK, WHOLE_BELOW, OrdinaryKriging

# Places that the model gets wrong alike are near in position, in bearing, in their direct and
# reflected shares, and in their traced shadow. For the shape, they are also near in the direct
# path's sines across and down, and in the beams that serve them.
_COMPONENTS = 12  # of those beams' amplitudes
_LEVEL_METRIC = Metric.by_groups([2, 2, 2, 1], [1.3, 0.2, -2.0, -2.0])
_SHAPE_METRIC = Metric.by_groups([2, 2, 2, 1, 1, 1, _COMPONENTS], [0.5, 0, -1, -1, 0, 0, -1])
_SHADOWLESS_DB, _UNTESTED_CREDIT = 3.0, 0.6
_SHADOW_UNIT_DB = 20.0
_SHADOW_SPREAD = 0.15  # by which the traced shadows may be too deep or too shallow


class TracedPaths:
    """Gives one level, and two shapes: as traced, and with the kriged leftover.

    Attributes:
        credit: Up to 1, how well the measured shadows follow the traced ones.
    """

    def __init__(
        self, held_out: Traced, source: Source, xy: Floats, power_db: Floats, trend: LevelTrend
    ) -> None:
        """From complete (n, beams) powers, and what was traced there without each location."""
        self._held_out, self._source, self._trend = held_out, source, trend
        self._unit = float(np.sqrt(np.mean(source.distance(xy) ** 2)))
        leftover_db = power_db - held_out.power_db
        level_db = leftover_db.mean(axis=1, keepdims=True)
        self._scatter_db, self._is_tiled = float(level_db.std()) + 0.1, len(xy) > WHOLE_BELOW
        axes = np.linalg.eigh(np.atleast_2d(np.cov(_amplitudes(held_out).T)))[1][:, -_COMPONENTS:]
        self._axes = np.pad(axes, ((0, 0), (0, _COMPONENTS - axes.shape[1])))
        for_level, for_shape = self._coordinates(xy, held_out)
        self._models = [OrdinaryKriging(for_level, level_db, _LEVEL_METRIC, QUICK)]
        if power_db.shape[1] > 1:
            self._models.append(
                OrdinaryKriging(for_shape, leftover_db - level_db, _SHAPE_METRIC, QUICK)
            )
        levels_db = np.column_stack([power_db.mean(axis=1), held_out.power_db.mean(axis=1)])
        self.credit = _credit(levels_db, trend.unfitted(xy)[1])

    def predict(self, xy: Floats, traced: Traced) -> Predictions:
        """At any points."""
        inputs = zip(self._models, self._coordinates(xy, traced), strict=False)
        return _assembled(traced, [model.predict(points, True) for model, points in inputs])

    def held_out(self, trial: HoldOut) -> Predictions:
        """At a hold-out's judges."""
        results = [m.held_out(trial.blocks, trial.judges, trial.among) for m in self._models]
        return _assembled(self._held_out.select(trial.judges), results)

    def _coordinates(self, xy: Floats, traced: Traced) -> tuple[Floats, Floats]:
        """For the level, with its trend's terms, and for the shape."""
        local = self._source.local(xy)
        bearing = local / self._source.distance(xy)[:, None]
        shadow_db = traced.power_db.mean(axis=1) - self._trend(xy)
        place = [local / self._unit, bearing, traced.shares, shadow_db / _SHADOW_UNIT_DB]
        terms = [shadow_db * _SHADOW_SPREAD / self._scatter_db, self._trend.unfitted(xy)[1] / 2]
        sines = self._source.direction(xy)[:, 1:] * traced.shares[:, :1]
        return (
            np.column_stack(place if self._is_tiled else place + terms),
            np.column_stack([*place, sines, _amplitudes(traced) @ self._axes]),
        )


def _assembled(traced: Traced, results: list[tuple[Floats, Floats]]) -> Predictions:
    (level_db, level_variance), *shape = results
    return Predictions.of(
        [traced.power_db.mean(axis=1) + level_db[:, 0]],
        [traced.power_db, traced.power_db + (shape[0][0] if shape else 0)],
        [level_variance, traced.doubt_db[:, None] ** 2],
    )


def _amplitudes(traced: Traced) -> Floats:
    """(m, beams) of unit length, which say by which beams a place is served."""
    amplitudes = 10 ** ((traced.power_db - traced.power_db.max(axis=1, keepdims=True)) / 20)
    return amplitudes / np.linalg.norm(amplitudes, axis=1, keepdims=True)


def _credit(pairs_db: Floats, terms: Floats) -> float:
    """The correlation of (n, 2) measured and traced levels, less what (n, T) terms explain."""
    terms = np.column_stack([np.ones(len(terms)), terms])
    measured, traced = (pairs_db - terms @ np.linalg.lstsq(terms, pairs_db)[0]).T
    correlation = measured @ traced / (np.linalg.norm(measured) * np.linalg.norm(traced) + 1e-9)
    # A survey that met no shadow cannot speak against the footprints.
    tested = 1 / (1 + (_SHADOWLESS_DB**2 / (measured.var() + 1e-9)) ** 2)
    return float(tested * correlation + (1 - tested) * max(correlation, _UNTESTED_CREDIT))
