"""What measured cells have in common. scripts/learn_priors.py fits the numbers in priors.json."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.numerics.gaussian_process import Term

# Shadowing has a short range in the plane and a long one, and a third part that runs along wedges:
# in the bearing from the mast, and in log distance. The columns are those of `trend.coordinates`.
PLANE = Term(((0, 1),))
TERMS = (PLANE, PLANE, Term(((2, 3), (4,))))

NORMAL_90 = float(np.sqrt(-2 * np.log(0.1)))  # deviations that hold 90 % of a normal law in a plane


@dataclass(frozen=True, eq=False)
class LevelPriors:
    """Each pair is a mean and a standard deviation over cells.

    Attributes:
        source: The data that they were learned from.
        log_mean, log_covariance: Of the logs of `TERMS` and of the noise, in this order: short dB
            and metres, long dB and metres, wedge dB, radians and e-folds, noise dB.
        slope_db: The pair for the change with each decade of distance.
        harmonics_db: The deviations of the first and second harmonics of the bearing.
        sector_share: The pair for the share of a usual sector's pattern that shows on the ground.
        near_chances, warp_chances: Of each of `trend.NEAR_M` and of `warp.STRENGTHS`.
        mast_scale: Of a mast's offset from the strongest locations, over the survey's radius.
        region_scale: The deviations of a mast's posterior that hold 90 % of true masts.
    """

    source: str
    log_mean: Floats
    log_covariance: Floats
    slope_db: Floats
    harmonics_db: Floats
    sector_share: Floats
    near_chances: Floats
    warp_chances: Floats
    mast_scale: float
    region_scale: float

    @property
    def widening(self) -> float:
        """That scale, over what it would be if the posterior were right."""
        return self.region_scale / NORMAL_90


@cache
def shipped_priors() -> LevelPriors:
    """Those of priors.json."""
    saved = json.loads((files(__package__) / "priors.json").read_text(encoding="utf-8"))
    saved |= {key: np.array(value) for key, value in saved.items() if isinstance(value, list)}
    return LevelPriors(**saved)
