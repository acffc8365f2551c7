"""From a scanner's or a phone's log to a `NetworkSurvey`."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from beamrecon.cleaning.networks import clean_network
from beamrecon.cleaning.records import Fixes
from beamrecon.core.arrays import Floats, Ints
from beamrecon.core.cell import Cell
from beamrecon.core.codebook import Beam, Codebook
from beamrecon.core.errors import InputError
from beamrecon.core.frame import LAT_LON
from beamrecon.core.handovers import returns
from beamrecon.core.messages import Setting, column_setting
from beamrecon.core.network_survey import NetworkSurvey
from beamrecon.core.site import Site, receiver_height_m
from beamrecon.numerics.tiles import group_rows
from beamrecon.readers.columns.evidence import could_be_ids
from beamrecon.readers.columns.quality import read_qualities
from beamrecon.readers.columns.unused import NOT_A_LABEL
from beamrecon.readers.log.identity import LoggedCell, logged_cells, settle_identities
from beamrecon.readers.log.parts import Part
from beamrecon.readers.log.readings import Log, join_files
from beamrecon.readers.log.records import as_records, count_cleaning, final_account
from beamrecon.readers.log.selection import keep_known_cells, select
from beamrecon.readers.log.sources import open_files
from beamrecon.readers.network.identities import identify
from beamrecon.readers.network.matching import listed_as
from beamrecon.readers.network.sweeps import has_serving_only, may_be_swept
from beamrecon.readers.network.table import CellTable, cell_table
from beamrecon.readers.options import ReadOptions, as_markers
from beamrecon.readers.table.headers import Header
from beamrecon.readers.table.vocabulary import QUALITIES

# These change along a route as cells do.
_NOT_A_CELL = re.compile("^[lt]ac|^mcc|state|status|mode|provider|road|street|route|lap|run|trip")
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
    technology: str | None = None,
) -> NetworkSurvey:
    """Read every cell of a log, and clean it.

    Args:
        source: A file or a folder, a list of those, a DataFrame or a mapping of named arrays, with
            a column of cells. Without one, it is a single cell called 1.
        cells: The operator's table, as `read_cells` takes it, or a list of `Cell`. A cell that it
            lacks is mapped without geometry.
        buildings: Footprints, as `read_buildings` takes them.
        carrier: The only carrier to keep. By default all are, and they stay apart.
        crs, unit, columns, first_beam, sheet, receiver_height: As for `read_survey`.
        missing, floor_db, keep_outliers, encoding, technology: Likewise.

    Returns:
        The log. Its `notes` say what was left out or assumed, and its `ledger` counts the rows.

    Raises:
        InputError: If the log or the table cannot be read, or they have no cell in common.

    >>> log = read_network({"x": [0, 0], "y": [5, 5], "pci": [8, 7], "rsrp": [-80, -70]})
    >>> [cell.id for cell in log.cells], log.power_db.tolist(), log.unit
    (['7', '8'], [-70.0, -80.0], 'dBm')
    """
    site = Site(crs=crs, buildings=buildings, receiver_height=receiver_height)
    options = ReadOptions(
        unit=unit,
        columns=columns or {},
        first_beam=first_beam,
        sheet=sheet,
        carrier=carrier,
        receiver_height=receiver_height,
        missing=as_markers(missing),
        floor_db=floor_db,
        keep_outliers=keep_outliers,
        encoding=encoding,
        technology=technology,
    )
    files, skipped = open_files(source, options, besides=[cells, buildings])
    return network_of(join_files(files, skipped, site, options, every_cell=True), cells, options)


def network_of(log: Log, cells: Any, options: ReadOptions) -> NetworkSurvey:
    """The network of a log that was read with every cell. `cells` is as for `read_network`."""
    with log.named_in_errors():
        settle_identities(log, options)
        logged = logged_cells(log)[0]
        if cells is not None and not logged:
            raise _needs_a_column(log.parts[0])
    table = None
    if cells is not None:
        ids = {name for cell in logged for name in cell.naming.ids}
        height = receiver_height_m(options.receiver_height)
        table = cell_table(cells, log.site, options.encoding, height, ids)
    with log.named_in_errors():
        rows = listed_as(logged, table.cells if table else ())
        select(
            log, options, {c.naming.technology for c, own in zip(logged, rows, strict=True) if own}
        )
        keep_known_cells(log)
        return _network(log, table, options)


def _network(log: Log, table: CellTable | None, options: ReadOptions) -> NetworkSurvey:
    if log.path_names:
        raise InputError("A network's log must hold total powers, not separated paths.")
    logged, cell_of = logged_cells(log)
    if not logged:
        logged, cell_of = _as_one_cell(log, options)
    records, unit = as_records(log, options, cell_of)
    entries = log.entries  # one for each of the records' fixes
    count = partial(count_cleaning, log)
    records, floor_db = clean_network(
        records, log.notes, options.floor_db, options.keep_outliers, count
    )
    occupied, heard = records.occupied, records.without(~records.heard)
    if not len(heard.row):
        raise InputError("It holds no measurement: every value is at the floor or a marker.")
    used, row = np.unique(heard.row, return_inverse=True)
    listed = table.cells if table else None
    cells, cell_of, rows_of = identify(records.fixes.select(used), logged, listed, log.notes)
    matched = [row for row in rows_of if row is not None]
    whole_table = (*table.cells, *table.unplaced) if table else ()
    row_places = {id(row): place for place, row in enumerate(whole_table)}
    cell, beam = cell_of[row], heard.beams[heard.beam]
    if table:
        log.notes += table.notes_on(matched)
    qualities = _qualities(log, entries[heard.row]).T
    sinr_db, rsrq_db, range_m = (None if np.isnan(own).all() else own for own in qualities)
    ledger, notes = final_account(
        log, [name for own in logged for name in (own.id, own.naming.carrier)]
    )
    network = NetworkSurvey(
        records.fixes.locations[occupied],
        tuple(
            _with_numbered_beams(cells[cell[own[0]]], beam[own], options)
            for own in group_rows(cell)
        ),
        np.searchsorted(occupied, heard.location),
        cell,
        beam,
        heard.power_db,
        log.site,
        log.axes == LAT_LON,
        unit,
        log.floor_db if floor_db is None else floor_db,
        notes,
        replace(ledger, cell_table=table.ledger(matched)) if table else ledger,
        may_be_swept(log, records),
        has_serving_only(log, records),
        sinr_db=sinr_db,
        rsrq_db=rsrq_db,
        range_m=range_m,
        return_share=_returns(records.fixes.select(used), cell_of)[row],
        unheard=_unheard(table.cells, matched, cells) if table else (),
        table=whole_table,
        table_rows=tuple(row_places.get(id(row), -1) for row in rows_of),
    )
    return network.merged(np.arange(len(network)))


def _returns(fixes: Fixes, cell: Ints) -> Floats:
    """(rows,) as `returns` gives them for the rows in the order of their files."""
    order = np.argsort(fixes.origin, kind="stable")
    return returns(fixes.xy[fixes.location[order]], cell[order])[np.argsort(order)]


def _unheard(
    listed: Sequence[Cell], matched: Sequence[Cell], heard: Sequence[Cell]
) -> tuple[Cell, ...]:
    """The rows that no cell of the log matched, but for those of other technologies or carriers."""
    taken, carriers = set(map(id, matched)), {None, *(row.carrier for row in matched)}
    technologies = {None, *(cell.technology for cell in heard)}
    return tuple(
        row
        for row in listed
        if id(row) not in taken and row.carrier in carriers and row.technology in technologies
    )


def _qualities(log: Log, entries: Ints) -> Floats:
    """(readings, 3) as `read_qualities` gives them, for the readings of these entries."""
    values, rows = np.full((len(entries), len(QUALITIES)), np.nan), log.rows
    for place in log.parts_in_use:
        if (part := log.parts[place]).quality_columns:
            own = (rows.part[entries] == place) & rows.is_first[entries]
            read = read_qualities(part.table, part.quality_columns, part.technology, part.notes)
            values[own] = read[rows.part_row[entries[own]]]
    return values


def _needs_a_column(part: Part) -> InputError:
    suspect = _could_name_cells(part)
    return InputError(
        f"No column of cells is among {part.table.names}. Name it with ",
        column_setting("cell", suspect.name) if suspect else column_setting("cell"),
        ". If the log is all of one cell, leave out ",
        Setting("cells"),
        " and map it as one, with its mast in ",
        Setting("site"),
        ".",
    )


def _as_one_cell(log: Log, options: ReadOptions) -> tuple[list[LoggedCell], Ints]:
    """A log that names no cell as one, on each of its carriers, unless a column could name them."""
    for part in (log.parts[place] for place in log.parts_in_use):
        if "cell" not in options.columns and (suspect := _could_name_cells(part)):
            raise InputError(
                f"No column of cells is among {part.table.names}. Name it, as in ",
                column_setting("cell", suspect.name),
                ". If the log is all of one cell, pass ",
                column_setting("cell", ""),
                ".",
            )
    log.file_notes[log.part_file[log.parts_in_use[0]]].insert(
        0,
        f"No column names the cells, so the log is taken as one cell, called {_ONLY_ID}."
        + " Each carrier is mapped apart." * (len({n.carrier for n in log.namings} - {""}) > 1),
    )
    log.namings = [replace(naming, local=_ONLY_ID) for naming in log.namings]
    return logged_cells(log)


def _could_name_cells(part: Part) -> Header | None:
    """An unused column whose labels repeat as the ids of cells would, with an id's name if any."""
    table = part.table
    if table.app is not None and not table.app.judges_others:
        return None
    unused = [
        header
        for header in table.columns
        if header.name and header not in part.layout.power
        if header.role in (None, "node") or (header.role == "power" and not table.has_names)
        if not (NOT_A_LABEL.search(header.key) or _NOT_A_CELL.search(header.key))
    ]
    unused.sort(key=lambda header: not re.search("id$|cell|tower|site|sector", header.key))
    return next((h for h in unused if could_be_ids(*table.labels(h), part.positions)), None)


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
