"""Where a map lies: its pixels, its masts and its buildings, in its own system and on Earth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from beamrecon.core.arrays import Floats, Ints
from beamrecon.core.cell import Cell
from beamrecon.core.frame import LAT_LON, Frame, from_lat_lon, to_lat_lon
from beamrecon.core.radio_map import RadioMap
from beamrecon.core.site import Site

_POINTS_ALONG_A_SIDE = 17  # a side that is straight in one system bends in another
_REGION_CORNERS = 48


def east_north(positions: Floats, frame: Frame) -> Floats:
    """(…, 2) positions as (x, y) or (lon, lat): the order of every GIS."""
    return positions[..., ::-1] if frame.axes == LAT_LON else positions


def lon_lat(positions: Floats, frame: Frame) -> Floats:
    """(…, 2) positions on WGS 84. Longitudes run on past ±180°, to keep a map in one piece."""
    assert frame.origin is not None
    lat, lon = np.moveaxis(to_lat_lon(positions, frame.crs) if frame.crs else positions, -1, 0)
    return np.stack([near_longitude(lon, frame.origin[1]), lat], axis=-1)


def near_longitude(lon: Floats, centre: float) -> Floats:
    """The same meridians, within 180° of `centre`.

    >>> near_longitude(np.array([179.0, -179.0]), 170).tolist()
    [179.0, 181.0]
    """
    return lon - 360 * np.round((lon - centre) / 360)


@dataclass(frozen=True, eq=False)
class Raster:
    """A grid as pixels, each centred on one of the map's points.

    A place in it is (column, row), counted in pixels from its south-west corner.

    Attributes:
        corner: (2,) that corner, as (x, y) or (lon, lat).
        step: (2,) a pixel's width and height, in the same units.
        shape: (rows, columns).
    """

    frame: Frame
    corner: Floats
    step: Floats
    shape: tuple[int, int]

    @classmethod
    def of(cls, source: RadioMap) -> Raster:
        """The raster of a map on a grid."""
        grid, frame = source.grid, source.frame
        assert grid is not None
        east = np.unwrap(grid.east, period=360) if source.geographic else grid.east
        steps = [(a[-1] - a[0]) / (len(a) - 1) if len(a) > 1 else 0.0 for a in (east, grid.north)]
        # One row has no spacing of its own, and one point none at all: that gets about a metre.
        spare = max(steps) or (1e-5 if frame.unit == "deg" else 1.0)
        step = np.array([size or spare for size in steps])
        return cls(frame, np.array([east[0], grid.north[0]]) - step / 2, step, grid.shape)

    @property
    def outline(self) -> Floats:
        """(k, 2) positions along its four sides."""
        along = np.linspace(0, 1, _POINTS_ALONG_A_SIDE)
        sides = [np.column_stack([along, np.full_like(along, end)]) for end in (0, 1)]
        shares = np.concatenate([*sides, *(side[:, ::-1] for side in sides)])
        return self.positions(shares * self.shape[::-1])

    def positions(self, places: Floats) -> Floats:
        """(…, 2) places as the map's own kind of position."""
        return east_north(self.corner + places * self.step, self.frame)

    def places(self, at: Floats) -> Floats:
        """The places of (…, 2) longitudes and latitudes, or of (x, y) in a map in local metres."""
        if self.frame.crs:
            at = from_lat_lon(at[..., ::-1], self.frame.crs)
        elif self.frame.origin:
            at = np.stack([near_longitude(at[..., 0], self.corner[0]), at[..., 1]], axis=-1)
        return (at - self.corner) / self.step

    def points(self, places: Floats) -> Ints:
        """(…) the map's point whose pixel holds each place, or −1."""
        column, row = np.moveaxis(np.floor(places).astype(int), -1, 0)
        rows, columns = self.shape
        inside = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
        return np.where(inside, row * columns + column, -1)


@dataclass(frozen=True, eq=False)
class MastMarker:
    """The cells that share a position. Positions are of the map's own kind.

    Attributes:
        position: (2,).
        cells: The cells.
        is_estimated: Whether the log put it there.
        region: If so, the closed (k, 2) outline that holds the true mast 90 % of the time.
    """

    position: Floats
    cells: list[Cell]
    is_estimated: bool = False
    region: Floats | None = None

    @property
    def name(self) -> str:
        """Its own name, or failing that its cells'."""
        own = next((cell.mast for cell in self.cells if cell.mast), None)
        nodes = {cell.node for cell in self.cells}
        if not own and len(self.cells) > 1 and len(nodes) == 1 and None not in nodes:
            own = f"Node {self.cells[0].node}"
        name = own or ", ".join(cell.id for cell in self.cells) or "Base station"
        return f"{name} (estimated)" if self.is_estimated else name


def masts(source: RadioMap) -> list[MastMarker]:
    """The masts that are stated, and those that the log places. A wrongly stated one is both."""
    frame, found = source.frame, dict[tuple[float, ...], MastMarker]()
    for own in source.cell_maps:
        is_stated = own.cell.site.states_position and not own.cell.located
        for site in filter(None, [own.cell.site if is_stated else None, own.estimated_site]):
            if (xy := frame.station(site)) is None:
                continue
            if (key := tuple(xy.round())) not in found:
                ring = site.position_region and xy + site.position_region.outline(_REGION_CORNERS)
                region = None if ring is None else frame.from_metres(np.r_[ring, ring[:1]])
                is_estimated = site is own.estimated_site
                found[key] = MastMarker(frame.from_metres(xy), [], is_estimated, region)
            found[key].cells.append(own.cell)
    return list(found.values())


def azimuth_deg(site: Site) -> float | None:
    """Where an antenna faces, clockwise from north, if that is known."""
    return None if (facing := site.facing_deg) is None else (90 - facing) % 360


def rings(outlines: Floats) -> list[Floats]:
    """Each building's closed (k, 2) outline, from a line that has a row of NaN after each."""
    pieces = np.split(outlines, np.flatnonzero(np.isnan(outlines[:, 0])))
    corners = (piece[~np.isnan(piece[:, 0])] for piece in pieces)
    return [c if (c[0] == c[-1]).all() else np.vstack([c, c[:1]]) for c in corners if len(c) > 2]
