"""How a typical location's level changes with distance and direction, shadowed ones included."""

import numpy as np

from beamrecon.core.arrays import Floats, to_db
from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.radio.array import angles_of

# The coefficients, and how far each may plausibly be from that: for decades of distance, the
# sector's gain, the beams' mean gain, and a vertical lobe at a usual tilt.
_USUAL, _SPREAD = np.array([-25.0, 0.7, 0.6, 0.2]), np.array([10.0, 0.25, 0.3, 0.3])
_USUAL_TILT, _VERTICAL_WIDTH, _VERTICAL_FLOOR_DB = np.radians(6), np.radians(15), 15.0
_FILL = 0.003  # of a beam's peak
_INDEPENDENT = 40  # locations, at most: those of a dense survey share their shadowing


class LevelTrend:
    """Path loss and the sector's pattern, by a regression that starts from their usual values."""

    def __init__(self, antenna: Antenna, xy: Floats, level_db: Floats) -> None:
        """From (n,) levels: each location's mean over the beams."""
        self._antenna, self._nearest = antenna, antenna.source.distance(xy).min() / 3
        terms = self._terms(xy)
        centred = terms - terms.mean(axis=0)
        weighted = centred.T * min(1, _INDEPENDENT / len(xy)) / (level_db.var() + 1e-3)
        normal = weighted @ centred + np.diag(_SPREAD**-2.0)
        self._slopes = _USUAL + np.linalg.solve(normal, weighted @ (level_db - terms @ _USUAL))
        self._residual_db = float((level_db - terms @ self._slopes).std()) + 0.1

    def __call__(self, xy: Floats) -> Floats:
        """(m,) dB, apart from a constant."""
        return self._terms(xy) @ self._slopes

    def unfitted(self, xy: Floats) -> tuple[Floats, Floats]:
        """For a model that fits the trend itself: the (m,) usual trend, and its (m, 4) terms.

        Each term is scaled by its coefficient's spread, in units of the scatter about the trend.
        """
        terms = self._terms(xy)
        return terms @ _USUAL, terms * _SPREAD / self._residual_db

    def _terms(self, xy: Floats) -> Floats:
        antenna = self._antenna
        directions = antenna.source.direction(xy)
        off_tilt = (angles_of(directions)[1] - _USUAL_TILT) / _VERTICAL_WIDTH
        has_lobe = not antenna.sector_is_stated and not antenna.array.has_rows
        return np.column_stack(
            [
                np.log10(np.maximum(antenna.source.distance(xy), self._nearest)),
                antenna.sector_db(directions),
                to_db(antenna.array.gain(directions) + _FILL).mean(axis=1),
                -np.minimum(12 * off_tilt**2, _VERTICAL_FLOOR_DB) * has_lobe,
            ]
        )
