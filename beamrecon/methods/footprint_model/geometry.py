"""Plausible versions of the town round one mast, and the paths through them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.radio.corners import CornerDiffraction
from beamrecon.radio.diffraction import roof_paths
from beamrecon.radio.paths import Mechanism, Paths
from beamrecon.radio.plan import Plan
from beamrecon.radio.rays import Legs, Mast, launch
from beamrecon.radio.scattering import WallScattering
from beamrecon.radio.tubes import Tubes
from beamrecon.radio.walls import Walls

_MAST_OVER_ROOF = 2.0  # m, at least


@dataclass(frozen=True, eq=False)
class Scene:
    """What all versions of the town have in common.

    Attributes:
        plan: The footprints, where the file puts them.
        mast: The mast, where the site puts it.
        wavelength: Metres.
        reach: The longest reflected or scattered path that is followed, in metres.
    """

    plan: Plan
    mast: Mast
    wavelength: float
    reach: float


@dataclass(frozen=True, eq=False)
class Draw:
    """One version of the town. It moves the mast and receivers back, not the footprints on.

    Attributes:
        scene: What is fixed.
        shift: (2,) metres by which all footprints must move to fit the survey.
        heights: (buildings,) metres above the receiver.
        reflectivity: (buildings,) factors on the reflectance of concrete.
        rays: How many to launch.
        jitter: (buildings, 2) metres by which each one moves besides.
    """

    scene: Scene
    shift: Floats
    heights: Floats
    reflectivity: Floats
    rays: int
    jitter: Floats | None = None

    @cached_property
    def mast(self) -> Mast:
        """The mast among the unmoved footprints."""
        return Mast(self.scene.mast.position - self.shift, self.scene.mast.height)

    @cached_property
    def ceiling(self) -> Floats:
        """(buildings,) the greatest height of each: a building under the mast cannot bury it."""
        ceiling = np.full(len(self.heights), np.inf)
        ceiling[self.scene.plan.buildings_under(self.mast.position)] = (
            self.mast.height - _MAST_OVER_ROOF
        )
        return ceiling

    @cached_property
    def roofs(self) -> Floats:
        """(buildings,) the heights that are traced."""
        return np.minimum(self.heights, self.ceiling)

    def launched(self) -> tuple[Legs, Walls]:
        """Its rays, and the walls that they met."""
        walls = self.scene.plan.walls
        walls = walls if self.jitter is None else walls.moved(self.jitter)
        roofs, reach = (self.roofs, self.roofs), self.scene.reach
        return launch(walls, self.mast, roofs, self.rays, reach, self.reflectivity), walls

    @cached_property
    def _tubes(self) -> Tubes:
        return Tubes(*self.launched(), self.mast, self.rays)

    def receivers(self, xy: Floats) -> tuple[Floats, Floats]:
        """(n, 2) points as open ground among the unmoved footprints, and (n,) metres indoors."""
        return self.scene.plan.outdoors(xy - self.shift)

    def paths(self, xy: Floats) -> Paths:
        """The paths to (n, 2) points that are direct, reflected, or go over the roofs."""
        scene, at = self.scene, self.receivers(xy)[0]
        specular = self._tubes.paths(at)
        direct = specular.select(specular.mechanism == Mechanism.DIRECT)
        squared = ((at - self.mast.position) ** 2).sum(axis=1) + self.mast.height**2
        shadow = 1 - np.bincount(direct.receiver, direct.gain, len(at)) * squared
        over = roof_paths(scene.plan, self.roofs, self.mast, at, shadow, scene.wavelength)
        return Paths.joined([specular, over])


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
        draws: Versions that span the doubt. Predictions are averaged over them in dB.

    Attributes:
        typical: As given. Its `shift` and `heights` are the fit's result.
    """

    def __init__(self, typical: Draw, draws: Sequence[Draw]) -> None:
        self.typical, self._draws = typical, draws
        scene, roofs, mast = typical.scene, typical.roofs, typical.mast
        self._sources = (
            CornerDiffraction(scene.plan, roofs, mast, scene.wavelength, scene.reach),
            WallScattering(scene.plan, roofs, mast, typical.launched()[0], typical.rays, scene.reach),
        )

    def trace(self, xy: Floats) -> Trace:
        """The paths to (n, 2) points. They take some 10 kB a point, so pass thousands at most."""
        at, depth = self.typical.receivers(xy)
        mast = self.typical.scene.mast
        return Trace(
            [draw.paths(xy) for draw in self._draws],
            Paths.joined([source.paths(at) for source in self._sources]),
            np.sqrt(((xy - mast.position) ** 2).sum(axis=1) + mast.height**2),
            depth,
        )
