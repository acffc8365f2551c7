"""A beam's gain against Δ = sin θ − sin φ, as a free curve."""

from __future__ import annotations

import numpy as np
from scipy.linalg import solveh_banded

from beamrecon.core.arrays import Floats

_KNOTS = 801  # over Δ from −2 to 2: six for a lobe of 64 elements, from peak to null
_STIFFNESSES = np.logspace(-1, 6, 8)  # to choose from: from free to nearly straight
_RIDGE = 1e-4  # of one value's weight, so that a fold with no values can still be solved
_FOLDS = 4  # of that choice


class LobeCurve:
    """Any smooth gain in dB, for arrays that are not ideal: a P-spline (Eilers and Marx, 1996)."""

    def __init__(self, offsets: Floats, shapes_db: Floats) -> None:
        """Fit (n, beams) powers, each less its location's level, at their Δ. NaN is skipped."""
        known, offsets = ~np.isnan(shapes_db), offsets.clip(-2, 2).astype(float)
        at, values, fold = offsets[known], shapes_db[known], np.nonzero(known)[0] % _FOLDS
        sums = np.stack([_normal_sums(at[fold == k], values[fold == k]) for k in range(_FOLDS)])
        total = sums.sum(axis=0)

        def held_out_error(stiffness: float) -> float:
            error = 0.0
            for held in sums:
                knots = _solve(total - held, stiffness)
                diagonal, beside, moment = held
                error += knots @ (diagonal * knots - 2 * moment) + 2 * beside[:-1] @ (
                    knots[:-1] * knots[1:]
                )
            return error

        knots = _solve(total, min(_STIFFNESSES, key=held_out_error))
        grid = np.linspace(-2, 2, _KNOTS)
        # Beyond the offsets that were seen, the curve is held level.
        seen = (grid >= at.min() - grid[1] + grid[0]) & (grid <= at.max() + grid[1] - grid[0])
        self._knots = np.interp(grid, grid[seen], knots[seen]).astype(np.float32)
        self._slopes = np.diff(self._knots, append=self._knots[-1:])

    def __call__(self, offsets: Floats) -> Floats:
        place = ((offsets + 2) * ((_KNOTS - 1) / 4)).clip(0, _KNOTS - 1)
        left = np.floor(place)
        index = left.astype(np.intp)
        return self._knots.take(index) + self._slopes.take(index) * (place - left)


def _normal_sums(offsets: Floats, values: Floats) -> Floats:
    """(3, knots) diagonal, subdiagonal and right side, for a curve linear between its knots."""
    place = np.clip((offsets + 2) / 4 * (_KNOTS - 1), 0, _KNOTS - 1 - 1e-9)
    left, share = place.astype(int), place % 1

    def spread(at_left: Floats, at_right: Floats) -> Floats:
        return np.bincount(np.r_[left, left + 1], np.r_[at_left, at_right], _KNOTS).astype(float)

    diagonal = spread((1 - share) ** 2, share**2)
    return np.stack(
        [
            diagonal,
            spread(share * (1 - share), 0 * share),
            spread((1 - share) * values, share * values),
        ]
    )


def _solve(sums: Floats, stiffness: float) -> Floats:
    """The knots, with a penalty on their second differences."""
    band = np.zeros((3, _KNOTS))
    band[0] = sums[0] + _RIDGE + stiffness * np.convolve(np.ones(_KNOTS - 2), [1, 4, 1])
    band[1] = sums[1] + stiffness * np.convolve(np.ones(_KNOTS - 2), [-2, -2, 0])
    band[2] = stiffness
    return solveh_banded(band, sums[2], lower=True)
