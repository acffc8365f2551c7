"""Where each row is, and whether that is in metres or degrees and anywhere near the station."""

import numpy as np

from beamrecon.arrays import Bools, Floats
from beamrecon.errors import InputError
from beamrecon.site import Site
from beamrecon.tables.headers import Header, listing, only
from beamrecon.tables.table import Table
from beamrecon.tables.units import METRES

Position = tuple[float, float]

POSITION_ROLES = {False: ("x", "y"), True: ("lat", "lon")}  # by whether they are geographic
FAR = 100e3  # m; no beam is surveyed this far from its station
_EARTH_RADIUS = 6_371e3  # m
_SURVEY_SPAN_DEG = 0.2
_NO_FIX = (-999, -9999, -99999)


def read_positions(
    table: Table, near: Position | None, prefer_degrees: bool, notes: list[str]
) -> tuple[Floats, bool]:
    """(n, 2) positions, NaN where there is none, and whether they are (lat, lon).

    If degrees are preferred, x and y without a unit are degrees when that puts them `near`.
    """
    headers, geographic = _position_headers(table, prefer_degrees)
    units = [table.unit(header) for header in headers]
    if geographic:
        if any(header.unit not in (None, "deg") for header in headers):
            raise InputError(f"{_names(headers)} must be in degrees.")
        positions = np.column_stack([table.numbers(header, "deg") for header in headers])
    else:
        if not set(units) <= {None, "deg", *METRES}:
            raise InputError(f"{_names(headers)} must be in metres.")
        positions = np.column_stack(list(map(table.numbers, headers, units)))
    no_fix = ~(np.abs(positions) < 2**31 - 1).all(axis=1) | np.isin(positions, _NO_FIX).all(axis=1)
    positions[no_fix] = np.nan

    if not geographic and not METRES.keys() & units:
        degrees = _as_degrees(positions, near) if near and prefer_degrees else None
        if degrees is not None:
            notes.append(f"Took {_names(headers)} as degrees, like the site.")
            positions, geographic = degrees, True
        elif "deg" in units or _look_like_degrees(positions):
            raise InputError(
                f"The values of {_names(headers)} look like degrees. If they are, name them lat "
                "and lon (for a survey, --column lat=NAME --column lon=NAME will do). If they are "
                "metres, say so in the name, as in x_m."
            )
    if geographic:
        positions[(positions == 0).all(axis=1)] = np.nan  # a GPS receiver without a fix
    elif stated := [unit for unit in units if unit]:
        positions *= [METRES.get(unit or stated[0], 1) for unit in units]
        if set(stated) != {"m"}:
            notes.append(f"Converted the positions from {stated[0]} to metres.")
    return positions, geographic


def distances(positions: Floats, to: Floats | Position, geographic: bool) -> Floats:
    """(n,) metres to one position, along the globe if they are in degrees."""
    if not geographic:
        return np.hypot(*(positions - to).T)
    (lat, lon), (to_lat, to_lon) = np.radians(positions).T, np.radians(to)
    across = np.cos(lat) * np.cos(to_lat) * np.sin((lon - to_lon) / 2) ** 2
    haversine = np.sin((lat - to_lat) / 2) ** 2 + across
    return 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def typical_distance(positions: Floats, to: Position, geographic: bool) -> float:
    """The median of `distances`."""
    return float(np.median(distances(positions, to, geographic)))


def look_swapped(positions: Floats, near: Position) -> bool:
    """Whether (lat, lon) positions are far from `near`, and much closer the other way round."""
    given, swapped = (typical_distance(p, near, True) for p in (positions, positions[:, ::-1]))
    return given > FAR / 10 and swapped < given / 10


def require_near_site(positions: Floats, site: Site, geographic: bool) -> None:
    """Refuse a survey that cannot be of this station."""
    swapped = "Latitude and longitude may be swapped."
    if station := site.position(geographic):
        distance = typical_distance(positions, station, geographic)
        if distance > FAR or (geographic and look_swapped(positions, station)):
            hint = swapped if geographic else "Give both in metres from the same origin."
            raise InputError(f"The survey is {distance / 1000:,.0f} km from the site. {hint}")
    if geographic and np.abs(positions[:, 0]).max() > 90:
        raise InputError(f"Latitudes must be degrees within ±90. {swapped}")


def strays(positions: Floats, geographic: bool) -> Bools:
    """(n,) which positions are far from all the rest, as a glitch of the GPS is."""
    centre = np.quantile(positions, 0.5, axis=0, method="lower")
    away = distances(positions, centre, geographic)
    return away > max(FAR, 100 * float(np.median(away)))


def _position_headers(table: Table, prefer_degrees: bool) -> tuple[list[Header], bool]:
    for geographic in (prefer_degrees, not prefer_degrees):
        roles = POSITION_ROLES[geographic]
        if all(map(table.having, roles)):
            return [only(table.having(role), role) for role in roles], geographic
    first, second = POSITION_ROLES[prefer_degrees]
    if not table.has_names:
        raise InputError(
            f"There is no header. Add one, or pass --column {first}=1 --column {second}=2."
        )
    raise InputError(
        f"No position is among the columns {table.names}. Name them x and y, or lat and lon (for "
        f"a survey, --column {first}=NAME --column {second}=NAME will do)."
    )


def _names(headers: list[Header]) -> str:
    return listing(list(dict.fromkeys(header.name for header in headers)))


def _fixes(positions: Floats) -> Floats:
    return positions[np.abs(positions).sum(axis=1) > 0]


def _as_degrees(positions: Floats, near: Position) -> Floats | None:
    """The positions as (lat, lon), if one order of the columns puts them `near`."""
    fixes = _fixes(positions)
    if len(fixes) == 0 or np.median(np.abs(fixes - np.median(fixes, axis=0))) > _SURVEY_SPAN_DEG:
        return None
    distance, step = min((typical_distance(fixes[:, ::s], near, True), s) for s in (1, -1))
    return positions[:, ::step] if distance < FAR else None


def _look_like_degrees(positions: Floats) -> bool:
    """As metres, they would be a patch the size of a hand, measured to under a millimetre."""
    fixes = _fixes(positions)
    if len(fixes) < 3:
        return False
    low, high = np.quantile(fixes, [0.1, 0.9], axis=0, method="nearest")
    is_tiny = 0 < (high - low).max() < _SURVEY_SPAN_DEG
    is_fine = np.abs(fixes - fixes.round(3)).max() > 1e-6
    return bool(is_tiny and is_fine and 1 < np.abs(high).max() <= 360)
