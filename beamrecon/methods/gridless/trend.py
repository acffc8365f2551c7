"""The paper's insight without its bins: one learned lobe that all beams share."""

import numpy as np
from scipy.sparse import csr_array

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
    ) -> None:
        self._array, self._source, self._loss = array, source, loss
        self._floor_db = floor_db
        some = evenly(len(xy), _CURVE_VALUES // power_db.shape[1])
        offsets, excess_db = self._offsets(xy[some]), power_db[some] - self._ideal(xy[some])
        lobe_db: Floats = np.zeros_like(excess_db)
        for _ in range(3):
            level_db = np.mean(excess_db - lobe_db, axis=1, keepdims=True)
            self._curve = LobeCurve(offsets, excess_db - level_db)
            lobe_db = self._curve(offsets)
        self._residual = power_db - self.direct(xy)

    def direct(self, xy: Floats) -> Floats:
        """(m, beams) dB at a typical location's level."""
        return self._curve(self._offsets(xy)) + self._ideal(xy)

    def floored(self, xy: Floats) -> Floats:
        """`direct`, no lower than the map goes."""
        return np.maximum(self.direct(xy), self._floor_db)

    def __call__(self, xy: Floats, weights: csr_array) -> tuple[Floats, Floats]:
        """(m, beams) the trend, and the same plus what it missed at (m, n) like locations."""
        trend = self.direct(xy)
        return trend, trend + weights @ self._residual

    def _offsets(self, xy: Floats) -> Floats:
        """(m, beams) in sine, scaled so that every beam is as wide as the typical one."""
        array = self._array
        return (array.sines - self._source.sine(xy)[:, None]) * array.columns / array.aperture

    def _ideal(self, xy: Floats) -> Floats:
        return (
            to_db(self._array.gain(self._source.direction(xy)))
            + self._loss(self._source, xy)[:, None]
        )
