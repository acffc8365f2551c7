"""Plausible versions of the town round one mast, and the paths through them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.constants import speed_of_light

from beamrecon.core.arrays import Floats
from beamrecon.core.footprints import Footprints, reaching
from beamrecon.core.site import receiver_height_m
from beamrecon.core.source import Source
from beamrecon.methods.footprint_model.priors import with_own_roof
from beamrecon.radio.corners import CornerDiffraction
from beamrecon.radio.diffraction import roof_paths
from beamrecon.radio.paths import Mechanism, Paths
from beamrecon.radio.plan import GroundPlan
from beamrecon.radio.rays import Legs, Mast, Reach, launch
from beamrecon.radio.scattering import WallScattering
from beamrecon.radio.tubes import Tubes

LOWEST_MAST = 0.5  # m above the receiver; rays must descend
_MAST_OVER_ROOF = 0.5  # m, at least, so that its own roof cannot hide it
_PATCH_DEVIATION = 0.4  # m, of the ground that one value stands for
# A path may be this many times as long as the way to the farthest location, plus these metres. That
# leaves room for a detour, and for a map beyond the survey.
_DETOUR_FACTOR, _DETOUR_M = 1.5, 250.0


@dataclass(frozen=True, eq=False)
class Town:
    """What all versions of the town have in common.

    Attributes:
        footprints: Where the file puts them.
        plan: The same, ready for tracing.
        mast: The mast, where the site puts it.
        wavelength: Metres.
        reach: The longest reflected or scattered path that is followed, in metres.
        receiver_height: Metres above the ground. All other heights count from there.
    """

    footprints: Footprints
    plan: GroundPlan
    mast: Mast
    wavelength: float
    reach: float
    receiver_height: float

    @classmethod
    def around(
        cls,
        footprints: Footprints,
        source: Source,
        xy: Floats,
        carrier_hz: float,
        receiver_height: float | None,
    ) -> Town:
        """The town of a mast whose survey is at (n, 2) locations."""
        mast = Mast(np.asarray(source.position, float), max(source.height, LOWEST_MAST))
        footprints = with_own_roof(reaching(footprints, receiver_height), mast)
        reach = _DETOUR_FACTOR * float(source.distance(xy).max()) + _DETOUR_M
        height = receiver_height_m(receiver_height)
        wavelength = speed_of_light / carrier_hz
        return cls(footprints, GroundPlan(footprints.outlines), mast, wavelength, reach, height)


@dataclass(frozen=True, eq=False)
class Draw:
    """One version of the town. It moves the mast and receivers back, not the footprints on.

    Attributes:
        town: What is fixed.
        shift: (2,) metres by which all footprints must move to fit the survey.
        heights: (buildings,) metres above the receiver.
        reflectivity: (buildings,) factors on the reflectance of concrete.
        rays: How many to launch.
        reach: How far to follow them.
    """

    town: Town
    shift: Floats
    heights: Floats
    reflectivity: Floats
    rays: int
    reach: Reach

    @cached_property
    def mast(self) -> Mast:
        """The mast among the unmoved footprints."""
        return Mast(self.town.mast.position - self.shift, self.town.mast.height)

    @cached_property
    def ceiling(self) -> Floats:
        """(buildings,) the greatest height of each: a building under the mast cannot bury it."""
        ceiling = np.full(len(self.heights), np.inf)
        ceiling[self.town.plan.buildings_under(self.mast.position)] = (
            self.mast.height - _MAST_OVER_ROOF
        )
        return ceiling

    @cached_property
    def roofs(self) -> Floats:
        """(buildings,) the heights that are traced."""
        return np.minimum(self.heights, self.ceiling)

    def launched(self) -> Legs:
        """Its rays."""
        walls, roofs = self.town.plan.walls, (self.roofs, self.roofs)
        return launch(walls, self.mast, roofs, self.rays, self.reach, self.reflectivity)

    @cached_property
    def _tubes(self) -> Tubes:
        return Tubes(self.launched(), self.town.plan.walls, self.mast, self.rays)

    def receivers(self, xy: Floats) -> tuple[Floats, Floats]:
        """(n, 2) points as open ground among the unmoved footprints, and (n,) metres indoors."""
        return self.town.plan.outdoors(xy - self.shift)

    def paths(self, xy: Floats) -> Paths:
        """The paths to (n, 2) points that are direct, reflected, or go over the roofs."""
        town, at = self.town, self.receivers(xy)[0]
        specular, _, length, share = self._tubes.receptions(at)
        is_direct = specular.mechanism == Mechanism.DIRECT
        direct = specular.select(is_direct)
        shadow = 1.0 - np.bincount(direct.receiver, share[is_direct], len(at))
        over = roof_paths(town.plan, self.roofs, self.mast, at, shadow, town.wavelength)
        # A value stands for a patch of ground, which near the mast is wider than a beam's null.
        spread = np.arctan2(_PATCH_DEVIATION, length[is_direct])
        sides = [
            replace(direct, azimuth=direct.azimuth + side * spread, gain=direct.gain / 2)
            for side in (-1, 1)
        ]
        return Paths.joined([*sides, specular.select(~is_direct), over])


@dataclass(frozen=True, eq=False)
class Trace:
    """The paths from a mast to n points. They hold for any antenna on it.

    Attributes:
        draws: The paths that differ between versions of the town, for each version.
        shared: The weak and smooth ones, by corners and scattering, which every version adds.
        distance: (n,) metres from the antenna.
        depth: (n,) metres from the open ground.
    """

    draws: Sequence[Paths]
    shared: Paths
    distance: Floats
    depth: Floats


class Geometry:
    """The town round one mast, as far as the footprints and a survey tell it.

    Args:
        typical: Its most plausible version.
        draws: Versions that span the uncertainty. Predictions are averaged over them in dB.

    Attributes:
        typical, draws: As given.
    """

    def __init__(self, typical: Draw, draws: Sequence[Draw]) -> None:
        self.typical, self.draws = typical, draws
        town, roofs, mast = typical.town, typical.roofs, typical.mast
        self._sources = (
            CornerDiffraction(town.plan, roofs, mast, town.wavelength, town.reach),
            WallScattering(town.plan, roofs, mast, typical.launched(), typical.rays, town.reach),
        )

    @property
    def shift(self) -> Floats:
        """(2,) metres by which the footprints had to move to fit the survey."""
        return self.typical.shift

    @property
    def footprints(self) -> Footprints:
        """The footprints as fitted: moved, and each with its most plausible height."""
        heights = self.typical.roofs + self.typical.town.receiver_height
        return replace(self.typical.town.footprints.shifted(self.shift), heights=heights)

    def trace(self, xy: Floats) -> Trace:
        """The paths to (n, 2) points. They take some 10 kB a point, so pass thousands at most."""
        return self._trace(xy, self.draws)

    def typical_trace(self, xy: Floats) -> Trace:
        """`trace` through the most plausible version alone."""
        return self._trace(xy, [self.typical])

    def _trace(self, xy: Floats, draws: Sequence[Draw]) -> Trace:
        at, depth = self.typical.receivers(xy)
        mast = self.typical.town.mast
        return Trace(
            [draw.paths(xy) for draw in draws],
            Paths.joined([source.paths(at) for source in self._sources]),
            np.sqrt(((xy - mast.position) ** 2).sum(axis=1) + mast.height**2),
            depth,
        )
