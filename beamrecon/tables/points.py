"""The points at which a map is wanted."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from beamrecon.arrays import Floats
from beamrecon.errors import InputError
from beamrecon.survey import Survey, as_positions
from beamrecon.tables.named_arrays import as_table, has_names
from beamrecon.tables.positions import (
    FAR,
    POSITION_ROLES,
    Position,
    look_swapped,
    read_positions,
    typical_distance,
)
from beamrecon.tables.table import Table


def as_points(data: Any, geographic: bool) -> Floats:
    """(m, 2) points from an array, or by name from a DataFrame: (lat, lon) if `geographic`.

    >>> as_points({"Longitude": [11.5], "Latitude": [48.25]}, geographic=True).tolist()
    [[48.25, 11.5]]
    """
    if has_names(data) or isinstance(data, Mapping):
        data = _read(as_table(data, {}), geographic, near=None)
    return as_positions(data, geographic)


def points_for(table: Table, survey: Survey) -> Floats:
    """(m, 2) a table's points, in its order and in the survey's kind of position."""
    near = survey.frame.origin
    points = _read(table, survey.geographic, near)
    if near:
        distance = typical_distance(points, near, geographic=True)
        away = f"The points are {distance / 1000:,.0f} km from the survey."
        if look_swapped(points, near):
            raise InputError(f"{away} Latitude and longitude may be swapped.")
        if distance > FAR and not table.has_names:
            raise InputError(f"{away} Give them as lat and lon, like the survey.")
    return as_positions(points, survey.geographic)


def _read(table: Table, geographic: bool, near: Position | None) -> Floats:
    if not len(table):
        raise InputError("It holds no point.")
    if not table.has_names:
        table = _named(table, geographic)
    points, in_degrees = read_positions(table, near, geographic, notes=[])
    if in_degrees != geographic:
        ours, theirs = (" and ".join(POSITION_ROLES[kind]) for kind in (in_degrees, geographic))
        raise InputError(f"The points have {ours}, but the survey has {theirs}. Give {theirs}.")
    missing = np.isnan(points).any(axis=1)
    if missing.any():
        raise InputError(f"{table.where(missing.argmax())} has no position. Every point needs one.")
    return points


def _named(table: Table, geographic: bool) -> Table:
    """Two unnamed columns are in the order of the survey's."""
    roles = POSITION_ROLES[geographic]
    if len(table.columns) != 2:
        raise InputError(
            f"There is no header, and not two columns. Name {' and '.join(roles)} in a first line."
        )
    pairs = zip(table.columns.items(), roles, strict=True)
    return replace(table, columns={replace(h, role=role): cells for (h, cells), role in pairs})
