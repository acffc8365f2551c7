"""A phone's row, with its serving cell and its neighbours, as one row for each cell."""

import re
from dataclasses import replace

import numpy as np

from beamrecon.readers.table.headers import MEASURES, Header
from beamrecon.readers.table.table import TEXT, Table

_NEIGHBOUR = re.compile("neighbo|^n(rx|rsrp|cell|level|pci|arfcn|ssb)")
_OF_A_CELL = ("cell", "power", "beam", "carrier")
Slot = tuple[bool, int | None]  # whether the columns are a neighbour's, and their rank


def with_a_row_for_each_cell(table: Table, notes: list[str]) -> Table:
    """The table as it is, unless its rows name several cells, each with a power of its own."""
    slots: dict[Slot, dict[str, Header]] = {}
    for header in sorted((h for h in table.columns if h.role in _OF_A_CELL), key=_preference):
        slots.setdefault(_slot(header), {}).setdefault(header.role or "", header)
    cells = [slots[slot] for slot in sorted(slots, key=_serving_first)]
    shared = slots.get((False, None), {})
    cells = [own for own in cells if "cell" in own and "power" in own]
    if len(cells) < 2:
        return table
    roles = ["cell", "power"]
    if all("beam" in own for own in cells):
        roles.append("beam")
    elif any("beam" in own for own in cells):
        notes.append("The neighbours name no beam, so each cell is mapped as its best beam alone.")
    if all("carrier" in own or "carrier" in shared for own in cells):
        roles.append("carrier")
    columns = {
        h: np.tile(c, len(cells)) for h, c in table.columns.items() if h.role not in _OF_A_CELL
    }
    for role in roles:
        headers = [own.get(role) or shared[role] for own in cells]
        stack = [table.columns[header] for header in headers]
        if len({part.dtype for part in stack}) > 1:
            stack = [part.astype(TEXT) for part in stack]
        columns[replace(headers[0], number=None)] = np.concatenate(stack)
    notes.append(f"Read {len(cells)} cells on each row, from {cells[0]['cell'].name} on.")
    return replace(table, columns=columns, lines=np.tile(table.lines, len(cells)))


def _slot(header: Header) -> Slot:
    """A rank settles whose column it is, since only some of a neighbour's may say so."""
    return header.number is not None or bool(_NEIGHBOUR.search(header.key)), header.number


def _serving_first(slot: Slot) -> tuple[bool, int]:
    return slot[0], slot[1] or 0


def _preference(header: Header) -> tuple[int, bool]:
    """A power comes before other measures, and what the air tells apart before other labels."""
    measure = MEASURES.index(header.measure) if header.measure else 0
    return measure, not re.search("rsrp|pci|psc|arfcn", header.key)
