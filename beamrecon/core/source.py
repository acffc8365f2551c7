"""Where a path leaves from: the station, or its image in a wall."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from beamrecon.core.arrays import Floats

_NEAREST = 1e-3  # m; keeps sines and logarithms finite at the source itself


@dataclass(frozen=True, eq=False)
class Source:
    """A linear array, real or mirrored, from which one path runs straight to every point."""

    position: Floats  # (2,) m
    boresight: Floats  # (2,) unit vector at which the sine is 0
    axis: Floats  # (2,) unit vector along the array, at which the sine is 1
    height: float = 0.0  # m above the receiver
    downtilt: float = 0.0  # radians by which the array leans forward

    @classmethod
    def facing(cls, position: Floats, boresight_deg: float, height: float = 0.0) -> Source:
        """An array whose boresight is counter-clockwise from +x."""
        cos, sin = np.cos(np.radians(boresight_deg)), np.sin(np.radians(boresight_deg))
        return cls(np.asarray(position, float), np.array([cos, sin]), np.array([-sin, cos]), height)

    def mirrored_to(self, image: Floats) -> Source:
        """This array as seen in the wall that puts its image at `image`."""
        normal = image - self.position
        if np.hypot(*normal) < _NEAREST:
            return self
        mirror = np.eye(2) - 2 * np.outer(normal, normal) / (normal @ normal)
        return replace(
            self, position=image, boresight=mirror @ self.boresight, axis=mirror @ self.axis
        )

    def turned(self, angle: float) -> Source:
        """This array with its boresight moved `angle` radians toward its axis."""
        cos, sin = np.cos(angle), np.sin(angle)
        boresight, axis = (
            cos * self.boresight + sin * self.axis,
            cos * self.axis - sin * self.boresight,
        )
        return replace(self, boresight=boresight, axis=axis)

    def direction(self, xy: Floats) -> Floats:
        """(n, 3) unit vectors toward the points: ahead of the array, across it and down it."""
        distance = self.distance(xy)
        upright = np.column_stack([*(self.local(xy).T / distance), self.height / distance])
        return self.leaning(upright) if self.downtilt else upright

    def leaning(self, upright: Floats) -> Floats:
        """(..., 3) directions as the array sees them, given those that it would see upright."""
        cos, sin = np.cos(self.downtilt), np.sin(self.downtilt)
        return upright @ np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]])

    def from_world(self, directions: Floats) -> Floats:
        """(..., 3) vectors along +x, along +y and down, as the array sees them."""
        return directions @ self._axes

    def to_world(self, directions: Floats) -> Floats:
        """The inverse of `from_world`."""
        return directions @ self._axes.T

    @property
    def _axes(self) -> Floats:
        """(3, 3) with a column for each of ahead, across and down."""
        upright = np.eye(3)
        upright[:2, :2] = np.column_stack([self.boresight, self.axis])
        return self.leaning(upright)

    def local(self, xy: Floats) -> Floats:
        """(n, 2) metres along the boresight and along the axis."""
        east, north = self._offsets(xy)
        return np.stack([east * x + north * y for x, y in (self.boresight, self.axis)], axis=-1)

    def distance(self, xy: Floats) -> Floats:
        """(n,) metres, height included."""
        east, north = self._offsets(xy)
        return np.maximum(np.sqrt(east**2 + north**2 + self.height**2), _NEAREST)

    def sine(self, xy: Floats) -> Floats:
        """(n,) sines of the departure angle, height included."""
        return self.local(xy)[..., 1] / self.distance(xy)

    def azimuth(self, xy: Floats) -> Floats:
        """(n,) radians from the boresight toward the axis."""
        ahead, across = self.local(xy).T
        return np.arctan2(across, ahead)

    def _offsets(self, xy: Floats) -> tuple[Floats, Floats]:
        """Column by column, since NumPy is slow along an axis of two."""
        xy = np.asarray(xy)
        return xy[..., 0] - self.position[0], xy[..., 1] - self.position[1]
