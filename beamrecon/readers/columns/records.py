"""A table's wanted rows, as records that still know their lines."""

import numpy as np

from beamrecon.cleaning.records import Fixes, Records
from beamrecon.core.arrays import Bools, Floats, Ints, any_in_row
from beamrecon.core.errors import InputError
from beamrecon.core.frame import Axes, Frame
from beamrecon.core.limits import require_survey_size
from beamrecon.core.messages import counted
from beamrecon.core.site import Site
from beamrecon.readers.columns.beams import read_beams, require_one_beam
from beamrecon.readers.columns.heights import at_height
from beamrecon.readers.columns.labels import device_labels, path_labels
from beamrecon.readers.columns.layout import Layout, find_layout
from beamrecon.readers.columns.positions import far_from_the_rest, read_positions, require_near_site
from beamrecon.readers.columns.power import read_power
from beamrecon.readers.columns.selection import of_cell_and_carrier
from beamrecon.readers.columns.unused import note_unlike_repeats, require_no_scan
from beamrecon.readers.options import ReadOptions
from beamrecon.readers.table.table import Table


def read_records(
    table: Table, site: Site, options: ReadOptions, notes: list[str], cell: Ints | None = None
) -> tuple[Records, Layout, str]:
    """The readings of one cell, carrier and height; the table's form; and the power's unit.

    With (rows,) a number for each row's `cell`, or −1 for none, the readings are those of them all.
    """
    if not len(table):
        raise InputError("It holds no measurement.")
    positions, axes = read_positions(table, site, notes)
    layout = find_layout(table, options.first_beam, notes)

    # A reading is one cell of a power column. These arrays are (rows, readings in a row).
    if cell is None:
        wanted = of_cell_and_carrier(table, layout.power, options, notes)
    else:
        wanted = np.repeat(cell[:, None] >= 0, len(layout.power), axis=1)
    beam = read_beams(table, layout, positions)
    wanted &= at_height(table, positions, beam[:, 0], any_in_row(wanted), options, notes)[:, None]
    power_db, bound_db, unit = read_power(table, layout, positions, wanted, options, notes)
    present = ~(np.isnan(power_db) & np.isnan(bound_db))
    if nameless := (present & np.isnan(beam)).sum():
        notes.append(f"Left out {counted(nameless, 'value')} without a beam number.")
    present &= ~np.isnan(beam)
    beams = np.unique(beam[wanted & ~np.isnan(beam)] if layout.beam else beam[0]).astype(int)

    path_names, path = path_labels(table, site, any_in_row(present), notes)
    device_names, device = device_labels(table)
    usable = _usable_rows(positions, axes, site, any_in_row(wanted) & (path >= 0), present, notes)
    require_near_site(positions[usable], axes, site)
    frame = Frame.around(site, positions[usable], axes)
    fixes = Fixes(
        positions[usable],
        frame,
        frame.station(site),
        table.lines[usable],
        table.place,
        path[usable],
        device[usable],
        path_names,
        device_names,
        None if cell is None else cell[usable],
    )
    require_survey_size(len(fixes.locations), len(beams), max(len(path_names), 1))
    present &= usable[:, None]
    row = np.repeat(np.arange(usable.sum()), present[usable].sum(axis=1))
    column = np.searchsorted(beams, beam[present])
    records = Records(fixes, beams, row, column, power_db[present], bound_db[present])
    one = records  # repeats are judged within a cell: that heard most
    if fixes.cell is not None:
        one = records.without(fixes.cell[row] != np.bincount(fixes.cell[row]).argmax())
    if layout.lacks_beam_column and "beam" not in options.columns:
        require_one_beam(table, usable, one)
        require_no_scan(table, usable, one)
    note_unlike_repeats(table, usable, one, notes)
    return records, layout, unit


def _usable_rows(
    positions: Floats, axes: Axes, site: Site, wanted: Bools, present: Bools, notes: list[str]
) -> Bools:
    """(rows,) which of the wanted rows have a position and a reading."""
    usable = wanted.copy()

    def leave_out(rows: Bools, reason: str) -> None:
        if count := (usable & rows).sum():
            notes.append(f"Left out {counted(count, 'row')} {reason}.")
        usable[rows] = False
        if not usable.any():
            raise InputError(" ".join(["It holds no measurement.", *notes[-2:]]))

    leave_out(np.isnan(positions.sum(axis=1)), "without a position")
    leave_out(~any_in_row(present), "without a measurement")
    far = np.zeros_like(usable)
    far[usable] = far_from_the_rest(positions[usable], axes, site)
    leave_out(far, "over 100 km from the rest")
    return usable
