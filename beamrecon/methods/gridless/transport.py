"""Moving the surveyed locations' arrivals to a point, and averaging them by (m, n) weights."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from beamrecon.core.arrays import Floats, chunks, to_db, to_linear
from beamrecon.core.source import Source
from beamrecon.methods.gridless.arrivals import Arrivals
from beamrecon.methods.gridless.path_loss import PathLoss
from beamrecon.radio.array import PlanarArray

_VALUES_AT_ONCE = 2**17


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
        mean, variance = np.empty((2, len(xy), len(weights), beams))
        order = np.argsort(counts)  # so that a block's rows need little padding
        for block in chunks(len(xy), _VALUES_AT_ONCE // (beams * int(counts.mean()))):
            rows = order[block]
            place = np.arange(counts[rows].max())
            entry = starts[rows, None] + np.minimum(place, counts[rows, None] - 1)
            share = (shares[:, entry] * (place < counts[rows, None])).swapaxes(0, 1)
            power = self._carry(xy[rows], locations[entry])
            centre = share[:, :1] @ power
            power -= centre
            shift = share @ power
            mean[rows], variance[rows] = centre + shift, np.maximum(share @ power**2 - shift**2, 0)
        return mean.swapaxes(0, 1), variance.swapaxes(0, 1)

    def _carry(self, xy: Floats, locations: np.ndarray) -> Floats:
        """(m, k, beams) dB at each point, according to each of its k locations."""
        scale = self._scale(xy)
        gain = self._array.gain(
            np.stack([source.direction(xy) for source in self._sources], axis=1)
        )
        power = self._amplitudes[locations] @ (gain * scale[..., None]).astype(np.float32)
        power += self._rest[locations] * scale[:, :1, None].astype(np.float32)
        return np.maximum(to_db(power), self._floor_db)

    def _scale(self, xy: Floats) -> Floats:
        return to_linear(np.stack([self._loss(source, xy) for source in self._sources], axis=1))
