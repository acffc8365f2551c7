"""The best power: the expected power of whichever beam, of whichever cell, is the strongest.

That is more than the largest of their estimates. Where several beams are uncertain, one of them is
likely to turn out strong. And what the beams' models all miss at a place, such as a dip in the
road, shows in the strongest measured power. So the best power has a model of its own.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from beamrecon.core.arrays import Floats, Ints
from beamrecon.core.threads import each, together
from beamrecon.methods.calibrated_kriging import CalibratedKriging
from beamrecon.methods.error_bars import Z_90
from beamrecon.methods.failures import require_finite
from beamrecon.numerics.ordinary_kriging import QUICK
from beamrecon.numerics.stacking import stacking_weights

_SOFTNESS_DB = 6.0  # of the soft maximum: about the error of a beam's estimate
# Locations' worth of evidence for kriging alone, the soft maximum with a kriged remainder and
# without, and the largest estimate.
_PRIOR = np.array([6.0, 8.0, 6.0, 0.0])
# On the variance: beams are held out at the narrowest gaps, and lose more than kriging in wide
# ones.
_WIDE_GAP_FACTOR = 1.15
# Of the held-out variance, which is left even at a sample. Kriging's own can vanish there, but the
# other estimates do not pass through the reading.
_LEAST_SHARE = 0.25
_GUMBEL_SCALE = np.sqrt(6) / np.pi  # of a Gumbel law whose standard deviation is 1
_WHOLE = 2.0**32  # makes whole numbers, whose sum is the same in any order of the beams


class Beams(NamedTuple):
    """One cell's (k, beams) estimates at (k,) of a list of places, and their deviations."""

    rows: Ints
    power_db: Floats
    std_db: Floats | None = None


