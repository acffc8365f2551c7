"""The walls of footprints in plan, and the first of them that each of many rays meets."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from beamrecon.core.arrays import Floats, Ints
from beamrecon.radio.paths import expand_ranges

NO_WALL = -1
_INSET = 0.01  # m; so that a ray leaves one building before it enters the one that touches it
_CELL = 0.5  # of the side of the area that there is for each wall
_MOST_CELLS_A_SIDE = 512


@dataclass(frozen=True, eq=False)
class Walls:
    """w vertical walls. Looking from a wall's start to its end, the outside is on the left.

    Attributes:
        start: (w, 2) metres.
        end: (w, 2) metres.
        building: (w,) which footprint each belongs to.
        following: (w,) the wall that starts where this one ends.
    """

    start: Floats
    end: Floats
    building: Ints
    following: Ints

    @classmethod
    def of(cls, outlines: NDArray[np.object_]) -> Walls:
        """The walls of shapely polygons, courtyards included."""
        import shapely

        tidy = shapely.normalize(shapely.remove_repeated_points(outlines))  # shells run clockwise
        rings, building = shapely.get_rings(tidy, return_index=True)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        is_wall = ring[1:] == ring[:-1]
        start, end, ring = corners[:-1][is_wall], corners[1:][is_wall], ring[1:][is_wall]
        following = np.arange(len(ring)) + 1
        closes_ring = np.diff(ring, append=-1) != 0
        following[closes_ring] = np.searchsorted(ring, ring[closes_ring])
        walls = cls(start, end, building[ring], following)
        return replace(walls, start=start - _INSET * walls.normal, end=end - _INSET * walls.normal)

    @cached_property
    def normal(self) -> Floats:
        """(w, 2) unit vectors that point outdoors."""
        dx, dy = (self.end - self.start).T
        return np.column_stack([-dy, dx]) / np.hypot(dx, dy)[:, None]

    @cached_property
    def _grid(self) -> _WallGrid:
        return _WallGrid(self.start, self.end)

    def first_hit(
        self, origin: Floats, direction: Floats, after: Floats, before: Floats
    ) -> tuple[Ints, Floats]:
        """Where the rays origin + s · direction first meet a wall with `after` < s ≤ `before`.

        Args:
            origin: (r, 2) metres.
            direction: (r, 2) unit vectors.
            after: (r,) metres.
            before: (r,) metres, which may be infinite.

        Returns:
            (r,) the wall or `NO_WALL`, and (r,) s or infinity.
        """
        wall, distance = np.full(len(after), NO_WALL), np.full(len(after), np.inf)
        if not len(self.start):
            return wall, distance
        grid = self._grid
        (ox, oy), (dx, dy) = origin.T.copy(), direction.T.copy()
        offset = ox * dy - oy * dx  # a point (x, y) lies x dy − y dx − offset to a ray's right
        searched, leaves = grid.span(origin, direction)
        searched, leaves = np.maximum(searched, after), np.minimum(leaves, before)
        rays, steps = np.flatnonzero(searched < leaves), 4
        # Most rays end within a few squares, so look near first, and then ever farther.
        while len(rays):
            s = searched[rays, None] + (np.arange(steps) + 0.5) * grid.step
            count, candidate = grid.walls_near(
                ox[rays, None] + s * dx[rays, None], oy[rays, None] + s * dy[rays, None]
            )
            ux, uy, line = (values[rays].repeat(count) for values in (dx, dy, offset))
            x0, y0, x1, y1 = grid.ends.take(candidate, axis=0).T
            side0, side1 = x0 * uy - y0 * ux - line, x1 * uy - y1 * ux - line
            met = np.flatnonzero((side0 < 0) != (side1 < 0))
            ray, candidate = rays.repeat(count)[met], candidate[met]
            share = side0[met] / (side0[met] - side1[met])
            x0, y0, x1, y1 = grid.ends.take(candidate, axis=0).T
            along_ray = (x0 + share * (x1 - x0) - ox[ray]) * dx[ray]
            along_ray += (y0 + share * (y1 - y0) - oy[ray]) * dy[ray]
            along_ray[(along_ray < after[ray] + 1e-6) | (along_ray > before[ray])] = np.inf
            np.minimum.at(distance, ray, along_ray)
            nearest = (along_ray == distance[ray]) & (along_ray < np.inf)
            wall[ray[nearest]] = candidate[nearest]
            searched[rays] += steps * grid.step
            rays = rays[searched[rays] < np.minimum(distance[rays], leaves[rays])]
            steps = min(3 * steps, 108)
        return wall, distance


class _WallGrid:
    """Square squares that list their walls. Points `step` apart along a ray find all it meets."""

    def __init__(self, start: Floats, end: Floats) -> None:
        self.ends = np.column_stack([start, end])  # (w, 4)
        low, high = np.minimum(start, end).min(axis=0), np.maximum(start, end).max(axis=0)
        size = high - low
        self._square = max(
            _CELL * np.sqrt(size.prod() / len(start)), size.max() / _MOST_CELLS_A_SIDE, 1.0
        )
        self.step = 0.7 * self._square
        self._low, self._high = low - 2 * self._square, high + 2 * self._square
        self._shape = ((self._high - self._low) / self._square).astype(int) + 1

        # A wall is listed wherever it comes within half a step. Short pieces keep that tight.
        pieces = np.ceil(np.hypot(*(end - start).T) / self._square).astype(int)
        wall, piece = expand_ranges(np.zeros_like(pieces), pieces)
        stride = ((end - start) / pieces[:, None])[wall]
        middle = start[wall] + (piece[:, None] + 0.5) * stride - self._low
        margin = np.abs(stride) / 2 + self.step / 2
        first, last = (((middle + way * margin) / self._square).astype(int) for way in (-1, 1))
        keys = []
        for offset in np.ndindex(3, 3):
            at = first + offset
            covered = (at[:, 0] <= last[:, 0]) & (at[:, 1] <= last[:, 1])
            keys.append(((at[:, 0] * self._shape[1] + at[:, 1]) * len(start) + wall)[covered])
        ordered = np.sort(np.concatenate(keys))
        square, self._listed = np.divmod(ordered[np.diff(ordered, prepend=-1) > 0], len(start))
        self._count = np.bincount(square, minlength=self._shape.prod())
        self._first = np.cumsum(self._count) - self._count

    def span(self, origin: Floats, direction: Floats) -> tuple[Floats, Floats]:
        """(r,) the distances at which each ray enters and leaves the grid."""
        inverse = 1 / np.where(direction == 0, 1e-12, direction)
        a, b = (self._low - origin) * inverse, (self._high - origin) * inverse
        return np.maximum(*np.minimum(a, b).T), np.minimum(*np.maximum(a, b).T)

    def walls_near(self, x: Floats, y: Floats) -> tuple[Ints, Ints]:
        """For (r, k) points: (r,) how many walls are listed along each row, and those walls."""
        column = np.clip((x - self._low[0]) / self._square, 0, self._shape[0] - 1).astype(int)
        row = np.clip((y - self._low[1]) / self._square, 0, self._shape[1] - 1).astype(int)
        square = column * self._shape[1] + row
        count = self._count[square]
        count[:, 1:] *= square[:, 1:] != square[:, :-1]
        entry = expand_ranges(self._first[square].ravel(), count.ravel())[1]
        return count.sum(axis=1), self._listed[entry]
