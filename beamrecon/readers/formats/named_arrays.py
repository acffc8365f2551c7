"""DataFrames and named arrays, as a table."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from beamrecon.core.conversion import has_names, is_data_frame
from beamrecon.core.errors import InputError
from beamrecon.core.limits import MAX_BEAMS, require_within
from beamrecon.readers.formats.shapes import table_of_shapes
from beamrecon.readers.table.apps import App, parse_headers
from beamrecon.readers.table.headers import Header
from beamrecon.readers.table.table import TEXT, Table

NamedArray = tuple[str, np.ndarray]


def as_table(data: Any, columns: Mapping[str, str], first_beam: int | None = None) -> Table:
    """A table from a DataFrame, named arrays or (positions, power). Rows count from 0."""
    if is_data_frame(data):
        named = list(_flattened("", data))
        arrays, app = _with_headers(named, columns)
        return Table(arrays, np.arange(len(data)), app=app)
    if isinstance(data, tuple | list) and len(data) == 2:
        positions, power = data
        named = [*_flattened("" if has_names(positions) else "positions", positions)]
        is_numbered = (
            is_data_frame(power) and Header.parse(str(power.columns[-1])).number is not None
        )
        if is_numbered:
            named += _flattened("", power)
        else:
            fields = _fields("power", power)
            is_one_beam = len(named[0][1]) > 1 and fields.size == len(named[0][1])
            named.append((f"beam_{first_beam or 0}" if is_one_beam else "power", fields))
    elif isinstance(data, Mapping) or has_names(data):
        named = list(_flattened("", data))
    else:
        raise InputError("A survey is a DataFrame, named arrays or a pair (positions, power).")
    if len(named) == 1 and named[0][1].ndim == 2:
        return _unnamed_table(named[0][1], columns)
    arrays, app = _with_headers(named, columns)
    return replace(table_of_shapes(arrays, first_beam), app=app)


def _flattened(name: str, data: Any) -> Iterator[NamedArray]:
    """The arrays within `data`, each under its innermost name."""
    if is_data_frame(data) and (has_names(data) or not name):
        levels = [level for level in data.index.names if level and level not in data.columns]
        for key, column in (data.reset_index(levels) if levels else data).items():
            label = " ".join(map(str, key)) if isinstance(key, tuple) else str(key)
            yield label, _fields(label, column)
    elif isinstance(data, Mapping):
        for key, value in data.items():
            yield from _flattened(str(key).rpartition("/")[2], value)
    elif has_names(data):
        for key in data.dtype.names:
            yield from _flattened(key, data[key])
    else:
        yield name, _fields(name, data)


def _fields(name: str, values: Any) -> np.ndarray:
    """Real numbers as they are, and anything else as text."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "fiuc":
            return array.astype(object if array.dtype.kind != "S" else str).astype(TEXT)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a regular array of numbers or text.") from error
    return np.where(values.mask, np.nan, array) if np.ma.is_masked(values) else array


def _with_headers(
    named: list[NamedArray], columns: Mapping[str, str]
) -> tuple[dict[Header, np.ndarray], App | None]:
    headers, app = parse_headers([name for name, _ in named], columns)
    return {header: array for header, (_, array) in zip(headers, named, strict=True)}, app


def _unnamed_table(matrix: np.ndarray, columns: Mapping[str, str]) -> Table:
    """A lone matrix is a table without a header, with its columns counted from 1."""
    if len(matrix) == 2 and matrix.shape[1] > 2 and not columns:
        matrix = matrix.T
    require_within(matrix.shape[1], 2 * MAX_BEAMS, "columns", "Give each position a row.")
    named = [(str(place + 1), column) for place, column in enumerate(matrix.T)]
    return Table(_with_headers(named, columns)[0], np.arange(len(matrix)), has_names=False)