class BestPower:
    """Kriging of the strongest measured power, blended with maxima of the beams' estimates.

    Args:
        floor_db: Where the beams' maps stop, if they do.
    """

    def __init__(self, floor_db: float | None = None) -> None:
        self._floor_db = -np.inf if floor_db is None else floor_db

    def fit(
        self,
        xy: Floats,
        strongest_db: Floats,
        held_out: Sequence[Beams],
        beam_share: float = 1.0,
        noise_db: float = 0.0,
    ) -> BestPower:
        """Learn from n locations, each of which some cell reaches.

        Args:
            xy: (n, 2) metres.
            strongest_db: (n,) the strongest measured power.
            held_out: Each cell's beams there, predicted without the location.
            beam_share: How far those are drawn on, from 0 to 1. At 0 it is kriging alone.
            noise_db: The measurement noise that the estimates leave out.
        """
        maxima = _maxima(len(xy), held_out)
        if noise_db:
            # The strongest of several noisy readings is too high, by what a soft maximum adds.
            noisy_db = _maxima(len(xy), held_out, _GUMBEL_SCALE * noise_db)[0]
            strongest_db = strongest_db - (noisy_db - maxima[1])
        remainders_db = strongest_db - maxima
        self._offsets_db = remainders_db.mean(axis=1, keepdims=True)
        values_db = [strongest_db, remainders_db[0]] if beam_share else [strongest_db]
        self._models = each(lambda own: _kriged(xy, own), values_db)
        self._weights, self._variance_share, self._least_variance = np.eye(len(_PRIOR))[0], 1.0, 0.0
        if not beam_share:
            return self
        estimates = self._estimates(each(lambda model: model.held_out(xy), self._models), maxima)
        errors = estimates - strongest_db
        [weights] = stacking_weights(errors[..., None], np.ones((1, len(xy))), _PRIOR)
        self._weights = beam_share * weights + (1 - beam_share) * self._weights
        variance = float(np.mean((self._weights @ errors) ** 2))
        gain = variance / (np.mean(errors[0] ** 2) + 1e-9)
        self._least_variance = _LEAST_SHARE * variance
        self._variance_share = min(1.0, _WIDE_GAP_FACTOR * float(gain))
        return self

    def predict(
        self, xy: Floats, cells: Sequence[Beams], with_std: bool
    ) -> tuple[Floats, Floats, list[Beams]]:
        """From each cell's beams at (m, 2) points: the best power, and what follows from it.

        Returns:
            (m,) dB; its (m,) standard deviation, which holds only if asked for; and the cells'
            beams, changed so that none is stronger than the best, in its estimate or at the top of
            its interval.
        """
        plain, *others = self._models
        (plain_db, variance), maxima, *remainders = together(
            partial(plain.predict, xy, with_std),
            partial(_maxima, len(xy), cells),
            *(partial(model.predict, xy, False) for model in others),
        )
        estimates = self._estimates([plain_db, *(mean for mean, _ in remainders)], maxima)
        extent = plain.extent
        # Far from the samples, only the cells' own models know how power changes with distance.
        far = np.interp(extent.gap(xy), extent.horizon * np.array([1, 2]), (0, 1))
        best_db = (1 - far) * (self._weights @ estimates) + far * estimates[2]
        std_db = np.sqrt(np.maximum(self._variance_share * variance[:, 0], self._least_variance))
        if with_std:
            tops = [
                Beams(rows, power_db + Z_90 * own)
                for rows, power_db, own in cells
                if own is not None
            ]
            # There, and outside the samples' outline, they also know better how unsure it is.
            beyond = np.maximum(far, np.interp(extent.overshoot(xy), (0, extent.spacing), (0, 1)))
            std_db += beyond * np.maximum((_largest(len(xy), tops) - best_db) / Z_90 - std_db, 0)
        require_finite(best_db, std_db)
        # A lone cell's beams were measured throughout, so the best power gives way to them. In a
        # network many are only known to be under the strongest, so there all give way alike.
        best_db = np.maximum(best_db, maxima[1] if len(cells) == 1 else self._floor_db)
        over_db, top_db = np.maximum(maxima[1] - best_db, 0), best_db + Z_90 * std_db
        return best_db, std_db, [self._lowered(own, over_db, top_db) for own in cells]

    def _lowered(self, cell: Beams, over_db: Floats, top_db: Floats) -> Beams:
        rows, power_db, std_db = cell
        if over_db.any():
            power_db = power_db - np.clip(power_db - self._floor_db, 0, over_db[rows, None])
        if std_db is not None:
            std_db = np.minimum(std_db, (top_db[rows, None] - power_db) / Z_90)
        return Beams(rows, power_db, std_db)

    def _estimates(self, kriged_db: Sequence[Floats], maxima: Floats) -> Floats:
        """(4, m) in the order of `_PRIOR`, from the kriged strongest power and any remainder."""
        plain_db, *remainders_db = (values[:, 0] for values in kriged_db)
        return np.array([plain_db, maxima[0] + sum(remainders_db), *(maxima + self._offsets_db)])


def _maxima(count: int, cells: Sequence[Beams], softness_db: float = _SOFTNESS_DB) -> Floats:
    """(2, count) the soft maximum of all beams, and the largest.

    The first is log-sum-exp: the expected maximum under Gumbel errors of that scale.
    """
    largest_db, total = _largest(count, cells), np.zeros(count)
    for rows, power_db, _ in cells:
        terms = np.subtract(power_db, largest_db[rows, None]).astype(np.float32) / softness_db
        total[rows] += np.rint(np.exp(terms, out=terms) * _WHOLE).sum(axis=1, dtype=float)
    return np.array([largest_db + softness_db * np.log(total / _WHOLE), largest_db])


def _largest(count: int, cells: Sequence[Beams]) -> Floats:
    largest_db = np.full(count, -np.inf)
    for rows, power_db, _ in cells:
        largest_db[rows] = np.maximum(largest_db[rows], power_db.max(axis=1))
    return largest_db


def _kriged(xy: Floats, power_db: Floats) -> CalibratedKriging:
    return CalibratedKriging(xy, power_db[:, None], filled_share=0, is_round=True, effort=QUICK)
