"""What one file holds of each technology, as arrays of positions, beams and powers in dB."""

from dataclasses import dataclass

import numpy as np

from beamrecon.core.arrays import Floats, Ints, any_in_row
from beamrecon.core.errors import InputError
from beamrecon.core.frame import Axes
from beamrecon.core.messages import counted, listing
from beamrecon.core.site import Site
from beamrecon.readers.columns.beams import read_beams
from beamrecon.readers.columns.judging import with_judged_roles
from beamrecon.readers.columns.labels import device_labels, path_labels
from beamrecon.readers.columns.layout import Layout, find_layout
from beamrecon.readers.columns.naming import Naming, read_namings
from beamrecon.readers.columns.position_columns import with_one_position
from beamrecon.readers.columns.positions import read_positions
from beamrecon.readers.columns.power import read_power
from beamrecon.readers.columns.quality import quality_columns
from beamrecon.readers.columns.quirks import (
    with_asu_as_dbm,
    with_ids_carried_down,
    with_plain_values,
)
from beamrecon.readers.columns.technologies import (
    TechnologyPart,
    by_technology,
    with_technology_column,
)
from beamrecon.readers.options import ReadOptions
from beamrecon.readers.table.headers import Header
from beamrecon.readers.table.table import Table


@dataclass(frozen=True, eq=False)
class Part:
    """How one technology of one file was read.

    Attributes:
        technology: As `TechnologyPart` has it.
        table: Its n rows, with the roles that the columns ended up with.
        rows: (n,) their places in the file's table.
        positions: (n, 2), NaN where there is none.
        layout: Where the k readings of a row are.
        beam: (n, k) their beam numbers.
        unit: Of their powers.
        labels: The columns that name the cells and the carriers.
        quality_columns: The column of each of the `QUALITIES` that it has.
        notes: What was assumed, which matters only if the part is used.
    """

    technology: str
    table: Table
    rows: Ints
    positions: Floats
    layout: Layout
    beam: Floats
    unit: str
    labels: list[Header]
    quality_columns: dict[str, Header]
    notes: list[str]


@dataclass(frozen=True, eq=False)
class PartValues:
    """A `Part`'s readings.

    Attributes:
        power_db, bound_db: (n, k) as `Records` has them, and both NaN where there is no reading.
        namings, naming: The ways in which cells are named, and (n, k) or (n, 1) places among them.
        device_names, device, path_names, path: Likewise, with (n,) places. Path −1 is the total.
    """

    power_db: Floats
    bound_db: Floats
    namings: list[Naming]
    naming: Ints
    device_names: list[str]
    device: Ints
    path_names: list[str]
    path: Ints


@dataclass(frozen=True, eq=False)
class FileParts:
    """A file's (rows, 2) positions and their kind, its parts, and notes on the file as a whole."""

    positions: Floats
    axes: Axes
    parts: list[tuple[Part, PartValues]]
    notes: list[str]


def read_parts(table: Table, site: Site, options: ReadOptions, every_cell: bool) -> FileParts:
    """Every technology of a table. With `every_cell`, the neighbours of a row are read too."""
    if not len(table):
        raise InputError("It holds no measurement.")
    notes = list(table.notes)
    table = with_one_position(table, notes)
    positions, axes = read_positions(table, site, notes)
    table = with_ids_carried_down(with_plain_values(table, notes), notes)
    found = by_technology(
        table if "technology" in options.columns else with_technology_column(table)
    )
    parts = [_read(own, positions[own.rows], site, options, every_cell) for own in found]
    return FileParts(positions, axes, parts, notes)


def _read(
    own: TechnologyPart, positions: Floats, site: Site, options: ReadOptions, every_cell: bool
) -> tuple[Part, PartValues]:
    notes: list[str] = []
    table = with_asu_as_dbm(own.table, own.technology, notes)
    table = with_judged_roles(table, positions, options.columns, notes)
    layout = find_layout(table, options.first_beam, every_cell, notes)
    qualities = quality_columns(table, layout.power, options.columns, own.technology)
    if table.has_names and table.app is None:
        used = {*layout.power, *layout.beam, *(qualities.values() if every_cell else ())}
        others = [h for h in table.columns if h.role in (None, "beam", "power") and h not in used]
        if ignored := list(dict.fromkeys(header.name for header in others if header.name)):
            notes.append(f"Did not use {listing(ignored, most=5)}.")
    beam = read_beams(table, layout, positions)
    power_db, bound_db, unit = read_power(table, layout, positions, options, notes)
    present = ~(np.isnan(power_db) & np.isnan(bound_db))
    if (nameless := present & np.isnan(beam)).any():
        notes.append(f"Left out {counted(nameless.sum(), 'value')} without a beam number.")
        power_db[nameless] = bound_db[nameless] = np.nan
    namings, naming, labels = read_namings(table, layout.power, own.technology, own.is_certain)
    paths = path_labels(table, site, any_in_row(present & ~nameless), notes)
    return (
        Part(
            own.technology, table, own.rows, positions, layout, beam, unit, labels, qualities, notes
        ),
        PartValues(power_db, bound_db, namings, naming, *device_labels(table), *paths),
    )
