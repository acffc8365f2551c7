"""The mean power round a mast: a log-distance law that levels off near it, and a pattern.

It is linear in its terms: a constant, the log distance for each of `NEAR_M`, two harmonics of the
bearing, and the gain of a stated antenna. A variant uses one of the distances, with the antenna or
without. Coefficients are integrated out, and so is the overall scale of the covariance.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from beamrecon.core.arrays import Floats
from beamrecon.methods.level.priors import LevelPriors

# Within such a distance the ground drops out of the vertical lobe, and the power stops rising.
NEAR_M = np.array([15.0, 40.0, 100.0, 250.0])
SLOPES, HARMONICS, SECTOR = slice(1, 5), slice(5, 9), 9  # the terms' places, after the constant
_BEARING_FADES_M, _WEDGE_STARTS_M = 20.0, 40.0  # nearer a mast, direction and distance mean little
_ANY_LEVEL_DB = 300.0  # the constant's deviation: a receiver may be uncalibrated
_SCALE_FREEDOM = 10  # locations' worth of evidence that the covariance has the scale it is given
_AZIMUTH_IS_RIGHT = 0.7  # in two public sets of cells, 5 of 16 stated azimuths are far off
_PATTERN_SHARE = (0.7, 0.25)  # of a vendor's pattern, which scattering flattens: mean and deviation


@dataclass(frozen=True, eq=False)
class Mast:
    """One position that the mast may have.

    Attributes:
        xy: (2,) metres.
        chance: Its weight among the others.
        blur_m: Within which it is not known, if it stands for several positions.
        height: Metres above the receiver, if they are stated.
        sector_db: From (m, 2) points to the gain toward them, if the antenna's azimuth is stated.
        has_pattern: Whether that gain is a vendor's, rather than a usual sector's.
    """

    xy: Floats
    chance: float = 1.0
    blur_m: float = 0.0
    height: float = 0.0
    sector_db: Callable[[Floats], Floats] | None = None
    has_pattern: bool = False

    def terms(self, xy: Floats) -> Floats:
        """(m, 10) at (m, 2) points."""
        terms = terms_at(xy - self.xy, np.hypot(self.blur_m, self.height))
        terms[SECTOR] = self.sector_db(xy) if self.sector_db else 0
        return terms.T

    def coordinates(self, xy: Floats) -> Floats:
        """(m, 5) for `priors.TERMS`: the position, the bearing as a vector, and log distance."""
        offsets = xy - self.xy
        squares = (offsets**2).sum(axis=1, keepdims=True) + self.blur_m**2
        bearing = offsets / np.sqrt(squares + _BEARING_FADES_M**2)
        return np.hstack([xy, bearing, np.log(squares + _WEDGE_STARTS_M**2) / 2])


def terms_at(offsets: Floats, least_m: float = 0.0) -> Floats:
    """(…, 10, n) at (…, n, 2) metres from a mast, with no antenna. No point is within `least_m`."""
    east, north = np.moveaxis(offsets, -1, 0)
    squares = east**2 + north**2 + least_m**2
    reach = np.sqrt(squares + _BEARING_FADES_M**2)
    cos, sin = east / reach, north / reach
    decades = [np.log1p(squares / near**2) / (2 * np.log(10)) for near in NEAR_M]
    harmonics = [cos, sin, cos**2 - sin**2, 2 * cos * sin]
    return np.stack([np.ones_like(cos), *decades, *harmonics, np.zeros_like(cos)], axis=-2)


class Variants(NamedTuple):
    """The (V, 10) prior means and deviations of the coefficients, and (V,) log chances."""

    mean: Floats
    deviation: Floats
    log_chance: Floats

    @classmethod
    def of(cls, priors: LevelPriors, mast: Mast | None = None) -> Variants:
        """One for each of `NEAR_M`, and as many again if the mast has a stated antenna."""
        mean, deviation = np.zeros((2, len(NEAR_M), SECTOR + 1))
        mean[:, SLOPES], deviation[:, SLOPES] = priors.slope_db[:, None, None] * np.eye(len(NEAR_M))
        deviation[:, 0], deviation[:, HARMONICS] = _ANY_LEVEL_DB, priors.harmonics_db.repeat(2)
        if mast is None or mast.sector_db is None:
            return cls(mean, deviation, np.log(priors.near_chances))
        mean, deviation = np.tile(mean, (2, 1)), np.tile(deviation, (2, 1))
        share = _PATTERN_SHARE if mast.has_pattern else priors.sector_share
        mean[: len(NEAR_M), SECTOR], deviation[: len(NEAR_M), SECTOR] = share
        chances = np.outer([_AZIMUTH_IS_RIGHT, 1 - _AZIMUTH_IS_RIGHT], priors.near_chances)
        return cls(mean, deviation, np.log(chances.ravel()))

    @classmethod
    def flat(cls) -> Variants:
        """Only the constant, as if there were no mast."""
        deviation = _ANY_LEVEL_DB * np.eye(1, SECTOR + 1)
        return cls(0 * deviation, deviation, np.zeros(1))


class Regression:
    """Every variant's fit at H positions, to K sets of values.

    Args:
        terms: (H, 10, n), whitened.
        values: (n, K), whitened.
        variants: V of them.

    Attributes:
        log_evidence: (H, V, K), with the variants' chances, but not the whitening's determinant.
    """

    def __init__(self, terms: Floats, values: Floats, variants: Variants) -> None:
        self._variants = mean, deviation, log_chance = variants
        gram, moments = (terms @ terms.swapaxes(1, 2))[:, None], (terms @ values)[:, None]
        fitted = gram @ mean[..., None]
        squares = (values**2).sum(axis=0) + (mean[..., None] * (fitted - 2 * moments)).sum(axis=2)
        self._normal = gram * deviation[..., None] * deviation[:, None] + np.eye(mean.shape[1])
        right = (moments - fitted) * deviation[..., None]
        self._steps = np.linalg.solve(self._normal, right)
        squares -= (right * self._steps).sum(axis=2)
        fit = (len(values) + _SCALE_FREEDOM) * np.log(_SCALE_FREEDOM + squares)
        complexity = np.linalg.slogdet(self._normal)[1] - 2 * log_chance
        self.log_evidence = -(fit + complexity[..., None]) / 2

    @property
    def chances(self) -> Floats:
        """(V,) of the variants, for the first position and the first set of values."""
        return softmax(self.log_evidence[0, :, 0])

    def coefficients(self) -> tuple[Floats, Floats]:
        """Their (10,) mean and (10, 10) covariance, likewise, averaged over the variants."""
        mean, deviation, _ = self._variants
        own = mean + deviation * self._steps[0, ..., 0]
        overall = self.chances @ own
        within = np.linalg.inv(self._normal[0]) * deviation[..., None] * deviation[:, None]
        between = (own - overall)[..., None] * (own - overall)[:, None]
        return overall, np.tensordot(self.chances, within + between, axes=1)
