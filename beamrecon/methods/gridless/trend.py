"""The paper's insight without its bins: one learned lobe that all beams share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beamrecon.core.arrays import Floats, evenly, to_db
from beamrecon.core.source import Source
from beamrecon.methods.gridless.lobe_curve import LobeCurve
from beamrecon.methods.gridless.path_loss import PathLoss
from beamrecon.radio.array import PlanarArray

_CURVE_VALUES = 64_000


class Trend:
    """The direct path through the array, corrected by a curve of the offset from each beam."""

    def __init__(
        self,
        xy: Floats,
        power_db: Floats,
        array: PlanarArray,
        source: Source,
        loss: PathLoss,
        floor_db: float,
        fills: Sequence[float],
    ) -> None:
        """Takes the one of `fills` that best fits the powers as the depth of the array's nulls."""
        self._source, self._loss, self._floor_db = source, loss, floor_db
        some = evenly(len(xy), _CURVE_VALUES // power_db.shape[1])
        options = (replace(array, null_depth=fill) for fill in fills)
        self._array = min(options, key=lambda array: self._misfit(array, xy[some], power_db[some]))
        offsets = self._offsets(xy[some])
        excess_db = power_db[some] - self._ideal(self._array, xy[some])
        lobe_db: Floats = np.zeros_like(excess_db)
        for _ in range(3):
            level_db = np.mean(excess_db - lobe_db, axis=1, keepdims=True)
            self._curve = LobeCurve(offsets, excess_db - level_db)
            lobe_db = self._curve(offsets)
        self._level_db = float(np.median(level_db))

    def __call__(self, xy: Floats) -> Floats:
        """(m, beams) dB at a typical location's level."""
        return self._curve(self._offsets(xy)) + self._ideal(self._array, xy) + self._level_db

    def shape(self, trend_db: Floats) -> Floats:
        """Some of the trend's (m, beams) values, no lower than the map goes, less their level."""
        floored_db = np.maximum(trend_db, self._floor_db)
        return floored_db - floored_db.mean(axis=1, keepdims=True)

    def _offsets(self, xy: Floats) -> Floats:
        """(m, beams) in sine, scaled so that every beam is as wide as the typical one."""
        array = self._array
        offsets = (array.sines - self._source.sine(xy)[:, None]).astype(np.float32)
        return offsets * (array.columns / array.aperture).astype(np.float32)

    def _ideal(self, array: PlanarArray, xy: Floats) -> Floats:
        loss_db = self._loss(self._source, xy).astype(np.float32)
        return to_db(array.gain(self._source.direction(xy))) + loss_db[:, None]

    def _misfit(self, array: PlanarArray, xy: Floats, power_db: Floats) -> float:
        return float((power_db - self._ideal(array, xy)).var(axis=1).mean())
