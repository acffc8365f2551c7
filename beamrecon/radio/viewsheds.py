"""What can be seen on the ground from each of many points among the buildings."""

from __future__ import annotations

import numpy as np

from beamrecon.core.arrays import Floats, chunks
from beamrecon.radio.plan import GroundPlan, with_ground

_BEARINGS, _RINGS = 128, 96


class Viewsheds:
    """A polar map of the visible ground round each of k viewpoints.

    Args:
        plan: The footprints.
        heights: (buildings,) metres above the receiver.
        position: (k, 2) the viewpoints, which must be clear of their own walls.
        elevation: (k,) their metres above the receiver.
        reach: The maps' radius in metres. What is seen there counts as seen beyond.
    """

    def __init__(
        self, plan: GroundPlan, heights: Floats, position: Floats, elevation: Floats, reach: float
    ) -> None:
        self._position, self._reach = position.astype(np.float32), float(reach)
        # Rings widen with distance, as the gaps between bearings do.
        radius = (reach * ((np.arange(_RINGS) + 1) / _RINGS) ** 2).astype(np.float32)[:, None, None]
        bearing = np.linspace(-np.pi, np.pi, _BEARINGS + 1, dtype=np.float32)
        roofs = with_ground(heights)
        self._visible = np.ones((len(position), _RINGS + 1, _BEARINGS + 1), np.uint8)
        for part in chunks(len(position), 16):
            x, y = self._position[part].T[:, :, None]
            z = elevation[part, None].astype(np.float32)
            roof = roofs[
                plan.building_at(x + radius * np.cos(bearing), y + radius * np.sin(bearing))
            ]
            # The steepest descent that clears all nearer rings. A ring does not hide itself, so
            # that the ground at the foot of a wall is seen.
            steepest = np.minimum.accumulate((z - roof) / radius, axis=0)
            self._visible[part, 2:] = (z / radius[1:] < steepest[:-1]).transpose(1, 0, 2)

    def look(self, xy: Floats) -> tuple[Floats, Floats, Floats]:
        """(k, n) how visible each of (n, 2) points is, from 0 to 1, and its offsets in x and y."""
        dx, dy = xy.T.astype(np.float32)[:, None, :] - self._position.T[:, :, None]
        ring = np.minimum(np.sqrt(np.sqrt(dx**2 + dy**2) / self._reach) * _RINGS, _RINGS - 1e-3)
        bearing = (np.arctan2(dy, dx) / (2 * np.pi) + 0.5) * _BEARINGS
        bearing = np.clip(bearing, 0, _BEARINGS - 1e-3)
        inner, before = np.floor(ring), np.floor(bearing)
        outward, onward = ring - inner, bearing - before
        at = (inner * (_BEARINGS + 1) + before).astype(np.intp)
        at += np.arange(len(dx))[:, None] * (_RINGS + 1) * (_BEARINGS + 1)
        flat = self._visible.ravel()
        near, far = (
            flat[step:].take(at) * (1 - onward) + flat[step + 1 :].take(at) * onward
            for step in (0, _BEARINGS + 1)
        )
        return near + (far - near) * outward, dx, dy
