"""Cleaning a log of several cells, whose receiver's faults they all share."""

from dataclasses import replace

import numpy as np

from beamrecon.cleaning.devices import without_device_offsets
from beamrecon.cleaning.floors import censored, pile_up
from beamrecon.cleaning.outliers import without_wild_values
from beamrecon.cleaning.records import UNKNOWN_BOUND, Records
from beamrecon.cleaning.strays import without_strays
from beamrecon.core.messages import counted


def clean_network(
    records: Records, notes: list[str], floor_db: float | None, keep_outliers: bool
) -> tuple[Records, float | None]:
    """As `clean_records` does, and the receiver's floor, if it is stated or shows."""
    assert records.fixes.cell is not None
    level_db = floor_db
    if floor_db is None and not keep_outliers and (found := pile_up(records)):
        level_db, is_clipped = found
        floor_db = level_db if is_clipped else None
    if level_db is not None and (unheard := records.power_db <= level_db).any():
        records = censored(records, unheard, UNKNOWN_BOUND)
        notes.append(
            f"Took {counted(unheard.sum(), 'value')} of {level_db:g} or less as not heard."
        )
    if not keep_outliers:
        records = without_strays(without_wild_values(records, notes), notes)
    # Devices are compared cell by cell.
    cell = records.fixes.cell
    assert cell is not None
    by_cell = replace(records, beams=np.arange(cell.max() + 1), beam=cell[records.row])
    return replace(records, power_db=without_device_offsets(by_cell, notes).power_db), floor_db
