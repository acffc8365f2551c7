"""Propagation paths from one mast to many receivers, whatever antenna the mast carries."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from beamrecon.core.arrays import Bools, Floats, Ints


class Mechanism(IntEnum):
    """How a path gets to its receiver. The first four are also its number of reflections.

    >>> Mechanism(2).name
    'TWO_REFLECTIONS'
    """

    DIRECT = 0
    ONE_REFLECTION = 1
    TWO_REFLECTIONS = 2
    THREE_REFLECTIONS = 3
    ROOF_DIFFRACTION = 4
    CORNER_DIFFRACTION = 5
    WALL_SCATTERING = 6
    OVER_CLUTTER = 7  # round and through obstacles, with a loss that grows slowly with the shadow
    UNOBSTRUCTED = 8  # the straight line, as if the footprints were not there


@dataclass(frozen=True, eq=False)
class Paths:
    """A list of p paths.

    Attributes:
        receiver: (p,) which point each one reaches.
        mechanism: (p,) a `Mechanism`.
        azimuth: (p,) radians at departure, counter-clockwise from +x.
        depression: (p,) radians at departure, below the horizon.
        gain: (p,) linear path gain between isotropic antennas, scaled to 1/d² in free space.
    """

    receiver: Ints
    mechanism: Ints
    azimuth: Floats
    depression: Floats
    gain: Floats

    @classmethod
    def joined(cls, parts: Sequence[Paths]) -> Paths:
        """Several lists as one."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def select(self, rows: Ints | Bools) -> Paths:
        """Some of the paths."""
        return Paths(*(getattr(self, field.name)[rows] for field in fields(self)))


def expand_ranges(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """For every member of the ranges first … first + count − 1: its range, and itself.

    >>> [part.tolist() for part in expand_ranges(np.array([7, 2]), np.array([2, 1]))]
    [[0, 0, 1], [7, 8, 2]]
    """
    owner = np.repeat(np.arange(len(count)), count)
    return owner, np.arange(len(owner)) + (first - np.cumsum(count) + count)[owner]


def ramp(x: Floats) -> Floats:
    """A step that rises linearly from 0 at x = −1 to 1 at x = 1."""
    return np.clip(0.5 + 0.5 * x, 0, 1)
