"""RSRP as 3GPP reports it: as an index, and as steps below the strongest beam."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from beamrecon.core.arrays import Bools, Floats, Ints
from beamrecon.core.errors import InputError
from beamrecon.core.messages import Setting
from beamrecon.readers.columns.layout import Layout
from beamrecon.readers.columns.markers import is_marker
from beamrecon.readers.table.table import Table


@dataclass(frozen=True)
class IndexTable:
    """Index k stands for floor + k − 1 ≤ RSRP < floor + k in dBm, and 0 for below the floor."""

    source: str
    floor_dbm: float
    highest: int  # stands for its lower edge or more
    unknown: tuple[int, ...]


INDEX_TABLES = {
    "nr-index": IndexTable("TS 38.133, table 10.1.6.1-1", -156, 126, (-1, 127, 255)),
    "lte-index": IndexTable("TS 36.133, table 9.1.4-1", -140, 97, (-1, 99, 127, 255)),
}
# TS 38.133, table 10.1.6.1-2: step index k stands for 2k to 2k + 2 dB below the strongest beam.
_STEP_DB, _LAST_STEP = 2.0, 15
_WIDEST_STEP_DB = 60.0
_NEARLY_ALL = 0.95


def from_indexes(values: Floats, bound: Floats, unit: str, notes: list[str]) -> Floats:
    """dBm at the middle of each index's step. Index 0 becomes a bound, in `bound`."""
    table = INDEX_TABLES[unit]
    index = np.where(np.isin(values, table.unknown), np.nan, values)
    if (outside := index[(index < 0) | (index > table.highest)]).size:
        raise InputError(
            Setting("unit", unit),
            f" runs from 0 to {table.highest}, but the survey holds {outside[0]:g}. If that marks "
            "a beam that was not heard, pass ",
            Setting("missing", float(outside[0])),
            ".",
        )
    notes.append(f"Converted the reported indexes to dBm by {table.source}.")
    bound[index == 0] = table.floor_dbm
    return np.where(index > 0, table.floor_dbm + index - 0.5, np.nan)


@dataclass(frozen=True, eq=False)
class Steps:
    """The readings that are given relative to the strongest beam of their report.

    Attributes:
        is_step: (rows, readings in a row).
        first_row: (rows,) the row whose first reading is that strongest beam.
        as_indexes: Whether they are step indexes, rather than dB.
    """

    is_step: Bools
    first_row: Ints
    as_indexes: bool

    def take(self, values: Floats, notes: list[str]) -> Floats:
        """Move the steps out of `values`. Returns them in dB below the strongest beam."""
        size = np.abs(np.where(self.is_step, values, np.nan))
        size[size > (_LAST_STEP if self.as_indexes else _WIDEST_STEP_DB)] = np.nan
        values[self.is_step] = np.nan
        kind = f"indexes of {_STEP_DB:g} dB steps" if self.as_indexes else "dB"
        notes.append(f"Took each report's later values as {kind} below its first.")
        return _STEP_DB * (size + 0.5) if self.as_indexes else size

    def apply(self, power_db: Floats, step_db: Floats) -> None:
        """Fill in the stepped readings' powers, in place."""
        power_db[self.is_step] = (power_db[self.first_row, :1] - step_db)[self.is_step]


def find_steps(
    table: Table, layout: Layout, positions: Floats, values: Floats, unit: str | None
) -> Steps | None:
    """The steps of a differential report, by their headers or else by their values."""
    named = [header for header in layout.power if header.measure == "step"]
    rows = np.arange(len(values))
    is_step = np.zeros(values.shape, bool)
    if not layout.beam:
        return None
    if not layout.ranked or (named and layout.beam[0] is layout.beam[1]):
        # In a long table, a report is a run of rows at one position.
        starts = np.r_[True, (positions[1:] != positions[:-1]).any(axis=1)]
        if named:
            starts |= ~np.isnan(values[:, 0])
        elif unit not in INDEX_TABLES:
            starts |= values[:, 0] < -_WIDEST_STEP_DB / 1.5
        first_row = np.maximum.accumulate(np.where(starts, rows, 0))
        is_step[:, -1] = np.isnan(values[:, 0]) if named else ~starts
    else:
        first_row, is_step[:, 1:] = rows, True
    usable = is_step & ~np.isnan(values) & ~is_marker(values)
    later, first = values[usable], np.broadcast_to(values[first_row, :1], values.shape)[usable]
    is_index = unit in INDEX_TABLES
    if not named and not (len(later) > 1 and _look_like_steps(first, later, is_index, unit)):
        return None
    header = (named or layout.power)[-1]
    says_index = is_index or re.search("index|idx", header.key) is not None
    fits_index = (later >= 0).all() and not (later % 1).any() and table.unit(header) is None
    return Steps(is_step, first_row, bool(says_index and fits_index))


def _look_like_steps(first: Floats, later: Floats, is_index: bool, unit: str | None) -> bool:
    """Weaker beams cannot all be far stronger than the first, or all at the bottom of the scale."""
    if is_index:
        return bool(np.mean((later <= _LAST_STEP) & (first > 2 * _LAST_STEP)) > _NEARLY_ALL)
    if unit is not None and not unit.startswith("dB"):
        return False
    is_small = (np.abs(later) <= _WIDEST_STEP_DB / 1.5) & (first < -25) & (later > first)
    is_zero_marker = not later.any()
    return bool(
        np.mean(is_small) > _NEARLY_ALL
        and np.median(np.abs(later)) < np.median(-first) / 3
        and not is_zero_marker
    )
