"""Nested records, as JSON, XML and Parquet have them, as a table with a row for each cell.

A scan's own fields, such as its position, are repeated on the row of each cell that it lists.
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from beamrecon.core.errors import InputError
from beamrecon.core.limits import MAX_BEAMS, require_within
from beamrecon.core.technologies import technology_named
from beamrecon.readers.formats.rows import MAX_COLUMNS, MAX_FIELDS
from beamrecon.readers.table.apps import parse_headers
from beamrecon.readers.table.headers import Header, coordinate_roles
from beamrecon.readers.table.table import TEXT, Table

Fields = dict[str, str]

_COORDINATES = {"x", "y", "lat", "lon"}
_OF_A_CELL = {"cell", "node", "beam", "power"}


@dataclass(slots=True)
class _Row:
    """Its fields, and the name of the object or list that it came from."""

    fields: Fields
    parent: str


def table_of_records(records: Iterable[Any], columns: Mapping[str, str]) -> Table:
    """The table of some dicts, or of the lists of dicts that they wrap. Rows count from 1."""
    flattener, rows = _Flattener(columns), list[Fields]()
    try:
        for record in records:
            if isinstance(record, dict):
                rows += [row.fields for row in flattener.rows(record, "")[0]]
    except RecursionError:
        raise InputError("The file is nested too deeply.") from None
    names = list(dict.fromkeys(name for row in rows for name in row))
    if not names:
        raise InputError("It holds no measurement.")
    require_within(len(names), MAX_COLUMNS, "fields", "Remove some.")
    require_within(len(rows) * len(names), MAX_FIELDS, "values", "Split the file.")
    cells = {name: np.array([row.get(name, "") for row in rows], TEXT) for name in names}
    headers, app = parse_headers(names, columns)
    by_header = dict(zip(headers, cells.values(), strict=True))
    return Table(by_header, np.arange(len(rows)) + 1, "record", ".", app=app)


class _Flattener:
    """Remembers what each name means, since every record repeats the same few."""

    def __init__(self, columns: Mapping[str, str]) -> None:
        self._given = {str(name).casefold(): role for role, name in columns.items()}
        self._role = cache(self._role_of)
        self._name = cache(self._name_of)
        self._technology = cache(_technology_in)

    def rows(self, record: Mapping[str, Any], name: str) -> tuple[list[_Row], bool]:
        """An object's rows, and whether they are of objects within it."""
        fields: Fields = {}
        lists: list[list[_Row]] = []
        for key, value in record.items():
            value = self._as_list_if_by_id(key, value)
            if isinstance(value, dict):
                rows, is_nested = self.rows(_with_point(value), key)
                if is_nested or self._is_a_reading(rows[0].fields, key):
                    lists.append(rows)
                else:
                    _merge(fields, rows[0].fields, key)
            elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
                items = (item for item in value if isinstance(item, dict))
                lists.append([row for item in items for row in self.rows(item, key)[0]])
            elif isinstance(value, list):
                _merge(fields, self._numbered(key, value), name)
            elif value is not None:
                fields[self._name(name, key)] = str(value)
        roles = self._roles(fields)
        if "power" in roles and "technology" not in roles and (named := self._technology(name)):
            fields["technology"] = named
        # Other lists, such as the satellites', count only in an object that merely wraps them.
        of_cells = [rows for rows in lists if any(self._roles(r.fields) & _OF_A_CELL for r in rows)]
        if not (of_cells or (lists and roles.isdisjoint(_COORDINATES | {"power"}))):
            return [_Row(fields, name)], False
        return self._inheriting(
            [row for rows in of_cells or lists for row in rows], fields, name
        ), True

    def _inheriting(self, rows: list[_Row], fields: Fields, name: str) -> list[_Row]:
        """Inner rows with an object's fields, after its own row if it is the serving cell."""
        require_within(len(rows) * len(fields), MAX_FIELDS, "values", "Split the file.")
        has_other_cells = False
        for row in rows:
            roles = self._roles(row.fields)
            has_other_cells |= "cell" in roles
            replaced = _OF_A_CELL if "cell" in roles else roles & {"power"}
            inherited = {k: v for k, v in fields.items() if self._role(k) not in replaced}
            # An inner position may be a gateway's or a mast's, so both are kept.
            twice = {k for k in row.fields if k in inherited and self._role(k) in _COORDINATES}
            row.fields = inherited | {
                f"{row.parent} {k}" if k in twice else k: v for k, v in row.fields.items()
            }
        is_serving = has_other_cells and {"cell", "power"} <= self._roles(fields)
        return [_Row(fields, name), *rows] if is_serving else rows

    def _as_list_if_by_id(self, name: str, value: Any) -> Any:
        """An object such as `cells` whose keys are ids, as a list of objects with those ids."""
        if not (
            isinstance(value, dict) and value and all(isinstance(v, dict) for v in value.values())
        ):
            return value
        role = self._role(name.removesuffix("s"))
        is_a_set = role in ("cell", "beam") or "neighbo" in name.lower()
        if not (is_a_set and all(re.search(r"\d\d|^\d$", key) for key in value)):
            return value
        return [{role or "cell": key, **inner} for key, inner in value.items()]

    def _is_a_reading(self, fields: Fields, name: str) -> bool:
        """Whether an inner object is a row of its own, rather than some fields of the outer one."""
        roles = self._roles(fields)
        is_told_apart = roles & {"cell", *_COORDINATES} or self._technology(name)
        return "power" in roles and bool(is_told_apart)

    def _numbered(self, name: str, values: list[Any]) -> Fields:
        """A list of plain values, as a position's coordinates or as numbered fields."""
        if len(values) > MAX_BEAMS or any(isinstance(value, list) for value in values):
            return {}
        if self._role(name) == "positions":
            return dict(zip(coordinate_roles(Header.parse(name)), map(str, values), strict=False))
        return {f"{name}_{n}": str(value) for n, value in enumerate(values) if value is not None}

    def _roles(self, fields: Fields) -> set[str | None]:
        return set(map(self._role, fields))

    def _role_of(self, name: str) -> str | None:
        header = Header.parse(name)
        is_doubtful = header.measure in ("snr", "unknown")
        return self._given.get(name.casefold()) or (None if is_doubtful else header.role)

    def _name_of(self, parent: str, key: str) -> str:
        """A field's own name, unless that says too little, as the `id` of a `cell` does."""
        says_little = key.lower() in ("id", "value", "name", "type", "index", "number")
        if says_little and not self._role(key):
            return next(
                (n for n in (f"{parent} {key}", f"{parent[:-1]} {key}") if self._role(n)), key
            )
        return key


def _merge(fields: Fields, inner: Fields, name: str) -> None:
    for key, value in inner.items():
        fields[f"{name} {key}" if key in fields else key] = value


def _technology_in(name: str) -> str | None:
    """That of an object or a list called `lte`, `nr_cells` or the like."""
    return technology_named(name) or Header.parse(f"{name} cells").technology


def _with_point(value: dict[str, Any]) -> dict[str, Any]:
    """A GeoJSON geometry as its position. Only a point has one."""
    if not (isinstance(value.get("type"), str) and isinstance(value.get("coordinates"), list)):
        return value
    if value["type"].lower() != "point":
        return {}
    numbers = [own for own in value["coordinates"][:2] if isinstance(own, int | float)]
    is_projected = any(360 < abs(number) < math.inf for number in numbers)
    return dict(
        zip(("x", "y") if is_projected else ("lon", "lat"), value["coordinates"], strict=False)
    )
