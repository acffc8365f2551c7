"""Ray launching in 2.5 dimensions: rays in plan, each of which stands for all of its tilts.

Vertical walls do not change a ray's tilt. Unfolded, a path of plan length L from a mast of height
H is therefore at height H (1 − s/L) after s metres. It clears a roof of height h there if

    L > s H / (H − h),

and otherwise meets the wall. So a ray carries the interval of L for which its history holds, and
splits at each wall into a part that goes over and a part that is reflected. All heights are metres
above the receiver.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from beamrecon.core.arrays import Bools, Floats, Ints
from beamrecon.radio.walls import NO_WALL, Walls

MOST_REFLECTIONS = 3
_PERMITTIVITY = 5.24  # relative, of concrete: ITU-R P.2040, table 3
# Legs a ray, on average. They bound the work where heights are vague and walls many: past the first
# no ray is reflected any more, and past the second only the direct rays go on.
_LEGS_TO_REFLECT, _LEGS_TO_FOLLOW = 120, 400
_HASH_FACTOR = 1_000_003


@dataclass(frozen=True, eq=False)
class Mast:
    """Where rays start.

    Attributes:
        position: (2,) metres.
        height: Metres above the receiver, more than 0.
    """

    position: Floats
    height: float


@dataclass(frozen=True, eq=False)
class Legs:
    """The straight stretches of rays from one wall to the next. Each field has a row a leg."""

    ray: Ints  # launched at the azimuth 2π (ray + ½) / rays
    parent: Ints  # the leg before, or −1
    history: Ints  # a hash of the walls so far, and of what happened at each
    reflections: Ints
    image: Floats  # (legs, 2) the mast, mirrored in every wall that reflected the ray
    direction: Floats  # (legs, 2)
    gain: Floats  # the product of the reflectances so far
    shortest: Floats  # the interval of L
    longest: Floats
    start_wall: Ints
    start: Floats  # s, which is the distance from the image
    end_wall: Ints
    end: Floats

    def select(self, rows: Ints | Bools) -> Legs:
        """Some of the legs. `parent` keeps its numbers."""
        return Legs(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, parts: list[Legs]) -> Legs:
        """Several lists as one."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


@dataclass(frozen=True, eq=False)
class Reach:
    """Reflected paths are followed only while they can end in a disc within a length.

    Attributes:
        length: Metres in plan.
        centre: (2,) metres.
        radius: Metres.
    """

    length: float
    centre: Floats
    radius: float

    def along(self, legs: Legs) -> Floats:
        """(legs,) the s past which each is of no use. A direct ray is never cut off."""
        # Solves s + |image + s · direction − centre| = length + radius, an ellipse.
        way, most = self.centre - legs.image, self.length + self.radius
        slack = np.maximum(most - np.einsum("ij,ij->i", way, legs.direction), 1e-9)
        last = (most**2 - np.einsum("ij,ij->i", way, way)) / (2 * slack)
        return np.where(legs.reflections > 0, np.minimum(last, self.length), np.inf)


def reflectance(cosine: Floats) -> Floats:
    """Fresnel's |Γ|² of a concrete wall for vertical polarisation, at cos θ from its normal.

    >>> reflectance(np.array([0.0, 1.0])).round(2).tolist()
    [1.0, 0.15]
    """
    root = np.sqrt(_PERMITTIVITY - 1 + cosine**2)
    return ((cosine - root) / (cosine + root)) ** 2


def ground_reflectance(sine: Floats) -> Floats:
    """Fresnel's |Γ|² of paving for vertical polarisation, at the sine of the grazing angle.

    >>> ground_reflectance(np.array([0.0, 0.4, 1.0])).round(2).tolist()  # 0 at Brewster's angle
    [1.0, 0.0, 0.15]
    """
    root = np.sqrt(_PERMITTIVITY - 1 + sine**2)
    return ((_PERMITTIVITY * sine - root) / (_PERMITTIVITY * sine + root)) ** 2


def launch_azimuth(ray: Ints | Floats, rays: int) -> Floats:
    """Radians counter-clockwise from +x."""
    return 2 * np.pi * (ray + 0.5) / rays


