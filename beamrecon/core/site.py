"""What is known about a base station before anything is measured."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.core.codebook import Codebook, Pattern, as_pattern
from beamrecon.core.errors import InputError, require_number
from beamrecon.core.footprints import Footprints
from beamrecon.core.frame import crs_name
from beamrecon.core.limits import MAX_BEAMS, require_within

RECEIVER_HEIGHT_M = 1.5  # above the ground, where nothing says otherwise
# Named, not imported, for the reason that `conversion` gives.
_FOOTPRINT_READER = "beamrecon.readers.footprints:read_buildings"


class Ellipse(NamedTuple):
    """A region round a position: its half-axes in metres, and the longer one's azimuth."""

    major_m: float
    minor_m: float
    azimuth_deg: float

    @property
    def area_m2(self) -> float:
        """Its area."""
        return np.pi * self.major_m * self.minor_m

    def outline(self, corners: int) -> Floats:
        """(corners, 2) metres east and north of its centre, counter-clockwise."""
        turns = 2 * np.pi * np.arange(corners) / corners
        along = self.major_m * np.cos(turns) + 1j * self.minor_m * np.sin(turns)
        turned = along * np.exp(1j * np.radians(90 - self.azimuth_deg))
        return np.column_stack([turned.real, turned.imag])


@dataclass(frozen=True)
class Site:
    """A base station. Every value is optional; a method that needs one says which.

    Args:
        x: Position eastward: in `crs` if that is given, or else in local metres.
        y: Position northward, likewise.
        lat: Latitude in degrees.
        lon: Longitude in degrees.
        height: Metres above the receiver.
        boresight_deg: Where the array faces, counter-clockwise from east (+x).
        azimuth_deg: The same, clockwise from true north. Give one of the two.
        beam_angles_deg: Counter-clockwise from the boresight, by ascending beam number.
        sources: For a survey of separated paths, each reflected path's mirror station, as
            (x, y) or (lat, lon) like the survey. A path called `direct` or `los` needs none.
        area: (x_min, x_max, y_min, y_max) to map: in `crs`, or else in metres, which for a
            survey in degrees count from the station. By default, the survey's bounds.
        crs: What x and y are, here and in the survey and points, such as "EPSG:32632".
        downtilt_deg: How far the panel itself leans forward: its mechanical tilt.
        codebook: What is known of each beam, beside `beam_angles_deg` or in its place.
        pattern: The vendor's pattern of the whole sector, or of a cell's only beam.
        buildings: The footprints round it: their file, or whatever else `read_buildings` takes.
        receiver_height: Metres above the ground, from which the roofs count. By default 1.5.
        position_region: Marks the position as an estimate. It is the ellipse round it that holds
            the true one 90 % of the time: two half-axes in metres, and the first one's azimuth.
        electrical_tilt_deg: How far below the panel's own horizon its beams point. Only a forecast
            uses it.
        transmit_power_dbm: Only a forecast uses it, and only its difference from a plan's.
        frequency_mhz: Its carrier, for the diffraction round footprints. By default the log's, or
            else 3,500.

    Raises:
        InputError: If a value is out of range, or two values disagree.

    >>> Site(x=0, y=0, azimuth_deg=0).facing_deg
    90.0
    """

    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None
    height: float | None = None
    boresight_deg: float | None = None
    azimuth_deg: float | None = None
    beam_angles_deg: Sequence[float] | None = None
    sources: Mapping[str, Sequence[float]] = field(default_factory=dict)
    area: Sequence[float] | None = None
    crs: str | None = None
    downtilt_deg: float | None = None
    codebook: Codebook | None = None
    pattern: Pattern | None = None
    buildings: Footprints | None = field(default=None, compare=False, repr=False)
    receiver_height: float | None = None
    position_region: Ellipse | None = None
    electrical_tilt_deg: float | None = None
    transmit_power_dbm: float | None = None
    # Reading a log fills it in, and the site is then still the one that was given.
    frequency_mhz: float | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        bounds = {
            "lat": 90,
            "lon": 360,
            "boresight_deg": 720,
            "azimuth_deg": 720,
            "downtilt_deg": 90,
            "electrical_tilt_deg": 90,
            "transmit_power_dbm": 200,
        }
        for key in ("x", "y", "height", "receiver_height", *bounds):
            if (value := getattr(self, key)) is not None:
                bound = bounds.get(key, 10**9)
                require_number(key, value, at_least=-bound, at_most=bound)
                object.__setattr__(self, key, float(value))
        if self.frequency_mhz is not None:
            require_number("frequency_mhz", self.frequency_mhz, at_least=1, at_most=10**6)
            object.__setattr__(self, "frequency_mhz", float(self.frequency_mhz))
        for first, second in (("x", "y"), ("lat", "lon")):
            if (getattr(self, first) is None) != (getattr(self, second) is None):
                raise InputError(f"The site needs both {first} and {second}, or neither.")
        if self.boresight_deg is not None and self.azimuth_deg is not None:
            mismatch = (self.boresight_deg + self.azimuth_deg - 90 + 180) % 360 - 180
            if abs(mismatch) > 0.01:
                raise InputError("The site's boresight_deg and azimuth_deg disagree. Give one.")
        if self.beam_angles_deg is not None:
            angles = _numbers("beam_angles_deg", self.beam_angles_deg)
            require_within(len(angles), MAX_BEAMS, "beam angles", "Split the codebook.")
            object.__setattr__(self, "beam_angles_deg", angles)
        if self.area is not None:
            area = _numbers("area", self.area, count=4)
            if area[0] > area[1] or area[2] > area[3]:
                raise InputError("The site's area must be [x_min, x_max, y_min, y_max].")
            object.__setattr__(self, "area", area)
        if self.position_region is not None:
            region = Ellipse(*_numbers("position_region", self.position_region, count=3))
            if min(region[:2]) <= 0:
                raise InputError("The site's position_region must have half-axes of over 0 m.")
            object.__setattr__(self, "position_region", region)
        if self.codebook is not None and not isinstance(self.codebook, Codebook):
            given: Any = self.codebook
            table = Codebook(**given) if isinstance(given, Mapping) else Codebook(given)
            object.__setattr__(self, "codebook", table)
        object.__setattr__(self, "pattern", as_pattern(self.pattern))
        object.__setattr__(self, "buildings", as_footprints(self.buildings))
        if self.crs is not None:
            object.__setattr__(self, "crs", crs_name(self.crs))
        sources = {name: _numbers(f"sources.{name}", at, 2) for name, at in self.sources.items()}
        object.__setattr__(self, "sources", sources)

    @property
    def facing_deg(self) -> float | None:
        """The boresight, counter-clockwise from +x, whichever way it was given."""
        if self.boresight_deg is None and self.azimuth_deg is not None:
            return 90 - self.azimuth_deg
        return self.boresight_deg

    @property
    def states_position(self) -> bool:
        """Whether it has a position that is no estimate."""
        return (self.x, self.lat) != (None, None) and self.position_region is None

    def position(self, geographic: bool) -> tuple[float, float] | None:
        """The station's position, as it was given.

        Args:
            geographic: Whether to give (lat, lon), rather than (x, y).

        Returns:
            The pair, or None if the site lacks it. `Frame.station` converts between the two.

        >>> Site(lat=48, lon=11).position(geographic=True)
        (48.0, 11.0)
        """
        first, second = (self.lat, self.lon) if geographic else (self.x, self.y)
        return None if first is None or second is None else (first, second)


def as_footprints(source: Any) -> Footprints | None:
    """`Footprints` as they are, or else whatever `read_buildings` makes of `source`."""
    if source is None or isinstance(source, Footprints):
        return source
    return resolve_name(_FOOTPRINT_READER)(source)


def require_site(site: object) -> Site:
    """Refuse a path or a mapping where a `Site` belongs."""
    if not isinstance(site, Site):
        raise InputError("site must be a Site: use Site(x=…, y=…), or read_site for a file.")
    return site


def _numbers(key: str, values: Sequence[float], count: int | None = None) -> tuple[float, ...]:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    well_formed = array.ndim == 1 and array.size > 0 and np.isfinite(array).all()
    if not well_formed or count not in (None, array.size):
        raise InputError(f"The site's {key} must be a list of {count or 'finite'} numbers.")
    return tuple(array.tolist())


def receiver_height_m(stated: float | None) -> float:
    """Above the ground: as stated, or else the usual."""
    return RECEIVER_HEIGHT_M if stated is None else stated
