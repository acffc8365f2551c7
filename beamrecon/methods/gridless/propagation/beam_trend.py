"""The paper's insight without its bins: one learned lobe that all beams share."""

from dataclasses import replace

import numpy as np

from beamrecon.core.arrays import Floats, evenly, to_db
from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.propagation.lobe_curve import LobeCurve
from beamrecon.methods.gridless.propagation.path_loss import PathLoss

_CURVE_VALUES = 64_000  # that are fitted: some 80 for each of the curve's knots
# Of a beam's peak, what other paths leave in the direct path's nulls: in streets, or in the open.
_NULL_FLOORS = (4e-3, 1e-4, 1e-7)


class BeamTrend:
    """The direct path through the array, corrected by a curve of the offset from each beam."""

    def __init__(
        self, antenna: Antenna, xy: Floats, power_db: Floats, loss: PathLoss, is_censored: bool
    ) -> None:
        """From (n, beams) powers. If they are censored, they cannot show the null floor."""
        some = evenly(len(xy), _CURVE_VALUES // power_db.shape[1])
        self._loss, xy, power_db = loss, xy[some], power_db[some]
        self._null_floor = min(
            [antenna.array.null_floor] if is_censored else _NULL_FLOORS,
            key=lambda floor: (power_db - self._ideal_db(xy, antenna, floor)).var(axis=1).mean(),
        )
        excess_db = power_db - self._ideal_db(xy, antenna, self._null_floor)
        offsets = _offsets(xy, antenna)
        lobe_db: Floats = np.zeros_like(excess_db)
        for _ in range(3):  # the levels and the curve in turn
            level_db = np.mean(excess_db - lobe_db, axis=1, keepdims=True)
            self._curve = LobeCurve(offsets, excess_db - level_db)
            lobe_db = self._curve(offsets)
        self._level_db = float(np.median(level_db))

    def __call__(self, xy: Floats, antenna: Antenna) -> Floats:
        """(m, beams) dB at a typical location's level."""
        ideal_db = self._ideal_db(xy, antenna, self._null_floor)
        return self._curve(_offsets(xy, antenna)) + ideal_db + self._level_db

    def _ideal_db(self, xy: Floats, antenna: Antenna, null_floor: float) -> Floats:
        gain = replace(antenna.array, null_floor=null_floor).gain(antenna.source.direction(xy))
        return to_db(gain) + self._loss(xy, antenna).astype(np.float32)[:, None]


def _offsets(xy: Floats, antenna: Antenna) -> Floats:
    """(m, beams) in sine, scaled so that every beam is as wide as the typical one."""
    array = antenna.array
    offsets = (array.sines - antenna.source.sine(xy)[:, None]).astype(np.float32)
    return offsets * (array.columns / array.aperture).astype(np.float32)
