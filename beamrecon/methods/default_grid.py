"""The grid of a map, whose default follows the surveyed ground and not its bounding box."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from beamrecon.core.arrays import Bools, Floats, chunks
from beamrecon.core.grid import PIXELS_ACROSS, Grid, grid_points, round_size
from beamrecon.core.survey import Survey
from beamrecon.numerics.extent import Extent
from beamrecon.numerics.tiles import square_of

_COARSE_M, _FINEST_M = 20.0, 5.0  # pixels that blur a street, and those that are a fix's error
# Of the whole grid, blank or not: what a browser repaints at once, and what one cell's beams need.
_MOST_PIXELS, _MOST_VALUES = 1_500_000, 2**25
# Under this share of its bounds, a survey is of separate roads. However long, each then keeps so
# many pixels to either side.
_ROADS_SHARE, _PIXELS_A_REACH = 0.5, 4
_ALL_MAPPED_BELOW = 100_000  # pixels
_MAPPED_REACHES = 2.0  # so that some extrapolated ground is there when it is asked for
_POINTS_AT_ONCE = 2**16  # which bounds the memory


class MapGrid(NamedTuple):
    """A grid, and the metres from a sample beyond which its pixels get no value."""

    grid: Grid
    farthest_m: float = np.inf

    @classmethod
    def of(cls, survey: Survey, resolution: float | None) -> MapGrid:
        """A stated resolution or area leaves no pixel out."""
        if resolution is not None or survey.site.area is not None:
            return cls(survey.grid(resolution))
        size_m = np.ptp(survey.xy, axis=0)
        if (coarse_m := round_size(size_m.max() / PIXELS_ACROSS)) < _COARSE_M:
            return cls(survey.grid())
        reach_m = Extent(survey.xy).reach
        # A road meets a square of this size about once for each such length of it.
        surveyed_m2 = len(square_of(survey.xy, 2 * reach_m)[0]) * (2 * reach_m) ** 2
        pixel_m = np.sqrt(surveyed_m2) / PIXELS_ACROSS
        if surveyed_m2 < _ROADS_SHARE * size_m.prod():
            pixel_m = min(pixel_m, reach_m / _PIXELS_A_REACH)
        pixel_m = round_size(max(pixel_m, _FINEST_M))
        most = min(_MOST_PIXELS, _MOST_VALUES // len(survey.beams))
        # A road along the edge of the log's bounds has ground on both of its sides too.
        corners = np.array([survey.xy.min(axis=0) - reach_m, survey.xy.max(axis=0) + reach_m])
        while np.prod(np.ptp(corners, axis=0) / pixel_m + 1) > most:
            pixel_m = round_size(2.5 * pixel_m)  # the next one
        if pixel_m >= coarse_m:
            return cls(survey.grid())
        outline = survey.frame.from_metres(grid_points(*corners.T))
        grid = Grid.covering(outline, survey.frame, pixel_m, len(survey.beams))
        is_large = np.prod(grid.shape) > _ALL_MAPPED_BELOW
        return cls(grid, _MAPPED_REACHES * reach_m if is_large else np.inf)


def wanted_points(survey: Survey, xy: Floats, farthest_m: float, indoors: bool) -> Bools:
    """Which of (m, 2) points in metres get a value."""
    wanted = np.ones(len(xy), bool)
    if np.isfinite(farthest_m):
        extent = Extent(survey.xy)
        pieces = chunks(len(xy), _POINTS_AT_ONCE)
        wanted = np.concatenate([extent.gap(xy[own], farthest_m) <= farthest_m for own in pieces])
    if not indoors:
        wanted[wanted] = ~survey.indoors(xy[wanted])
    return wanted
