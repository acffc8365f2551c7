"""A map as CSV, with a row for each point."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from beamrecon.core.arrays import Floats, Ints, chunks
from beamrecon.core.beam_map import BeamMap
from beamrecon.core.layers import AnyMap
from beamrecon.writers.number_text import as_lines, fixed_cells, shortest_cells

_VALUES_AT_ONCE = 2**16


def write_power(beam_map: AnyMap, path: Path) -> None:
    """Each beam's power, the best beam, and whether the point is extrapolated."""
    if not isinstance(beam_map, BeamMap):
        from beamrecon.writers import network_csv

        network_csv.write(beam_map, path)
        return
    whole_numbers = {"best_beam": beam_map.best_beam}
    if beam_map.extrapolated is not None:
        whole_numbers["extrapolated"] = beam_map.extrapolated.astype(int)
    _write(path, beam_map, beam_map.power_db, whole_numbers)


def write_std(beam_map: BeamMap, path: Path) -> None:
    """Each beam's standard deviation."""
    assert beam_map.std_db is not None
    _write(path, beam_map, beam_map.std_db, {})


def _write(
    path: Path, beam_map: BeamMap, values: Floats, whole_numbers: Mapping[str, Ints]
) -> None:
    names = [*beam_map.frame.axes, *(f"beam_{number}" for number in beam_map.beams), *whole_numbers]
    # A point without a value has no best beam either.
    flags = [np.where(beam_map.mask, np.nan, column) for column in whole_numbers.values()]
    with path.open("wb") as file:
        file.write((",".join(names) + "\n").encode())
        for rows in chunks(len(values), _VALUES_AT_ONCE // len(names)):
            cells = [
                shortest_cells(beam_map.positions[rows]),
                fixed_cells(values[rows], decimals=3),
                *(fixed_cells(column[rows, None], decimals=0) for column in flags),
            ]
            file.write(as_lines(cells))
