"""Local metres, and where a beam leaves from."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from beamrecon.arrays import Floats

_WGS84_RADIUS = 6_378_137.0  # m, at the equator
_WGS84_ECCENTRICITY2 = 6.694_379_990_14e-3
_NEAREST = 1e-3  # m; keeps sines and logarithms finite at the source itself


@dataclass(frozen=True)
class Frame:
    """Turns a user's positions into metres east and north, and back.

    With an `origin` (lat, lon), positions are (lat, lon) in degrees, scaled by the WGS 84 radii
    there. Without one they are (x, y) in metres already.
    """

    origin: tuple[float, float] | None = None

    def to_metres(self, positions: Floats) -> Floats:
        """(n, 2) positions as (n, 2) metres."""
        if self.origin is None:
            return positions
        offset = positions - self.origin
        offset[..., 1] = (offset[..., 1] + 180) % 360 - 180
        return (offset * _metres_per_degree(self.origin[0]))[..., ::-1]

    def from_metres(self, xy: Floats) -> Floats:
        """The inverse of `to_metres`."""
        if self.origin is None:
            return xy
        return xy[..., ::-1] / _metres_per_degree(self.origin[0]) + self.origin


def _metres_per_degree(lat_deg: float) -> Floats:
    """Along the meridian and along the parallel."""
    lat = np.radians(lat_deg)
    flattening = 1 - _WGS84_ECCENTRICITY2 * np.sin(lat) ** 2
    meridian = (1 - _WGS84_ECCENTRICITY2) / flattening**1.5
    return np.radians(_WGS84_RADIUS) * np.array([meridian, np.cos(lat) / np.sqrt(flattening)])


@dataclass(frozen=True, eq=False)
class Source:
    """A linear array, real or mirrored, from which one path runs straight to every point."""

    position: Floats  # (2,) m
    boresight: Floats  # (2,) unit vector at which the sine is 0
    axis: Floats  # (2,) unit vector along the array, at which the sine is 1
    height: float = 0.0  # m above the receiver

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

    def local(self, xy: Floats) -> Floats:
        """(n, 2) metres along the boresight and along the axis."""
        return (xy - self.position) @ np.stack([self.boresight, self.axis], axis=1)

    def distance(self, xy: Floats) -> Floats:
        """(n,) metres, height included."""
        squared = ((xy - self.position) ** 2).sum(axis=-1) + self.height**2
        return np.maximum(np.sqrt(squared), _NEAREST)

    def sine(self, xy: Floats) -> Floats:
        """(n,) sines of the departure angle, height included."""
        return (xy - self.position) @ self.axis / self.distance(xy)

    def azimuth(self, xy: Floats) -> Floats:
        """(n,) radians from the boresight toward the axis."""
        ahead, across = self.local(xy).T
        return np.arctan2(across, ahead)
