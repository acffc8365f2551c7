"""The description of a simulated scene."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.core.errors import InputError, require_number
from beamrecon.core.grid import grid_points
from beamrecon.core.limits import MAX_BEAMS, require_map_size
from beamrecon.core.messages import Setting
from beamrecon.core.site import Site
from beamrecon.core.source import Source

Outline = Sequence[Sequence[float]]
DIRECT = "direct"


@dataclass(frozen=True)
class Scene:
    """A rectangle from (0, 0), one station, walls that reflect and buildings that block.

    The defaults are the paper's line-of-sight scene. Lengths are in metres.

    Args:
        size: The extent along x and along y, or one number for a square.
        cell: The width of a cell of the map.
        station: Its (x, y).
        boresight_deg: Where its uniform linear array faces, counter-clockwise from +x.
        elements: How many the array has.
        spacing: Between elements, in wavelengths.
        beams: How many the station sends.
        beam_span_rad: The angles of the first and the last beam. The others are even in sine.
        exponent: Power is proportional to distance to this power, along a clear path.
        blocked_exponent: The same, along a blocked one.
        reflection_gain: The share of the power that a wall reflects.
        floor_db: Powers below it count as none in the score.
        walls: Two (x, y) ends each.
        buildings: Three or more (x, y) corners each, in order.

    Raises:
        InputError: If a value is out of range, or the map would be too large.

    >>> Scene(walls=[[[48, 0], [48, 48]]]).site.sources
    {'reflected': (96.0, 0.0)}
    """

    size: Sequence[float] = (48.0, 48.0)
    cell: float = 1.0
    station: Sequence[float] = (0.0, 0.0)
    boresight_deg: float = 0.0
    elements: int = 16
    spacing: float = 0.5
    beams: int = 46
    beam_span_rad: Sequence[float] = (0.0208, 1.55)
    exponent: float = -2.0
    blocked_exponent: float = -6.0
    reflection_gain: float = 0.5
    floor_db: float = -60.0
    walls: Sequence[Outline] = ()
    buildings: Sequence[Outline] = ()

    def __post_init__(self) -> None:
        if isinstance(self.size, int | float):
            object.__setattr__(self, "size", (self.size, self.size))
        for key in ("size", "station", "beam_span_rad"):
            object.__setattr__(self, key, _pair(key, getattr(self, key)))
        for key in ("walls", "buildings"):
            object.__setattr__(self, key, _outlines(key, getattr(self, key) or ()))
        require_number("size", min(self.size), above=0)
        require_number("cell", self.cell, above=0, at_most=min(self.size))
        require_number("elements", self.elements, at_least=1, at_most=4096, whole=True)
        require_number("beams", self.beams, at_least=1, at_most=MAX_BEAMS, whole=True)
        for key in ("spacing", "reflection_gain"):
            require_number(key, getattr(self, key), above=0)
        for key in ("exponent", "blocked_exponent"):
            require_number(key, getattr(self, key), at_least=-20, at_most=0)
        for key in ("boresight_deg", "floor_db"):
            require_number(key, getattr(self, key), at_least=-360, at_most=360)
        for angle in self.beam_span_rad:
            require_number("beam_span_rad", angle, at_least=-1.571, at_most=1.571)
        require_map_size(self.size[0] / self.cell * self.size[1] / self.cell, self.beams)

    @property
    def axes(self) -> tuple[Floats, Floats]:
        """The cell centres along x and along y."""
        x, y = ((np.arange(round(side / self.cell)) + 0.5) * self.cell for side in self.size)
        return x, y

    @property
    def cells(self) -> Floats:
        """(cells, 2) centres, x fastest."""
        return grid_points(*self.axes)

    @property
    def beam_sines(self) -> Floats:
        """(beams,) sines of the beam angles."""
        first, last = np.sin(self.beam_span_rad)
        return np.linspace(first, last, self.beams)

    @property
    def sources(self) -> dict[str, Source]:
        """The station, then its image in each wall, by path name."""
        station = Source.facing(np.array(self.station), self.boresight_deg)
        sources = {DIRECT: station}
        for number, wall in enumerate(self.walls, start=1):
            name = "reflected" if len(self.walls) == 1 else f"reflected_{number}"
            sources[name] = station.mirrored_to(mirror(station.position, np.array(wall)))
        return sources

    @property
    def site(self) -> Site:
        """What a method may know: no building, exponent or element count."""
        x, y = self.axes
        return Site(
            x=self.station[0],
            y=self.station[1],
            boresight_deg=self.boresight_deg,
            beam_angles_deg=np.degrees(np.arcsin(self.beam_sines)).tolist(),
            sources={n: s.position.tolist() for n, s in self.sources.items() if n != DIRECT},
            area=(x[0], x[-1], y[0], y[-1]),
        )


def mirror(points: Floats, wall: Floats) -> Floats:
    """(..., 2) points reflected in the line through a (2, 2) wall."""
    along = (wall[1] - wall[0]) / np.hypot(*(wall[1] - wall[0]))
    offset = points - wall[0]
    return wall[0] + 2 * (offset @ along)[..., None] * along - offset


def _pair(key: str, value: object) -> tuple[float, float]:
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != 2:
        raise InputError(Setting(key), f" needs a pair of numbers, such as [1, 2], not {value}.")
    for number in value:
        require_number(key, number)
    return float(value[0]), float(value[1])


def _outlines(key: str, value: object) -> tuple[tuple[tuple[float, float], ...], ...]:
    wanted = "two different [x, y] ends" if key == "walls" else "three or more [x, y] corners"
    problem = InputError(Setting(key), f" must be a list, with {wanted} for each entry.")
    try:
        outlines = tuple(tuple(_pair(key, at) for at in entry) for entry in value)  # type: ignore[attr-defined]
    except (TypeError, InputError):
        raise problem from None
    for outline in outlines:
        if not (len(outline) == len(set(outline)) == 2 if key == "walls" else len(outline) >= 3):
            raise problem
    return outlines
