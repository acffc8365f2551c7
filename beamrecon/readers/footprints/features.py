"""What every format is read into, and how the buildings are picked from it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from beamrecon.core.arrays import Bools, Floats
from beamrecon.core.errors import InputError
from beamrecon.core.footprints import Footprints, Geometries
from beamrecon.core.messages import counted
from beamrecon.readers.footprints.tags import Kind, Tags, height_of, kind_of

MAX_FOOTPRINT_BYTES = 128 * 2**20  # unpacked
_FARTHEST = 1e9  # no coordinate on Earth is as large, in any unit


@dataclass
class Features:
    """A file's map features.

    Attributes:
        crs: The system that the file states, if any.
        geometries: Each one's shapely geometry. None if its outline is broken.
        kinds: What each one's tags say it is.
        heights: Each one's metres: NaN if none is given, and None if it cannot be read.
    """

    crs: object = None
    geometries: list[Any] = field(default_factory=list)
    kinds: list[Kind] = field(default_factory=list)
    heights: list[float | None] = field(default_factory=list)

    def add(self, geometry: Any, tags: Tags) -> None:
        """Take one more."""
        self.geometries.append(geometry)
        self.kinds.append(kind_of(tags))
        self.heights.append(height_of(tags))

    def footprints(self) -> Footprints:
        """The buildings among them, with notes of the rest.

        Raises:
            InputError: If there is none.
        """
        import shapely

        geometries = np.fromiter(self.geometries, object, len(self.geometries))
        heights = np.array(self.heights, float)
        is_part, is_building, untagged, no_obstacle = (
            np.array([kind is wanted for kind in self.kinds], bool)
            for wanted in (Kind.PART, Kind.BUILDING, Kind.UNTAGGED, Kind.NO_OBSTACLE)
        )
        # A file that never says what is a building is a layer of buildings. In one that does, an
        # outline without the tag needs a height to count.
        tagged = is_building.any() or is_part.any()
        wanted = is_building | is_part | (untagged & (~np.isnan(heights) | (not tagged)))
        broken = wanted & _is_broken(geometries)
        usable = wanted & ~broken & (shapely.get_dimensions(geometries) == 2)
        if is_part.any():
            heights = _with_parts(geometries, heights, usable & ~is_part, usable & is_part)
        footprints = Footprints.of(geometries[usable], heights[usable], self.crs)

        left_out = {
            "that are not outlines of buildings": (~usable & ~broken & ~no_obstacle).sum(),
            "underground or without walls": no_obstacle.sum(),
            "with a broken or incomplete outline": broken.sum(),
        }
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in left_out.items() if count)
        if not len(footprints):
            found = f" Of {counted(len(geometries), 'feature')}, there are {reasons}."
            raise InputError(f"Found no outline of a building.{found if reasons else ''}")
        notes = [f"Left out of the footprints' features: {reasons}."] if reasons else []
        if unread := sum(self.heights[row] is None for row in np.flatnonzero(usable)):
            notes.append(
                f"{counted(unread, 'footprint')} had no usable height, and got an estimate."
            )
        return replace(footprints, notes=tuple(notes))


def _is_broken(geometries: Geometries) -> Bools:
    import shapely

    corners, owner = shapely.get_coordinates(geometries, return_index=True)
    broken = shapely.is_missing(geometries)
    broken[owner[~(np.abs(corners) < _FARTHEST).all(axis=1)]] = True
    return np.asarray(broken)


def _with_parts(geometries: Geometries, heights: Floats, whole: Bools, part: Bools) -> Floats:
    """The heights, with no building taller than the lowest of the parts that fill it.

    A building's own height is that of its highest point, which would bury its lower parts. A part
    without a height takes its building's.
    """
    import shapely

    wholes, parts = np.flatnonzero(whole), np.flatnonzero(part)
    valid = shapely.make_valid(geometries[parts])
    pairs = shapely.STRtree(geometries[wholes]).query(shapely.point_on_surface(valid), "within")
    member, owner = parts[pairs[0]], wholes[pairs[1]]
    heights = heights.copy()
    heights[member] = np.where(np.isnan(heights[member]), heights[owner], heights[member])
    covered = np.bincount(owner, shapely.area(valid)[pairs[0]], len(heights))
    filled = covered[owner] > shapely.area(geometries[owner]) / 2
    np.fmin.at(heights, owner[filled], heights[member[filled]])
    return heights
