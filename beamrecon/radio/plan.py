"""The ground plan of a town, in the forms that the propagation models need."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from beamrecon.core.arrays import Floats, Ints
from beamrecon.radio.paths import expand_ranges
from beamrecon.radio.walls import Walls

OPEN_GROUND = -1
CLEARANCE = 0.5  # m that a receiver is kept from every wall
_DETAIL = 0.2  # m; an outline's smaller kinks are a mapper's noise, and only split ray tubes
_FINEST_PIXEL = 0.5  # m
_MOST_PIXELS_A_SIDE = 1500
_MOST_KERB_POINTS = 200_000


class GroundPlan:
    """Footprints as walls, as a raster of buildings, and as the edge of the open ground.

    Args:
        outlines: (buildings,) valid shapely polygons in metres. Where two overlap, the later one
            shows in the raster.

    Attributes:
        walls: Their walls.
        pixel: The raster's resolution in metres.
    """

    def __init__(self, outlines: NDArray[np.object_]) -> None:
        import shapely

        self._outlines = shapely.simplify(outlines, _DETAIL)
        self.walls = Walls.of(self._outlines)
        self._rasterise()
        grown = shapely.buffer(self._outlines, CLEARANCE, join_style="mitre", mitre_limit=1.5)
        self._built = shapely.union_all(grown)
        shapely.prepare(self._built)
        spacing = max(0.25, self._built.length / _MOST_KERB_POINTS)
        kerb = shapely.get_coordinates(shapely.segmentize(self._built, spacing))
        self._kerb = KDTree(kerb, balanced_tree=False, compact_nodes=False)

    def _rasterise(self) -> None:
        """Fill each footprint, a row of pixels at a time, between pairs of its walls."""
        walls = self.walls
        corners = walls.start if len(walls.start) else np.zeros((1, 2))
        size = np.ptp(corners, axis=0)
        self.pixel = max(_FINEST_PIXEL, float(size.max()) / _MOST_PIXELS_A_SIDE)
        # The border stays open ground, and stands for all that lies outside.
        self._low = corners.min(axis=0) - 2 * self.pixel
        self._raster = np.full((size / self.pixel).astype(int) + 5, OPEN_GROUND, np.int32)
        ends = (walls.start, walls.start[walls.following])
        (x0, y0), (x1, y1) = (((at - self._low) / self.pixel - 0.5).T for at in ends)
        first, stop = (np.ceil(extreme(y0, y1)).astype(int) for extreme in (np.minimum, np.maximum))
        wall, row = expand_ranges(first, stop - first)
        x = x0[wall] + (row - y0[wall]) * (x1 - x0)[wall] / (y1 - y0)[wall]
        order = np.lexsort((x, row, walls.building[wall]))
        enter, leave = np.ceil(x[order]).astype(int).reshape(-1, 2).T
        run, column = expand_ranges(enter, leave - enter)
        self._raster[column, row[order[::2]][run]] = walls.building[wall[order[::2]]][run]

    def building_at(self, x: Floats, y: Floats) -> Ints:
        """The building at each point, to a pixel, or `OPEN_GROUND`. The shapes are any."""
        columns, rows = self._raster.shape
        column = np.clip((x - float(self._low[0])) / self.pixel, 0, columns - 1).astype(np.int32)
        row = np.clip((y - float(self._low[1])) / self.pixel, 0, rows - 1).astype(np.int32)
        return self._raster.ravel().take(column * rows + row)

    def buildings_under(self, point: Floats) -> Ints:
        """The buildings that hold a (2,) point, or all but touch it."""
        import shapely

        return np.flatnonzero(shapely.dwithin(self._outlines, shapely.Point(point), CLEARANCE))

    def outdoors(self, xy: Floats) -> tuple[Floats, Floats]:
        """(n, 2) the nearest open ground to each point, and (n,) how many metres away it is."""
        import shapely

        moved, depth = xy.copy(), np.zeros(len(xy))
        inside = np.flatnonzero(shapely.contains_xy(self._built, xy[:, 0], xy[:, 1]))
        if len(inside):
            depth[inside], nearest = self._kerb.query(xy[inside])
            moved[inside] = self._kerb.data[nearest]
        return moved, depth


def with_ground(heights: Floats) -> Floats:
    """(buildings + 1,) heights that `GroundPlan.building_at` can index: open ground is at −∞."""
    return np.append(heights, -np.inf).astype(np.float32)
