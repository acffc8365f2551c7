"""A map as CSV, with a row for each point."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from beamrecon.core.arrays import Floats, Ints, chunks, spread
from beamrecon.core.radio_map import RadioMap
from beamrecon.writers import network_csv
from beamrecon.writers.number_text import as_lines, fixed_fields, shortest_fields

_VALUES_AT_ONCE = 2**16


def write_power(source: RadioMap, path: Path) -> None:
    """A lone cell's beams, its best beam and whether the point is extrapolated; or a network."""
    if not source.lone_cell:
        network_csv.write(source, path)
        return
    whole_numbers = {"best_beam": source.best_beam}
    if source.extrapolated is not None:
        whole_numbers["extrapolated"] = source.extrapolated.astype(int)
    _write(path, source, source.lone_cell.power_db, whole_numbers)


def write_std(source: RadioMap, path: Path) -> None:
    """Each beam's standard deviation, for a lone cell that has them."""
    assert source.lone_cell and source.lone_cell.std_db is not None
    _write(path, source, source.lone_cell.std_db, {})


def _write(path: Path, source: RadioMap, values: Floats, whole_numbers: Mapping[str, Ints]) -> None:
    """`values` are (k, beams), at the lone cell's points."""
    [own] = source.cell_maps
    values = spread(values, own.points, len(source.positions))
    names = [*source.frame.axes, *(f"beam_{number}" for number in own.beams), *whole_numbers]
    # A point without a value has no best beam either.
    flags = [np.where(source.mask, np.nan, column) for column in whole_numbers.values()]
    with path.open("wb") as file:
        file.write((",".join(names) + "\n").encode())
        for rows in chunks(len(values), _VALUES_AT_ONCE // len(names)):
            fields = [
                shortest_fields(source.positions[rows]),
                fixed_fields(values[rows], decimals=3),
                *(fixed_fields(column[rows, None], decimals=0) for column in flags),
            ]
            file.write(as_lines(fields))
