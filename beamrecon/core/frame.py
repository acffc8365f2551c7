"""How a user's positions become local metres, and back."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from beamrecon.core.arrays import Floats, as_floats
from beamrecon.core.errors import InputError
from beamrecon.core.messages import Setting

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

XY, LAT_LON = ("x", "y"), ("lat", "lon")
Axes = tuple[str, str]
_WGS84 = "EPSG:4326"


class Placed(Protocol):
    """What a frame needs to know of a `Site`: where it is, as far as that is stated."""

    @property
    def crs(self) -> str | None:
        """What x and y are."""

    def position(self, geographic: bool) -> tuple[float, float] | None:
        """(lat, lon), or else (x, y)."""


@dataclass(frozen=True)
class Frame:
    """Turns positions into metres east and north of an origin, and back.

    The metres are those of the azimuthal equidistant projection on WGS 84, so distances and
    bearings from the origin are true, and +y is true north there.

    - With neither `origin` nor `crs`, positions are (x, y) in local metres, with no place on Earth.
    - With an `origin` alone, they are (lat, lon) in degrees.
    - With both, they are (x, y) in that system's own units.

    Args:
        origin: The latitude and longitude, in degrees, of (0 m, 0 m).
        crs: A coordinate reference system, such as "EPSG:32632".

    >>> Frame((48.0, 11.0)).to_metres([[48.001, 11.0]]).round(2).tolist()
    [[0.0, 111.19]]
    """

    origin: tuple[float, float] | None = None
    crs: str | None = None

    @classmethod
    def around(cls, site: Placed, positions: Floats, axes: Axes) -> Frame:
        """The frame of a survey: centred on the station, or else among the positions.

        Args:
            site: Gives the station and the `crs`, if it has them.
            positions: (n, 2).
            axes: What those are: ("x", "y") or ("lat", "lon").

        Returns:
            The frame. It changes nothing if the positions are x and y with no `crs`.

        Raises:
            InputError: If x and y lie nowhere on Earth in the site's `crs`.

        >>> from beamrecon import Site
        >>> Frame.around(Site(lat=48, lon=11), np.array([[48.1, 11.2]]), ("lat", "lon"))
        Frame(origin=(48.0, 11.0), crs=None)
        """
        if axes == XY and site.crs is None:
            return cls()
        if lat_lon := site.position(geographic=True):
            lat, lon = lat_lon
        elif site.crs is not None and (xy := site.position(geographic=False)):
            lat, lon = to_lat_lon(np.array(xy), site.crs)
        else:
            middle = np.quantile(positions, 0.5, axis=0, method="lower")
            lat, lon = to_lat_lon(middle, site.crs) if site.crs and axes == XY else middle
        return cls((float(lat), float(lon)), site.crs if axes == XY else None)

    @property
    def axes(self) -> Axes:
        """The names of a position's two values."""
        return LAT_LON if self.origin is not None and self.crs is None else XY

    @property
    def unit(self) -> str:
        """Of a position's values: m, deg, or the name of the system's own unit."""
        if self.crs is None:
            return "deg" if self.axes == LAT_LON else "m"
        name = coordinate_system(self.crs).axis_info[0].unit_name
        return {"metre": "m", "foot": "ft", "degree": "deg"}.get(name, name)

    def with_axes(self, axes: Axes, site: Placed) -> Frame:
        """The same local metres, for positions that are given the other way.

        Args:
            axes: What those positions are: ("x", "y") or ("lat", "lon").
            site: Its `crs` says what x and y are.

        Returns:
            A frame with the same origin.

        Raises:
            InputError: If nothing ties x and y to degrees.

        >>> from beamrecon import Site
        >>> Frame((48.0, 11.0)).with_axes(("x", "y"), Site(crs="EPSG:32632"))
        Frame(origin=(48.0, 11.0), crs='EPSG:32632')
        """
        if axes == self.axes:
            return self
        if self.origin is None or (axes == XY and site.crs is None):
            ours, theirs = " and ".join(self.axes), " and ".join(axes)
            raise InputError(
                f"The points have {theirs}, but the survey has {ours}. Give {ours}, or say what "
                "x and y are with ",
                Setting("crs"),
                ".",
            )
        return replace(self, crs=site.crs if axes == XY else None)

    def to_metres(self, positions: ArrayLike) -> Floats:
        """Project positions.

        Args:
            positions: (..., 2) as `axes` names them.

        Returns:
            (..., 2) metres east and north of the origin.

        Raises:
            InputError: If x and y lie nowhere on Earth in `crs`.

        >>> Frame((0.0, 9.0), "EPSG:32632").to_metres([500_100, 50]).round(2).tolist()
        [100.04, 50.02]
        """
        given = np.asarray(positions, float)
        if self.origin is None:
            return given
        lat_lon = to_lat_lon(given, self.crs) if self.crs else given
        return _transformed(_local_projection(*self.origin), lat_lon[..., ::-1], "FORWARD")

    def from_metres(self, xy: ArrayLike) -> Floats:
        """The inverse of `to_metres`.

        Args:
            xy: (..., 2) metres east and north of the origin.

        Returns:
            (..., 2) positions as `axes` names them. Longitudes are within ±180°.

        >>> Frame((0.0, 180.0)).from_metres([1000, 0]).round(3).tolist()
        [0.0, -179.991]
        """
        metres = np.asarray(xy, float)
        if self.origin is None:
            return metres
        lon_lat = _transformed(_local_projection(*self.origin), metres, "INVERSE")
        if self.crs is None:
            return lon_lat[..., ::-1]
        return _transformed(_to_wgs84(self.crs), lon_lat, "INVERSE")

    def station(self, site: Placed) -> Floats | None:
        """Where a station is in this frame.

        Args:
            site: The station, in degrees or in x and y.

        Returns:
            (2,) local metres, or None if the site has no position that this frame can take.

        >>> from beamrecon import Site
        >>> Frame((48.0, 11.0)).station(Site(lat=48.001, lon=11)).round().tolist()
        [0.0, 111.0]
        """
        lat_lon, xy = site.position(geographic=True), site.position(geographic=False)
        if self.origin is not None and lat_lon:
            return Frame(self.origin).to_metres(lat_lon)
        if xy is None or (self.origin is not None and site.crs is None):
            return None
        return Frame(self.origin, site.crs).to_metres(xy)


