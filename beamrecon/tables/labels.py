"""The cell and the path that each row belongs to."""

import numpy as np

from beamrecon.arrays import Bools, Ints
from beamrecon.errors import InputError
from beamrecon.site import Site
from beamrecon.survey import TOTAL
from beamrecon.tables.headers import Header, listing, only
from beamrecon.tables.table import Table, as_label, counted

_NO_CELL = ("", "-1", "65535", "2147483647")


def in_cell(table: Table, power: list[Header], cell: str | int | None, notes: list[str]) -> Bools:
    """(rows, power columns) which readings are from the wanted cell, or from the only one."""
    # A PCI is what tells cells apart on the air. A ranked table can have one for each rank.
    headers = sorted(table.having("cell"), key=lambda header: "pci" not in header.key)
    by_number = {header.number: header for header in reversed(headers)}
    if not headers and cell is not None:
        raise InputError(f"--cell {cell} needs a column of cells. Pass --column cell=NAME.")
    if not headers:
        return np.ones((len(table), len(power)), bool)
    sources = [by_number.get(h.number) or by_number.get(None) or headers[0] for h in power]
    labelled = {header: table.labels(header) for header in sources}
    found = {label for labels, _ in labelled.values() for label in labels}.difference(_NO_CELL)
    cells = listing(sorted(sorted(found), key=len)) or "none"
    if cell is None:
        if len(found) > 1:
            raise InputError(f"It holds cells {cells} in {sources[0].name}. Pick one with --cell.")
        return np.ones((len(table), len(power)), bool)

    wanted = as_label(str(cell)).casefold()
    matches = {
        header: np.array([label.casefold() == wanted for label in labels])[codes]
        for header, (labels, codes) in labelled.items()
    }
    kept = np.column_stack([matches[header] for header in sources])
    if not kept.any():
        raise InputError(f"--cell {cell} is not among its cells: {cells}.")
    if others := (~kept.any(axis=1)).sum():
        notes.append(f"Left out {counted(others, 'row')} not of cell {cell}.")
    elif not kept.all():
        notes.append(f"Left out the ranks that are not of cell {cell}.")
    return kept


def path_labels(
    table: Table, site: Site, measured: Bools, notes: list[str]
) -> tuple[list[str], Ints]:
    """The names of the separated paths, and (rows,) each row's place among them, or −1."""
    headers = table.having("path")
    if not headers:
        return [], np.zeros(len(table), int)
    labels, codes = table.labels(only(headers, "path"))
    spellings = {label.casefold(): label for label in (*reversed(labels), *site.sources)}
    present = {labels[code].casefold() for code in np.unique(codes[measured])}
    keys = sorted(present - {"", TOTAL})
    if not keys:
        return [], np.zeros(len(table), int)
    if "" in present:
        row = np.argmax(measured & (codes == labels.index("")))
        raise table.bad_cell(headers[0], row, "names no path")
    if TOTAL in present:
        notes.append("Left out the rows of total power, since the paths add up to it.")
    places = {key: place for place, key in enumerate(keys)}
    path = np.array([places.get(label.casefold(), -1) for label in labels])[codes]
    return [spellings[key] for key in keys], path
