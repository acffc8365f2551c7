"""Reading the points at which a map is wanted."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.core.errors import InputError
from beamrecon.core.frame import LAT_LON, XY, Axes, Points, as_positions
from beamrecon.core.messages import Setting
from beamrecon.core.site import Site
from beamrecon.core.survey import Survey
from beamrecon.readers.columns.positions import FAR, look_swapped, read_positions, typical_distance
from beamrecon.readers.files import read_bytes, reading
from beamrecon.readers.formats import read_table
from beamrecon.readers.formats.named_arrays import as_table
from beamrecon.readers.options import ReadOptions
from beamrecon.readers.table.table import Table
from beamrecon.readers.text import hinting_at_encoding, looks_garbled


def read_points(
    path: str | Path,
    survey: Survey,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> Floats:
    """Read a list of points to map, from a file of any format that a survey can have.

    Args:
        path: A file with x and y, or lat and lon. Either will do if the site has a `crs`.
        survey: The survey that will be mapped at them.
        columns: The names of the coordinates' columns, tried if none is recognised.
        encoding: Of a text file, if it is not UTF-8 or UTF-16.

    Returns:
        (m, 2) points in the order of the file, as (x, y) or (lat, lon) like the survey's.

    Raises:
        InputError: If a row has no position, or the points cannot be placed beside the survey.

    >>> from importlib.resources import files
    >>> path = files("beamrecon.examples") / "points.csv"
    >>> read_points(path, Survey([[0, 0]], [[-70]])).shape
    (12, 2)
    """
    points = points_as_given(path, survey, columns, encoding)
    if points.axes == survey.frame.axes:
        return points.positions
    theirs = survey.frame.with_axes(points.axes, survey.site)
    return survey.frame.from_metres(theirs.to_metres(points.positions))


def points_as_given(
    path: str | Path, survey: Survey, columns: Mapping[str, str] | None, encoding: str | None
) -> Points:
    """`read_points`, but in the file's own kind of position."""
    named = {role: name for role, name in (columns or {}).items() if role in XY + LAT_LON}
    options = ReadOptions(encoding=encoding, wants_power=False)
    with reading(Path(path)):
        data = read_bytes(Path(path))
        with hinting_at_encoding(looks_garbled(data, encoding)):
            table = read_table(data, options)
            is_recognised = any(all(map(table.having, axes)) for axes in (XY, LAT_LON))
            if named and table.has_names and not is_recognised:
                table = read_table(data, replace(options, columns=named))
            return _points(table, survey)


def points_by_name(data: Any, survey: Survey) -> Points:
    """The points in a DataFrame or a mapping of named arrays.

    >>> survey = Survey([[48, 11]], [[-70]], geographic=True)
    >>> points_by_name({"Longitude": [11.5], "Latitude": [48.25]}, survey).positions.tolist()
    [[48.25, 11.5]]
    """
    return _points(as_table(data, {}), survey)


def _points(table: Table, survey: Survey) -> Points:
    if not len(table):
        raise InputError("It holds no point.")
    frame = survey.frame
    if not table.has_names:
        table = _named(table, frame.axes)
    if all(map(table.having, frame.axes)):  # a table with both kinds is read like the survey
        others = set(XY + LAT_LON) - set(frame.axes)
        table = replace(
            table, columns={h: c for h, c in table.columns.items() if h.role not in others}
        )
    near = Site(crs=survey.site.crs)
    if frame.axes == LAT_LON and frame.origin:
        near = replace(near, lat=frame.origin[0], lon=frame.origin[1])
    positions, axes = read_positions(table, near, notes=[])
    theirs = frame.with_axes(axes, survey.site)
    if (missing := np.isnan(positions).any(axis=1)).any():
        raise InputError(f"{table.where(missing.argmax())} has no position. Every point needs one.")
    if axes == LAT_LON and frame.origin:
        distance = typical_distance(positions, frame.origin)
        away = f"The points are {distance / 1000:,.0f} km from the survey."
        if look_swapped(positions, frame.origin):
            raise InputError(f"{away} Latitude and longitude may be swapped.")
        if distance > FAR and not table.has_names:
            raise InputError(f"{away} Give them as lat and lon, like the survey.")
    elif theirs.crs and np.median(np.linalg.norm(theirs.to_metres(positions), axis=1)) > FAR:
        raise InputError(
            "The points are over 100 km from the survey in ", Setting("crs", theirs.crs), "."
        )
    return Points(as_positions(positions, axes), axes)


def _named(table: Table, axes: Axes) -> Table:
    """Two unnamed columns are in the order of the survey's."""
    if len(table.columns) != 2:
        raise InputError(
            f"There is no header, and not two columns. Name {' and '.join(axes)} in a first line."
        )
    pairs = zip(table.columns.items(), axes, strict=True)
    return replace(table, columns={replace(h, role=role): fields for (h, fields), role in pairs})
