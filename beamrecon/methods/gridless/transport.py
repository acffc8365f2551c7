"""Moving the surveyed locations' arrivals to a point, and averaging them by (m, n) weights."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from beamrecon.core.arrays import DB_PER_NEPER, Floats, chunks, to_db, to_linear
from beamrecon.core.source import Source
from beamrecon.methods.gridless.arrivals import Arrivals
from beamrecon.methods.gridless.path_loss import PathLoss
from beamrecon.radio.array import PlanarArray

_VALUES_AT_ONCE = 2**17
_LEAST = 1e-30  # keeps the logarithm finite in single precision


class Transport:
    """Carries each location's arrivals to the point, turned and scaled to its geometry."""

    def __init__(
        self,
        xy: Floats,
        arrivals: Arrivals,
        array: PlanarArray,
        sources: Sequence[Source],
        loss: PathLoss,
        floor_db: float,
    ) -> None:
        self._array, self._sources, self._loss, self._floor_db = (
            array,
            sources,
            loss,
            floor_db,
        )
        scale = self._scale(xy)
        self._amplitudes = (arrivals.amplitudes / scale).astype(np.float32)
        self._rest = (arrivals.rest / scale[:, :1]).astype(np.float32)

    def __call__(self, xy: Floats, weights: Sequence[csr_array]) -> tuple[Floats, Floats]:
        """(E, m, beams) means and variances in dB, for E weightings of the same locations."""
        starts, locations = weights[0].indptr, weights[0].indices
        shares = np.stack([weighting.data for weighting in weights]).astype(np.float32)
        beams, counts = self._rest.shape[1], np.diff(starts)
        scale = self._scale(xy)
        gain = self._array.gain(np.stack([s.direction(xy) for s in self._sources], axis=1))
        # Powers are worked out relative to the direct path's loss, which the rest follows too.
        gain *= (scale / scale[:, :1]).astype(np.float32)[..., None]
        floor = np.maximum(
            10 ** (self._floor_db / 10) / scale[:, :1, None], _LEAST, dtype=np.float32
        )
        mean, variance = np.empty((2, len(xy), len(weights), beams), np.float32)
        order = np.argsort(counts)  # so that a block's rows need little padding
        for block in chunks(len(xy), _VALUES_AT_ONCE // (beams * int(counts.mean()))):
            rows = order[block]
            place = np.arange(counts[rows].max())
            entry = starts[rows, None] + np.minimum(place, counts[rows, None] - 1)
            share = (shares.take(entry, axis=1) * (place < counts[rows, None])).swapaxes(0, 1)
            like = locations.take(entry)
            # (rows, k, beams) at each point, according to each of its k locations.
            power = self._amplitudes.take(like, axis=0) @ gain[rows]
            power += self._rest.take(like, axis=0)
            nepers = np.log(np.maximum(power, floor[rows], out=power), out=power)
            mean[rows] = own = share @ nepers
            variance[rows] = share @ np.square(nepers, out=nepers) - own**2
        mean_db = mean * DB_PER_NEPER + to_db(scale[:, :1, None]).astype(np.float32)
        return mean_db.swapaxes(0, 1), (variance.clip(0) * DB_PER_NEPER**2).swapaxes(0, 1)

    def _scale(self, xy: Floats) -> Floats:
        return to_linear(np.stack([self._loss(source, xy) for source in self._sources], axis=1))