@dataclass(frozen=True, eq=False)
class Points:
    """Positions that know what their two values are.

    Attributes:
        positions: (m, 2).
        axes: `XY` or `LAT_LON`.
    """

    positions: Floats
    axes: Axes


def as_positions(values: ArrayLike, axes: Axes) -> Floats:
    """(n, 2) finite positions, or an error that says what is wrong with them."""
    positions = np.atleast_2d(as_floats(values, "Positions"))
    if positions.shape[1:] != (2,) or len(positions) == 0:
        raise InputError(f"Positions must be shaped (n, 2), not {positions.shape}.")
    if not np.isfinite(positions).all():
        raise InputError("Positions must be finite numbers.")
    if axes == LAT_LON and (np.abs(positions) > (90, 360)).any():
        raise InputError("Positions must be (lat, lon) in degrees, with latitude within ±90.")
    return positions


@lru_cache(maxsize=16)
def coordinate_system(crs: str) -> CRS:
    """The system that `crs` names, which must place x and y on the Earth's surface."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        system = CRS.from_user_input(crs)
    except CRSError:
        system = None
    if system is None or not (system.is_projected or system.is_geographic):
        raise InputError(
            Setting("crs", crs[:60]),
            " is not a known system of x and y. Give its code, such as EPSG:32632.",
        )
    return system


def crs_name(crs: object) -> str:
    """A checked name for a coordinate system that is given as text, a code or a pyproj `CRS`."""
    name = str(crs).strip()
    name = f"EPSG:{name}" if name.isdigit() else name
    coordinate_system(name)
    return name


def metres_per_unit(crs: str | None) -> float | None:
    """The length of one unit of x and y, or None if they are angles."""
    if crs is None:
        return 1.0
    system = coordinate_system(crs)
    return system.axis_info[0].unit_conversion_factor if system.is_projected else None


def to_lat_lon(xy: Floats, crs: str) -> Floats:
    """(..., 2) x and y of a system as (lat, lon) on WGS 84."""
    lon_lat = _transformed(_to_wgs84(crs), xy, "FORWARD")
    if np.isinf(lon_lat).any() or (np.abs(lon_lat[..., 1]) > 90).any():
        raise InputError("Some x and y lie nowhere on Earth in ", Setting("crs", crs[:60]), ".")
    return lon_lat[..., ::-1]


def from_lat_lon(lat_lon: Floats, crs: str) -> Floats:
    """The inverse of `to_lat_lon`."""
    return _transformed(_to_wgs84(crs), lat_lon[..., ::-1], "INVERSE")


@lru_cache(maxsize=16)
def _to_wgs84(crs: str) -> Transformer:
    from pyproj import Transformer

    # x is the easting and y the northing, whichever order the system's definition has.
    return Transformer.from_crs(coordinate_system(crs), _WGS84, always_xy=True)


@lru_cache(maxsize=64)
def _local_projection(lat: float, lon: float) -> Transformer:
    from pyproj import Transformer

    return Transformer.from_pipeline(
        "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad "
        f"+step +proj=aeqd +lat_0={float(lat)!r} +lon_0={float(lon)!r} +ellps=WGS84"
    )


def _transformed(transformer: Transformer, pairs: Floats, direction: Any) -> Floats:
    first, second = pairs.reshape(-1, 2).T
    if len(first) == 1:  # pyproj takes a lone value as a scalar, which NumPy warns of
        return np.reshape(
            transformer.transform(first[0], second[0], direction=direction), pairs.shape
        )
    return np.stack(transformer.transform(first, second, direction=direction), -1).reshape(
        pairs.shape
    )
