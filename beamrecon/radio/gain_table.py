"""An antenna's gain, tabulated once so that millions of paths can be sent through it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_array

from beamrecon.core.arrays import Floats, Ints
from beamrecon.radio.paths import Paths

# (azimuth, depression) in radians, both of one shape (...), to (..., beams) linear gain.
Gain = Callable[[Floats, Floats], Floats]

_AZIMUTHS, _DEPRESSIONS = 720, 48
# Rows are even in asinh(depression / this): about 1° apart at the horizon, where most paths leave.
_FINE_WITHIN = np.radians(12)
_FIRST_ROW, _LAST_ROW = np.arcsinh(np.radians([-30, 90]) / _FINE_WITHIN)


class GainTable:
    """Every beam's gain on a grid of directions, interpolated linearly.

    Args:
        gain: The antenna.

    Attributes:
        mean: (beams,) each beam's gain, averaged over the directions in which streets lie.
    """

    def __init__(self, gain: Gain) -> None:
        azimuth = np.linspace(0, 2 * np.pi, _AZIMUTHS + 1)
        depressions = _FINE_WITHIN * np.sinh(np.linspace(_FIRST_ROW, _LAST_ROW, _DEPRESSIONS))
        rows = [gain(azimuth, np.full_like(azimuth, d)).astype(np.float32) for d in depressions]
        self._table = np.concatenate(rows)  # (directions, beams)
        self._any_beam = self._table.mean(axis=1, dtype=float)
        below = [row for row, d in zip(rows, depressions, strict=True) if d > 0]
        self.mean: Floats = np.mean([row.mean(axis=0, dtype=float) for row in below], axis=0)

    def total(self, paths: Paths, group: Ints, groups: int, factor: Floats | float = 1.0) -> Floats:
        """(groups, beams) the linear power of the paths, times `factor`, summed by (p,) group."""
        at, onward, downward = _cells(paths)
        gain = (paths.gain * factor).astype(np.float32)
        upper, lower = gain * (1 - downward), gain * downward
        shares = [upper * (1 - onward), upper * onward, lower * (1 - onward), lower * onward]
        columns = np.concatenate([at + step for step in (0, 1, _AZIMUTHS + 1, _AZIMUTHS + 2)])
        entries = (np.concatenate(shares), (np.tile(group.astype(np.int32), 4), columns))
        matrix = coo_array(entries, shape=(groups, len(self._table)))
        return np.reshape(matrix @ self._table, (groups, self._table.shape[1])).astype(float)

    def beam_average(self, paths: Paths) -> Floats:
        """(p,) each path's linear power, averaged over the beams."""
        at, onward, downward = _cells(paths)
        upper, lower = (
            self._any_beam[at + step] * (1 - onward) + self._any_beam[at + step + 1] * onward
            for step in (0, _AZIMUTHS + 1)
        )
        return paths.gain * (upper + (lower - upper) * downward)


def _cells(paths: Paths) -> tuple[Ints, Floats, Floats]:
    """The table's entry before each path's direction, and how far on it lies in both angles."""
    turns = paths.azimuth.astype(np.float32) / (2 * np.pi)
    column = np.minimum((turns - np.floor(turns)) * _AZIMUTHS, _AZIMUTHS - 1e-3)
    row = np.arcsinh(paths.depression.astype(np.float32) / float(_FINE_WITHIN)) - float(_FIRST_ROW)
    row = np.clip(
        row * float((_DEPRESSIONS - 1) / (_LAST_ROW - _FIRST_ROW)), 0, _DEPRESSIONS - 1.001
    )
    left, upper = np.floor(column), np.floor(row)
    return (upper * (_AZIMUTHS + 1) + left).astype(np.int32), column - left, row - upper
