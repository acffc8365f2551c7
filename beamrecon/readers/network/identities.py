"""Which cell each row is of. An id does not say: other carriers and distant masts use it too."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from beamrecon.cleaning.records import Fixes
from beamrecon.cleaning.strays import joined
from beamrecon.core.arrays import Floats, Ints
from beamrecon.core.cell import Cell
from beamrecon.core.errors import InputError
from beamrecon.core.messages import Setting, listing
from beamrecon.numerics.tiles import group_rows

_ALWAYS_ITS_OWN_M = 1000.0  # from a mast, within which a row of its id is of its cell
_ANOTHER_MAST = 3.0  # times the distance of the nearest rows, beyond which a detached group is not
_FARTHEST_M = 30_000.0


def identify(
    fixes: Fixes, names: Sequence[Cell], table: Sequence[Cell] | None, notes: list[str]
) -> tuple[tuple[Cell, ...], Ints]:
    """The cells, and (rows,) each row's place among them. `fixes.cell` points into `names`."""
    assert fixes.cell is not None
    xy, place = fixes.xy[fixes.location], np.empty(len(fixes.cell), int)
    carriers = {name.carrier for name in names}
    # A table that numbers its carriers in another way cannot be matched by them.
    by_carrier = not carriers.isdisjoint({cell.carrier for cell in table or ()} - {None})
    cells: list[Cell] = []
    unlisted, reused = [], []
    for rows in group_rows(fixes.cell):
        name = names[fixes.cell[rows[0]]]
        listed = [
            cell
            for cell in table or ()
            if cell.id == name.id and (not by_carrier or cell.carrier in (None, name.carrier))
        ]
        owner = _owners(
            xy[rows], np.array([_station(fixes, cell) for cell in listed]).reshape(-1, 2)
        )
        parts = group_rows(owner)
        for part in parts:
            cell = listed[owner[part[0]]] if owner[part[0]] < len(listed) else name
            unlisted += [len(cells)] if cell is name else []
            place[rows[part]] = len(cells)
            cells.append(replace(cell, carrier=name.carrier if len(carriers) > 1 else None))
        reused += [name.id] if len(parts) > 1 else []
    cells = _told_apart(cells)
    if reused:
        ids = listing(list(dict.fromkeys(reused)), 20)
        notes.append(f"Took each of the ids {ids} as several cells, since it is heard far apart.")
    if table is not None and len(unlisted) == len(cells):
        raise InputError(
            f"None of its cells ({listing([name.id for name in names], 4)}) is in the table "
            f"({listing([cell.id for cell in table], 4)}) with a mast within "
            f"{_FARTHEST_M / 1000:g} km. Check that lat and lon are not swapped."
        )
    if table is not None and unlisted:
        labels = listing([cells[n].label for n in unlisted], 20)
        notes.append(f"Not in the table of cells, so mapped without geometry: {labels}.")
    return tuple(cells), place


def _station(fixes: Fixes, cell: Cell) -> Floats:
    if (station := fixes.frame.station(cell.site)) is None:
        raise InputError(
            f"The log has {' and '.join(fixes.frame.axes)}, and the table of cells has not. Give "
            "them alike, or say what x and y are with ",
            Setting("crs"),
            ".",
        )
    return station


def _owners(xy: Floats, masts: Floats) -> Ints:
    """(n,) each position's mast among (k, 2), or from k on a number for each unlisted one."""
    group = joined(xy)
    if not len(masts):
        return group
    distance = cdist(xy, masts)
    owner, away = distance.argmin(axis=1), distance.min(axis=1)
    for rows in group_rows(owner):
        limit = min(max(_ALWAYS_ITS_OWN_M, _ANOTHER_MAST * away[rows].min()), _FARTHEST_M)
        for part in group_rows(group[rows]):
            if away[rows[part]].min() > limit:
                owner[rows[part]] = len(masts) + group[rows[part[0]]]
    return owner


def _told_apart(cells: list[Cell]) -> list[Cell]:
    """With a made-up name for the mast of each cell whose label is not yet its own."""
    counts, seen = Counter(cell.label for cell in cells), Counter[str]()
    found = []
    for cell in cells:
        seen[cell.label] += 1
        mast = f"{cell.mast or 'mast'} {seen[cell.label]}"
        found.append(replace(cell, mast=mast) if counts[cell.label] > 1 else cell)
    return found