def launch(
    walls: Walls,
    mast: Mast,
    heights: tuple[Floats, Floats],
    rays: int,
    reach: Reach,
    reflectivity: Floats | None = None,
) -> Legs:
    """Follow rays from the mast in every direction.

    Args:
        walls: What they meet.
        mast: Where they start.
        heights: (buildings,) the least and the greatest height of each. If these differ, every
            history that is possible for some height between them is kept.
        rays: How many to launch.
        reach: Which reflected paths are of interest.
        reflectivity: (buildings,) a factor on the reflectance of each.
    """
    azimuth = launch_azimuth(np.arange(rays), rays)
    zero, none, endless = np.zeros(rays, int), np.full(rays, NO_WALL), np.full(rays, np.inf)
    front = Legs(
        ray=np.arange(rays),
        parent=none,
        history=zero,
        reflections=zero,
        image=np.tile(mast.position, (rays, 1)),
        direction=np.column_stack([np.cos(azimuth), np.sin(azimuth)]),
        gain=np.ones(rays),
        shortest=np.zeros(rays),
        longest=endless,
        start_wall=none,
        start=np.zeros(rays),
        end_wall=none,
        end=endless,
    )
    done, count = [], 0
    while len(front.ray):
        limit = np.minimum(front.longest, reach.along(front))
        wall, distance = walls.first_hit(front.image, front.direction, front.start, limit)
        done.append(
            replace(
                front,
                end_wall=wall,
                end=distance,
                longest=np.where(wall == NO_WALL, limit, front.longest),
            )
        )
        hit = np.flatnonzero(wall != NO_WALL)
        arrived = replace(
            front.select(hit), parent=count + hit, start_wall=wall[hit], start=distance[hit]
        )
        count += len(wall)
        building = walls.building[arrived.start_wall]
        low, high = (_clearing_length(arrived.start, h[building], mast.height) for h in heights)
        branches = [_passed_over(arrived, low, reach.length)]
        if count < _LEGS_TO_REFLECT * rays:
            factor = np.ones(len(hit)) if reflectivity is None else reflectivity[building]
            branches.append(_reflected(arrived, walls, high, reach.length, factor))
        front = Legs.joined(branches)
        if count > _LEGS_TO_FOLLOW * rays:
            front = front.select(front.reflections == 0)
    return Legs.joined(done)


def _clearing_length(distance: Floats, roof: Floats, mast: float) -> Floats:
    """The L of the path that just touches a roof `distance` along it; infinite if none can."""
    return np.where(roof < mast, distance * mast / np.maximum(mast - roof, 1e-9), np.inf)


def _passed_over(legs: Legs, clearing: Floats, reach: float) -> Legs:
    shortest = np.maximum(legs.shortest, clearing)
    limit = np.where(legs.reflections > 0, np.minimum(legs.longest, reach), np.inf)
    history = legs.history * _HASH_FACTOR + 2 * legs.start_wall + 1
    passed = replace(legs, shortest=shortest, history=history)
    return passed.select(np.flatnonzero(np.maximum(shortest, legs.start) < limit))


def _reflected(legs: Legs, walls: Walls, clearing: Floats, reach: float, factor: Floats) -> Legs:
    normal = walls.normal[legs.start_wall]
    cosine = -np.einsum("ij,ij->i", legs.direction, normal)
    longest = np.minimum(legs.longest, clearing)
    possible = np.maximum(legs.shortest, legs.start) < np.minimum(longest, reach)
    turn = 2 * cosine[:, None] * normal
    reflected = replace(
        legs,
        history=legs.history * _HASH_FACTOR + 2 * legs.start_wall + 2,
        reflections=legs.reflections + 1,
        image=legs.image - legs.start[:, None] * turn,
        direction=legs.direction + turn,
        gain=legs.gain * reflectance(np.abs(cosine)) * factor,
        longest=longest,
    )
    from_outside = cosine > 0
    return reflected.select(
        np.flatnonzero(possible & from_outside & (legs.reflections < MOST_REFLECTIONS))
    )
