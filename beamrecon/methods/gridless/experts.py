"""Predictions at a point from the locations that resemble it, given as (m, n) weights."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from beamrecon.core.arrays import Floats, chunks, evenly, to_db, to_linear
from beamrecon.core.source import Source
from beamrecon.methods.gridless.arrivals import Arrivals
from beamrecon.methods.gridless.path_loss import PathLoss
from beamrecon.methods.gridless.pattern import Codebook, Curve

_VALUES_AT_ONCE = 2**17
_CURVE_LOCATIONS = 2000


class Transport:
    """Carries each location's arrivals to the point, turned and scaled to its geometry."""

    def __init__(
        self,
        xy: Floats,
        arrivals: Arrivals,
        codebook: Codebook,
        sources: Sequence[Source],
        loss: PathLoss,
        floor_db: float,
    ) -> None:
        self._codebook, self._sources, self._loss, self._floor_db = (
            codebook,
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
        gain = self._codebook.gain(np.stack([source.sine(xy) for source in self._sources], axis=1))
        power = self._amplitudes[locations] @ (gain * scale[..., None]).astype(np.float32)
        power += self._rest[locations] * scale[:, :1, None].astype(np.float32)
        return np.maximum(to_db(power), self._floor_db)

    def _scale(self, xy: Floats) -> Floats:
        return to_linear(np.stack([self._loss(source, xy) for source in self._sources], axis=1))


class Trend:
    """The paper's insight without its bins: a learned curve of Δ, plus a level."""

    def __init__(
        self, xy: Floats, power_db: Floats, codebook: Codebook, source: Source, loss: PathLoss
    ):
        self._codebook, self._source, self._loss = codebook, source, loss
        power_db = power_db - self._ideal(xy)
        offsets = self._offsets(xy)
        some = evenly(len(xy), _CURVE_LOCATIONS)
        pattern: Floats = np.zeros_like(power_db[some])
        for _ in range(3):
            level = np.nanmean(power_db[some] - pattern, axis=1, keepdims=True)
            self._curve = Curve(offsets[some], power_db[some] - level)
            pattern = self._curve(offsets[some])
        residual = power_db - self._curve(offsets)
        self._level = np.nanmean(residual, axis=1, keepdims=True)
        self._residual = np.nan_to_num(residual - self._level)

    def __call__(self, xy: Floats, weights: csr_array) -> tuple[Floats, Floats]:
        """(m, beams) the trend, and the same plus what it missed at the locations."""
        trend = self._curve(self._offsets(xy)) + self._ideal(xy) + weights @ self._level
        return trend, trend + weights @ self._residual

    def _offsets(self, xy: Floats) -> Floats:
        return self._codebook.sines - self._source.sine(xy)[:, None]

    def _ideal(self, xy: Floats) -> Floats:
        """(m, beams) dB from a uniform array in the open, which the curve corrects."""
        return (
            to_db(self._codebook.gain(self._source.sine(xy)))
            + self._loss(self._source, xy)[:, None]
        )
