"""Diffuse scattering: every lit wall is a Lambertian source (Degli-Esposti et al., 2007)."""

from __future__ import annotations

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.radio.paths import Mechanism, Paths
from beamrecon.radio.plan import GroundPlan
from beamrecon.radio.rays import Legs, Mast, launch_azimuth
from beamrecon.radio.viewsheds import Viewsheds
from beamrecon.radio.walls import NO_WALL

_PATCHES = 256
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class WallScattering:
    """The lit walls as a fixed number of Lambertian patches.

    A patch that fills the solid angle Ω at the mast gives the path gain Ω cos θ / (π r²) at the
    distance r and the angle θ from its normal, if it scatters all that it receives.

    Args:
        plan: The footprints.
        heights: (buildings,) metres above the receiver.
        mast: What lights them.
        legs: Rays launched among these walls. Those that were reflected light walls too.
        rays: How many were launched.
        reach: How far to look, in metres.
    """

    def __init__(
        self, plan: GroundPlan, heights: Floats, mast: Mast, legs: Legs, rays: int, reach: float
    ) -> None:
        legs = legs.select(np.flatnonzero((legs.end_wall != NO_WALL) & (legs.end < reach)))
        legs = legs.select(np.lexsort((legs.end, legs.ray, legs.reflections)))
        normal = plan.walls.normal[legs.end_wall]
        # Each leg lights a vertical strip of the wall where it ends.
        roof = heights[plan.walls.building[legs.end_wall]]
        bottom = mast.height * (1 - legs.end / np.maximum(legs.shortest, legs.end))
        top = np.where(np.isinf(legs.longest), np.inf, mast.height * (1 - legs.end / legs.longest))
        low, high = (
            np.sin(np.arctan2(mast.height - z, legs.end)) for z in (bottom, np.minimum(top, roof))
        )
        from_outside = np.einsum("ij,ij->i", legs.direction, normal) < 0
        power = np.maximum(low - high, 0) * 2 * np.pi / rays * legs.gain * from_outside

        # Far walls catch little power, but they are all that far streets have. So draw them more
        # often than their power deserves, and weigh each draw to match.
        importance = power * (legs.end + mast.height) ** 1.5
        total = importance.sum()
        draws = np.arange(_PATCHES if total > 0 else 0)
        strip = np.searchsorted(np.cumsum(importance), (draws + 0.5) / _PATCHES * total)
        self._power = power[strip] / importance[strip] * total / _PATCHES
        distance, self._normal = legs.end[strip], normal[strip].astype(np.float32)
        up = (draws * _GOLDEN_RATIO + 0.5) % 1  # spreads the patches evenly over the strips' height
        self._azimuth = launch_azimuth(legs.ray[strip], rays)
        self._depression = np.arcsin(low[strip] + up * (high - low)[strip])
        elevation = mast.height - distance * np.tan(self._depression)
        # A patch is no point: its area keeps the gain finite right beside it.
        area = self._power / legs.gain[strip] * (distance**2 + (mast.height - elevation) ** 2)
        self._offset_squared = (elevation**2 + area / np.pi).astype(np.float32)
        position = legs.image[strip] + distance[:, None] * legs.direction[strip]
        self._viewsheds = Viewsheds(
            plan, heights, position + plan.pixel * self._normal, elevation, reach
        )

    def paths(self, xy: Floats) -> Paths:
        """The scattered paths to (n, 2) points."""
        visible, dx, dy = self._viewsheds.look(xy)
        facing = visible * (dx * self._normal[:, :1] + dy * self._normal[:, 1:])  # r cos θ
        patch, receiver = seen = np.nonzero(facing > 0)
        squared = dx[seen] ** 2 + dy[seen] ** 2 + self._offset_squared[patch]
        gain = self._power[patch] * facing[seen] / (np.pi * squared * np.sqrt(squared))
        mechanism = np.full(len(patch), Mechanism.WALL_SCATTERING)
        return Paths(receiver, mechanism, self._azimuth[patch], self._depression[patch], gain)
