"""Telling a phone that is handed to and fro from a scanner that measures one cell after another.

Both give one cell at each fix, and different cells at neighbouring fixes. Only the order differs.
"""

import numpy as np

from beamrecon.cleaning.records import Records
from beamrecon.readers.log.readings import Log
from beamrecon.readers.table.vocabulary import SERVING

_STAYS = 0.3  # of the rows, on which a phone has the cell of the row before; a scanner has none
_HANDOVER_DB = 4.0  # within which the old cell and the new one usually are
_SWEEP_STEP_M = 30.0  # that a scanner moves at most from one cell to the next
_TOGETHER = 0.2  # of a scanner's rows, which at least follow another cell's at the same fix


def may_be_swept(log: Log, records: Records) -> bool:
    """False if the log's layout, or the order of its rows, shows that it is no scanner's sweep."""
    parts = [log.parts[place] for place in log.parts_in_use]
    if all(
        (part.table.app and part.table.app.is_phone) or part.layout.power[0].cell_set == SERVING
        for part in parts
    ):
        return False
    assert records.fixes.cell is not None
    rows, reading = np.unique(records.row[records.heard], return_index=True)
    if len(np.unique(records.fixes.origin[rows])) < len(rows):  # a row has several cells at once
        return False
    cell = records.fixes.cell[rows]
    changes = np.diff(cell) != 0
    is_sorted_by_cell = changes.sum() < len(np.unique(cell))
    if is_sorted_by_cell:
        return True
    moved_m = np.linalg.norm(
        np.diff(records.fixes.xy[records.fixes.location[rows]], axis=0), axis=1
    )
    if np.median(moved_m[changes]) > _SWEEP_STEP_M:
        return False
    # A scanner stays on a cell too while it goes through that cell's beams.
    repeats = ~changes & (np.diff(records.beam[records.heard][reading]) == 0)
    step_db = np.abs(np.diff(records.power_db[records.heard][reading]))[changes]
    is_handed_over = len(records.beams) == 1 and np.median(step_db) < _HANDOVER_DB
    return not (repeats.mean() >= _STAYS or is_handed_over)


def has_serving_only(log: Log, records: Records) -> bool:
    """True if it is no sweep, and few rows have another cell beside them, or at the same fix."""
    assert records.fixes.cell is not None
    rows = np.unique(records.row[records.heard])
    fixes = records.fixes.select(rows[np.argsort(records.fixes.origin[rows], kind="stable")])
    assert fixes.cell is not None
    changes = np.diff(fixes.cell) != 0
    is_together = changes & (np.diff(fixes.location) == 0)
    # Sorting a log, or shuffling it, hides which rows were measured together.
    steps_m = np.linalg.norm(np.diff(fixes.xy[fixes.location], axis=0), axis=1)
    is_in_order = changes.sum() >= len(np.unique(fixes.cell)) and np.median(steps_m) < _SWEEP_STEP_M
    return bool(is_in_order and is_together.mean() < _TOGETHER and not may_be_swept(log, records))
