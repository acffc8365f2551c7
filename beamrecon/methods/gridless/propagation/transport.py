"""Carrying the surveyed locations' paths to a point, and averaging them by (m, n) weights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from beamrecon.core.arrays import DB_PER_NEPER, Floats, chunks, to_db, to_linear
from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.propagation.multipath import FittedPaths, free_directions
from beamrecon.methods.gridless.propagation.path_loss import PathLoss
from beamrecon.methods.gridless.propagation.walls import Wall

_VALUES_AT_ONCE = 2**19  # with fewer, threads lose time in waiting for the interpreter
_LEAST = 1e-30  # keeps the logarithm finite in single precision


class Transport:
    """The direct path and each wall's are turned and scaled to the point. Others keep their way."""

    def __init__(
        self,
        antenna: Antenna,
        xy: Floats,
        paths: FittedPaths,
        walls: Sequence[Wall],
        loss: PathLoss,
        floor_db: float,
    ) -> None:
        self._antenna, self._walls, self._loss, self._floor_db = antenna, walls, loss, floor_db
        scale = self._scale(xy, self._with_images(antenna))
        self._amplitudes = (paths.amplitudes / scale).astype(np.float32)
        self._spectrum = paths.spectrum / scale[:, :1].astype(np.float32)
        self._others = (paths.others / scale[:, :1]).astype(np.float32)

    def __call__(
        self, xy: Floats, weights: Sequence[csr_array], antenna: Antenna
    ) -> tuple[Floats, Floats]:
        """(W, m, beams) means and variances in dB, for W weightings of the same locations."""
        starts, locations = weights[0].indptr, weights[0].indices
        shares = np.stack([weighting.data for weighting in weights]).astype(np.float32)
        beams, counts = len(antenna.array.sines), np.diff(starts)
        antennas = self._with_images(antenna)
        gain = antenna.array.gain(np.stack([own.source.direction(xy) for own in antennas], axis=1))
        scales = self._scale(xy, antennas)
        amplitudes, others, scale = self._amplitudes, self._others, scales[:, :1]
        if antenna is not self._antenna:
            used, locations = np.unique(locations, return_inverse=True)
            amplitudes, others = amplitudes[used], self._spectrum[used] @ self._free_gain(antenna)
            scale = self._scale(xy, [self._antenna])
        # Powers are worked out relative to the fitted direct path's loss, which the others follow.
        gain *= (scales / scale).astype(np.float32)[..., None]
        floor = np.maximum(10 ** (self._floor_db / 10) / scale[..., None], _LEAST, dtype=np.float32)
        mean, variance = np.empty((2, len(xy), len(weights), beams), np.float32)
        order = np.argsort(counts)  # so that a block's rows need little padding
        for block in chunks(len(xy), _VALUES_AT_ONCE // (beams * int(counts.mean()))):
            rows = order[block]
            place = np.arange(counts[rows].max())
            entry = starts[rows, None] + np.minimum(place, counts[rows, None] - 1)
            share = (shares.take(entry, axis=1) * (place < counts[rows, None])).swapaxes(0, 1)
            like = locations.take(entry)
            # (rows, k, beams) at each point, according to each of its k locations.
            power = amplitudes.take(like, axis=0) @ gain[rows]
            power += others.take(like, axis=0)
            nepers = np.log(np.maximum(power, floor[rows], out=power), out=power)
            mean[rows] = own = share @ nepers
            variance[rows] = share @ np.square(nepers, out=nepers) - own**2
        mean_db = mean * DB_PER_NEPER + to_db(scale[..., None]).astype(np.float32)
        return mean_db.swapaxes(0, 1), (variance.clip(0) * DB_PER_NEPER**2).swapaxes(0, 1)

    def _with_images(self, antenna: Antenna) -> list[Antenna]:
        images = (replace(antenna, source=wall.image_of(antenna.source)) for wall in self._walls)
        return [antenna, *images]

    def _scale(self, xy: Floats, antennas: Sequence[Antenna]) -> Floats:
        return to_linear(np.stack([self._loss(xy, antenna) for antenna in antennas], axis=1))

    def _free_gain(self, antenna: Antenna) -> Floats:
        """(directions, beams). The fitted sector's pattern is part of the spectrum already."""
        fitted = free_directions(self._antenna.array)
        directions = antenna.source.from_world(self._antenna.source.to_world(fitted))
        sector_db = antenna.sector_db(directions) - self._antenna.sector_db(fitted)
        return antenna.array.gain(directions) * to_linear(sector_db).astype(np.float32)[:, None]
