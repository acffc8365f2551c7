"""What timing advances say of a mast: each is the length of a path from it."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

from beamrecon.core.arrays import Floats
from beamrecon.numerics.tiles import spread_out

LEAST_ERROR_M = 15.0  # of a position, for what all the paths' detours have in common
_MOST_LOCATIONS, _INDEPENDENT = 128, 24  # nearby paths make the same detour
# What a cell's cables and its paths' detours may add to every range. These are assumed, since no
# measured cell with both a timing advance and a known mast was at hand.
_EXCESS_M = np.array([-40.0, 0.0, 40.0, 80.0, 160.0])
_SCATTER_M, _SCATTER_SHARE = 50.0, 0.08  # a step's rounding, and detours that grow with the range
_STALE = 0.15  # the chance that a phone shows an old value, or another cell's


class RangeEvidence:
    """From (n, 2) metres, and the (n,) lengths of their paths in metres."""

    def __init__(self, xy: Floats, range_m: Floats) -> None:
        rows = spread_out(xy, _MOST_LOCATIONS)
        self._xy, self._range_m = xy[rows], range_m[rows]
        self._scatter_m = np.hypot(_SCATTER_M, _SCATTER_SHARE * self._range_m)
        # Ranges that had nothing to do with the place would be spread as they are overall.
        self._unrelated = self._density(self._range_m[:, None] - self._range_m).mean(axis=0)

    def __call__(self, positions: Floats) -> Floats:
        """(H,) the log of the odds of each of (H, 2) positions, against unrelated ranges."""
        misfit_m = self._range_m - cdist(positions, self._xy) - _EXCESS_M[:, None, None]
        odds = _STALE + (1 - _STALE) * self._density(misfit_m) / self._unrelated
        by_excess = np.log(odds).sum(axis=2) * min(1, _INDEPENDENT / len(self._xy))
        return logsumexp(by_excess, axis=0, b=1 / len(_EXCESS_M))

    def _density(self, misfit_m: Floats) -> Floats:
        return np.exp(-((misfit_m / self._scatter_m) ** 2) / 2)
