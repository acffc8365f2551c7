"""What is known of a mast's position, as weighted trial positions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax

from beamrecon.core.arrays import Floats
from beamrecon.core.site import Ellipse
from beamrecon.methods.level.priors import NORMAL_90
from beamrecon.methods.level.trend import Mast

_LEAST_LOG_ODDS = 1.0  # against there being no trend, for a mast to count as placed
_WIDEST_REGION = 2.0  # likewise: its longer half-axis, over the survey's radius
_CLUSTER_STEPS = 6  # of k-means, which needs only be rough


@dataclass(frozen=True, eq=False)
class MastPosterior:
    """All in a survey's local metres.

    Attributes:
        xy, chances: (H, 2) trial positions, and their (H,) weights.
        log_odds: Of a mast anywhere, against the measurements having nothing to do with one.
        radius_m: The size of the ground that was measured, or the distance to the mast if larger.
        region_scale: The deviations that hold the true mast 90 % of the time.
        least_error_m: A deviation that the trials cannot show, for what their model leaves out.
    """

    xy: Floats
    chances: Floats
    log_odds: float
    radius_m: float
    region_scale: float
    least_error_m: float

    @classmethod
    def of_region(cls, centre: Floats, region: Ellipse) -> MastPosterior:
        """From an earlier estimate."""
        # Points on a ring of √2 deviations have the covariance of the law itself.
        ring = region.outline(8) * np.sqrt(2) / NORMAL_90
        return cls(centre + ring, np.full(len(ring), 1 / len(ring)), np.inf, np.inf, NORMAL_90, 0)

    @property
    def mean(self) -> Floats:
        """(2,)."""
        return self.chances @ self.xy

    @property
    def covariance(self) -> Floats:
        """(2, 2) of the trials, in m²."""
        offsets = self.xy - self.mean
        return offsets.T * self.chances @ offsets

    @property
    def region(self) -> Ellipse:
        """Round the `mean`."""
        variances, axes = np.linalg.eigh(self._error_covariance)
        minor_m, major_m = (self.region_scale * np.sqrt(variances)).round(1).clip(0.1).tolist()
        return Ellipse(major_m, minor_m, round(float(np.degrees(np.arctan2(*axes[:, 1]))), 1) % 180)

    @property
    def is_placed(self) -> bool:
        """Whether the measurements say enough for the estimate to be shown."""
        is_small = self.region.major_m < _WIDEST_REGION * self.radius_m
        return self.log_odds > _LEAST_LOG_ODDS and is_small

    def deviations_to(self, xy: Floats) -> float:
        """The Mahalanobis distance of a (2,) position: `region_scale` on the region's edge."""
        offset = xy - self.mean
        return float(np.sqrt(offset @ np.linalg.solve(self._error_covariance, offset)))

    def masts(self, count: int) -> list[Mast]:
        """A few positions that stand for all. By soft k-means they move smoothly with the data."""
        variances, axes = np.linalg.eigh(self.covariance + 1e-6 * np.eye(2))
        # They start in a ring that turns with the site, from the direction of the trials' skew.
        whitened = (self.xy - self.mean) @ (axes / np.sqrt(variances)) @ axes.T @ [1, 1j]
        skew = np.angle(self.chances @ (whitened * np.abs(whitened) ** 2))
        turns = skew + 2 * np.pi * np.arange(count) / count
        ring = np.column_stack([np.cos(turns), np.sin(turns)])
        centres = self.mean + ring @ (axes * np.sqrt(variances)) @ axes.T
        for _ in range(_CLUSTER_STEPS):
            squares = cdist(centres, self.xy, "sqeuclidean")
            shares = softmax(-squares * 2 * count / variances.sum(), axis=0) * self.chances + 1e-15
            centres = shares @ self.xy / shares.sum(axis=1, keepdims=True)
        return list(map(Mast, centres, shares.sum(axis=1)))

    @property
    def _error_covariance(self) -> Floats:
        return self.covariance + (self.least_error_m**2 + 1e-6) * np.eye(2)
