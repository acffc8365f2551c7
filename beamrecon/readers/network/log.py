"""From a scanner's or a phone's log to a `NetworkSurvey`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from beamrecon.cleaning.networks import clean_network
from beamrecon.core.arrays import Ints
from beamrecon.core.cell import Cell
from beamrecon.core.codebook import Beam, Codebook
from beamrecon.core.errors import InputError
from beamrecon.core.frame import LAT_LON
from beamrecon.core.messages import Setting, column_setting, counted, listing
from beamrecon.core.network_survey import NetworkSurvey
from beamrecon.core.site import RECEIVER_HEIGHT_M, Site
from beamrecon.readers.columns.records import read_records
from beamrecon.readers.columns.selection import row_labels
from beamrecon.readers.columns.unused import NOT_A_LABEL
from beamrecon.readers.files import read_bytes, reading
from beamrecon.readers.formats import read_table
from beamrecon.readers.formats.named_arrays import as_table
from beamrecon.readers.network.identities import identify
from beamrecon.readers.network.neighbours import with_a_row_for_each_cell
from beamrecon.readers.network.table import cells_in
from beamrecon.readers.options import ReadOptions
from beamrecon.readers.table.headers import Header
from beamrecon.readers.table.table import TEXT, Table, as_label
from beamrecon.readers.text import hinting_at_encoding

_ONLY_ID = "1"


def read_network(
    source: Any,
    cells: Any = None,
    *,
    buildings: Any = None,
    crs: Any = None,
    unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    first_beam: int | None = None,
    sheet: str | None = None,
    carrier: str | float | None = None,
    receiver_height: float | None = None,
    missing: Iterable[str | float] | str | float = (),
    floor_db: float | None = None,
    keep_outliers: bool = False,
    encoding: str | None = None,
) -> NetworkSurvey:
    """Read every cell of a log, and clean it.

    Args:
        source: A file, a DataFrame or a mapping of named arrays, with a column of cells.
            Without one, it is a single cell called 1.
        cells: The operator's table, as `read_cells` takes it, or a list of `Cell`. A cell that it
            lacks is mapped without geometry.
        buildings: Footprints, as `read_buildings` takes them.
        carrier: The only carrier to keep. By default all are, and they stay apart.
        crs, unit, columns, first_beam, sheet, receiver_height: As for `read_survey`.
        missing, floor_db, keep_outliers, encoding: Likewise.

    Returns:
        The log. Its `notes` say what was left out or assumed.

    Raises:
        InputError: If the log or the table cannot be read, or they have no cell in common.

    >>> log = read_network({"x": [0, 0], "y": [5, 5], "pci": [8, 7], "rsrp": [-80, -70]})
    >>> [cell.id for cell in log.cells], log.power_db.tolist(), log.unit
    (['7', '8'], [-70.0, -80.0], 'dBm')
    """
    site = Site(crs=crs, buildings=buildings)
    options = ReadOptions.among(locals())
    notes: list[str] = []
    if not isinstance(source, str | PathLike):
        table = _long(as_table(source, options.columns, first_beam), cells, options, notes)
        return _network(table, _listed(cells, table, site, options, notes), site, options, notes)
    with reading(Path(source)):
        data = read_bytes(Path(source))
        with hinting_at_encoding(data, encoding):
            table = _long(read_table(data, options), cells, options, notes)
    listed = _listed(cells, table, site, options, notes)
    with reading(Path(source)), hinting_at_encoding(data, encoding):
        return _network(table, listed, site, options, notes)


def _long(table: Table, cells: Any, options: ReadOptions, notes: list[str]) -> Table:
    notes += table.notes
    if table.having("cell"):
        return with_a_row_for_each_cell(table, notes)
    lack = f"No column of cells is among {table.names}."
    if cells is not None:
        raise InputError(
            f"{lack} Name it with ",
            column_setting("cell"),
            ". If the log is all of one cell, leave out ",
            Setting("cells"),
            " and map it as one, with its mast in ",
            Setting("site"),
            ".",
        )
    if "cell" not in options.columns and (suspect := _could_name_cells(table)):
        raise InputError(
            f"{lack} Name it, as in ",
            column_setting("cell", suspect.name),
            ". If the log is all of one cell, pass ",
            column_setting("cell", ""),
            ".",
        )
    notes.append(f"No column names the cells, so the log is taken as one cell, called {_ONLY_ID}.")
    ids = {Header.parse("cell"): np.full(len(table), _ONLY_ID, TEXT)}
    return replace(table, columns={**table.columns, **ids})


def _could_name_cells(table: Table) -> Header | None:
    """An unused column whose labels repeat, as the ids of cells would."""
    for header in table.columns:
        if header.role in (None, "node") and header.name and not NOT_A_LABEL.search(header.key):
            names, _ = table.labels(header)
            if 1 < len(names) <= len(table) / 2:
                return header
    return None


def _listed(
    cells: Any, table: Table, site: Site, options: ReadOptions, notes: list[str]
) -> Sequence[Cell] | None:
    if cells is None or (
        isinstance(cells, list | tuple) and all(isinstance(c, Cell) for c in cells)
    ):
        return cells
    ids = {name for names, _ in row_labels(table, "cell") for name in names}
    height = RECEIVER_HEIGHT_M if options.receiver_height is None else options.receiver_height
    return cells_in(cells, site, options.encoding, height, ids, notes)


def _network(
    table: Table, listed: Sequence[Cell] | None, site: Site, options: ReadOptions, notes: list[str]
) -> NetworkSurvey:
    names, name_of = _names(table, listed, options, notes)
    records, _, unit = read_records(table, site, options, notes, name_of)
    if records.fixes.path_names:
        raise InputError("A network's log must hold total powers, not separated paths.")
    records, floor_db = clean_network(records, notes, options.floor_db, options.keep_outliers)
    occupied, heard = records.occupied, records.without(~records.heard)
    used, row = np.unique(heard.row, return_inverse=True)
    cells, cell_of = identify(records.fixes.select(used), names, listed, notes)
    cell, beam = cell_of[row], heard.beams[heard.beam]
    log = NetworkSurvey(
        records.fixes.locations[occupied],
        tuple(_with_numbered_beams(c, beam[cell == n], options) for n, c in enumerate(cells)),
        np.searchsorted(occupied, heard.location),
        cell,
        beam,
        heard.power_db,
        site,
        records.fixes.frame.axes == LAT_LON,
        unit,
        floor_db,
        tuple(notes),
    )
    return log.merged(np.arange(len(log)))


def _names(
    table: Table, listed: Sequence[Cell] | None, options: ReadOptions, notes: list[str]
) -> tuple[list[Cell], Ints]:
    """Each pair of an id and a carrier, and (rows,) each row's place among them, or −1."""
    known = {cell.id for cell in listed or ()}
    ids, id_of = max(row_labels(table, "cell"), key=lambda found: len(known.intersection(found[0])))
    carriers, carrier_of = next(iter(row_labels(table, "carrier")), ([""], 0 * id_of))
    wanted = id_of > 0
    if options.carrier is not None:
        if (chosen := as_label(str(options.carrier))) not in carriers[1:]:
            found = listing(carriers[1:]) or "none"
            raise InputError(Setting("carrier", chosen), f" is not among its carriers: {found}.")
        wanted &= carrier_of == carriers.index(chosen)
    if len(carriers) > 2 and (unknown := (wanted & (carrier_of == 0)).sum()):
        notes.append(f"Left out {counted(unknown, 'reading')} of an unknown carrier.")
        wanted &= carrier_of > 0
    elif len(carriers) == 2:
        carrier_of = np.ones_like(carrier_of)
    pairs = np.unique(id_of[wanted] * len(carriers) + carrier_of[wanted]).tolist()
    pairs.sort(
        key=lambda pair: (
            len(name := ids[pair // len(carriers)]),
            name,
            carriers[pair % len(carriers)],
        )
    )
    place = np.full(len(ids) * len(carriers), -1)
    place[pairs] = np.arange(len(pairs))
    names = [
        Cell(ids[p // len(carriers)], carrier=carriers[p % len(carriers)] or None) for p in pairs
    ]
    return names, np.where(wanted, place[id_of * len(carriers) + carrier_of], -1)


def _with_numbered_beams(cell: Cell, heard: Ints, options: ReadOptions) -> Cell:
    """With stated angles as a table, since a log seldom has every beam of every cell."""
    site = cell.site
    if site.beam_angles_deg is not None and site.codebook is None:
        first = options.first_beam or int(heard.max() == len(site.beam_angles_deg))
        beams = [Beam(first + n, angle) for n, angle in enumerate(site.beam_angles_deg)]
        site = replace(site, beam_angles_deg=None, codebook=Codebook(beams))
    if site.codebook and (others := set(heard.tolist()) - set(site.codebook.numbers)):
        raise InputError(f"Cell {cell.label} has beam {min(others)}, which its codebook lacks.")
    return replace(cell, site=replace(site, beam_angles_deg=None))
