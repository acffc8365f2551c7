"""The strongest power of any cell, which is more than the strongest of their predictions.

Where several beams are in doubt, one of them is likely to turn out strong. And what the cells'
models all miss at a place, such as a dip in the road, shows in the strongest measured power.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from beamrecon.core.arrays import Floats, Ints
from beamrecon.methods.gridless.blend import convex_weights
from beamrecon.methods.kriging import KrigedPath

_SOFTNESS_DB = 6.0  # about the error of a beam's power
# Of kriging alone, the cells' soft maximum with a kriged remainder, and the same without.
_FAVOURED, _PRIOR = np.array([0.3, 0.4, 0.3]), 20.0
_SLACK = 1.15  # on the variance: the cells' models lose more than kriging does in a wide gap


def soft_maximum(count: int, cells: Iterable[tuple[Ints, Floats]]) -> Floats:
    """(count,) dB, from each cell's (k,) points and its (k, beams) powers there. −∞ for none."""
    total = np.full(count, -np.inf)
    for points, power_db in cells:
        own = np.logaddexp.reduce(power_db / _SOFTNESS_DB, axis=1)
        total[points] = np.logaddexp(total[points], own)
    return _SOFTNESS_DB * total


class BestPower:
    """Fitted to the (n,) strongest powers, and to the cells' held-out `soft_maximum` there.

    Only a share of the cells may have a model `with_geometry`. The others are kriged, and know
    nothing that kriging the strongest power does not.
    """

    def __init__(self, xy: Floats, best_db: Floats, soft_db: Floats, with_geometry: float) -> None:
        remainder_db = best_db - soft_db
        self._offset_db = float(remainder_db.mean())
        self._plain, self._remainder = _kriged(xy, best_db), None
        self._weights, self._variance_share = np.array([1.0, 0, 0]), 1.0
        if not with_geometry:
            return
        self._remainder = _kriged(xy, remainder_db)
        rivals = self._rivals(self._plain.held_out(), self._remainder.held_out(), soft_db)
        errors = (rivals - best_db)[..., None]
        weights = convex_weights([errors, errors], np.ones(len(xy)), _FAVOURED, _PRIOR)
        self._weights = with_geometry * weights + (1 - with_geometry) * self._weights
        gain = np.mean((self._weights @ errors[..., 0]) ** 2) / (np.mean(errors[0] ** 2) + 1e-9)
        self._variance_share = min(1.0, _SLACK * float(gain))

    def predict(self, xy: Floats, soft_db: Floats) -> tuple[Floats, Floats]:
        """(m,) dB and its standard deviation, given the cells' `soft_maximum` at the points."""
        plain_db, variance = self._plain.predict(xy)
        remainder_db = self._remainder.predict_mean(xy) if self._remainder else 0 * plain_db
        rivals, extent = self._rivals(plain_db, remainder_db, soft_db), self._plain.extent
        # Far from the samples, only the cells' own models know that power falls with distance.
        far = np.interp(extent.gap(xy), extent.horizon * np.array([1, 2]), (0, 1))
        best_db = (1 - far) * (self._weights @ rivals) + far * rivals[-1]
        return best_db, np.sqrt(self._variance_share * variance[:, 0])

    def _rivals(self, plain_db: Floats, remainder_db: Floats, soft_db: Floats) -> Floats:
        return np.array([plain_db[:, 0], soft_db + remainder_db[:, 0], soft_db + self._offset_db])


def _kriged(xy: Floats, power_db: Floats) -> KrigedPath:
    return KrigedPath(xy, power_db[:, None], np.zeros(1, bool), is_round=True)
