"""Diffraction round the vertical edges of buildings, into the streets that they shade."""

from __future__ import annotations

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.radio.diffraction import knife_edge_gain
from beamrecon.radio.paths import Mechanism, Paths, ramp
from beamrecon.radio.plan import OPEN_GROUND, GroundPlan, with_ground
from beamrecon.radio.rays import Mast
from beamrecon.radio.tubes import EDGE_BLUR
from beamrecon.radio.viewsheds import Viewsheds

_MOST_CORNERS = 64
_PROFILE = np.linspace(0, 1, 130)[1:-1, None]  # shares of the way from the mast to a corner


class CornerDiffraction:
    """The corners that cast the mast's shadows, each as a vertical knife edge.

    A path that turns by θ at s₁ from the mast and s₂ from the receiver has
    ν = 2 sin(θ/2) √(2 s₁ s₂ / (λ (s₁ + s₂))). It keeps its tilt, as on Keller's cone.

    Args:
        plan: The footprints.
        heights: (buildings,) metres above the receiver.
        mast: What lights them.
        wavelength: λ in metres.
        reach: How far to look, in metres.
    """

    def __init__(
        self, plan: GroundPlan, heights: Floats, mast: Mast, wavelength: float, reach: float
    ) -> None:
        self._height, self._wavelength = mast.height, wavelength
        walls = plan.walls
        before, after = walls.normal, walls.normal[walls.following]
        way = walls.end - mast.position
        convex = _cross(before, after) < 0
        silhouette = ((way * before).sum(axis=1) < 0) != ((way * after).sum(axis=1) < 0)
        corner = np.flatnonzero(convex & silhouette)
        outward = (before + after)[corner]
        outward /= np.maximum(np.hypot(*outward.T), 1e-9)[:, None]
        beside = walls.end[corner] + 1.5 * plan.pixel * outward

        # The edge is lit from the shadow of nearer roofs up to its own.
        x, y = (at + _PROFILE * (to - at) for at, to in zip(mast.position, beside.T, strict=True))
        roofs = with_ground(heights)[plan.building_at(x, y)]
        bottom = np.maximum((mast.height + (roofs - mast.height) / _PROFILE).max(axis=0), 0)
        top = np.minimum(heights[walls.building[corner]], mast.height)
        distance = np.hypot(*way[corner].T)
        free = plan.building_at(*beside.T) == OPEN_GROUND
        lit = np.flatnonzero(free & (top > bottom) & (distance > EDGE_BLUR))
        kept = lit[np.argsort(((bottom - top) / distance)[lit], kind="stable")[:_MOST_CORNERS]]

        self._corner, self._distance = walls.end[corner[kept]], distance[kept]
        self._incident = way[corner[kept]] / self._distance[:, None]
        self._shaded_side = -np.sign(_cross(self._incident, outward[kept]))
        self._bottom, self._top = bottom[kept], top[kept]
        self._viewsheds = Viewsheds(plan, heights, beside[kept], (top + bottom)[kept] / 2, reach)

    def paths(self, xy: Floats) -> Paths:
        """The paths round one corner to (n, 2) points."""
        visible = self._viewsheds.look(xy)[0]
        corner, receiver = seen = np.nonzero(visible)
        onward, incident = xy[receiver] - self._corner[corner], self._incident[corner]
        s1, s2 = self._distance[corner], np.maximum(np.hypot(*onward.T), 1e-3)
        into_shadow = _cross(incident, onward) * self._shaded_side[corner]
        cosine = np.minimum(np.einsum("ij,ij->i", incident, onward) / s2, 1)
        nu = np.sqrt(4 * (1 - cosine) * s1 * s2 / (self._wavelength * (s1 + s2)))
        z = self._height * s2 / (s1 + s2)  # where the path meets the edge
        on_edge = ramp(z - self._bottom[corner] + 1) * ramp(self._top[corner] - z)
        share = visible[seen] * on_edge * ramp(into_shadow / EDGE_BLUR)
        paths = Paths(
            receiver,
            np.full(len(corner), Mechanism.CORNER_DIFFRACTION),
            np.arctan2(incident[:, 1], incident[:, 0]),
            np.arctan2(self._height, s1 + s2),
            share * knife_edge_gain(nu) / ((s1 + s2) ** 2 + self._height**2),
        )
        return paths.select(np.flatnonzero(share > 0))


def _cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
