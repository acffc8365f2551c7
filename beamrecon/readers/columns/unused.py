"""Columns with no recognised role, whose values show that they have one all the same."""

import re
from collections.abc import Iterator

import numpy as np
from scipy.special import fdtrc

from beamrecon.cleaning.records import Records
from beamrecon.core.arrays import Floats, Ints, average_by_group
from beamrecon.core.errors import InputError
from beamrecon.core.messages import Message, column_setting, listing
from beamrecon.numerics.smoothing import windows
from beamrecon.readers.table.headers import Header
from beamrecon.readers.table.table import Table

# These follow the signal or the clock, and so label nothing.
NOT_A_LABEL = re.compile(
    "time|date|speed|rsrq|qual|snr|sinr|cqi|rss|rsrp|level|signal|asu|ec[in]o|throughput|rate|mcs"
    "|bler|ping|accura|dop$|^sat|alt|bearing|heading|dist|batt|count|^seq|^sec(ond)?s?$|^ta$"
    "|regist|serving|neighbo|primary"
)
_ROWS_TESTED = 2000
_APART_DB = 3.0  # between the mean powers under two labels
_BY_CHANCE = 1e-5  # the probability below which that is no coincidence; a log has many columns
_MOST_GROUPS = 16  # cells, carriers, heights or devices
MOST_BEAMS = 256
_FEWEST_SCANS = 5
_REGULAR = 0.8  # of the rows, whose label follows from that of the row before


def require_no_scan(table: Table, rows: Ints, records: Records) -> None:
    """Refuse as one beam a log in which a column goes round and round, and the power with it.

    That is a scanner on the move. Each of its beams has a fix of its own, so no position repeats.
    `rows` has the table's row for each of the records' fixes.
    """
    heard = np.flatnonzero(records.heard)[:_ROWS_TESTED]
    power_db = records.power_db[heard]
    for header, _, label in _labellings(table, rows, records.row[heard], MOST_BEAMS):
        count = label.max() + 1
        if len(label) < _FEWEST_SCANS * count:
            continue
        follows = np.zeros((count, count), int)
        np.add.at(follows, (label[:-1], label[1:]), 1)
        np.fill_diagonal(follows, 0)
        is_cycle = follows.max(axis=1).sum() >= _REGULAR * len(label)
        # The route moves the level of a whole scan, far more than one beam differs from another.
        if is_cycle and _spread_db(
            power_db - windows(power_db, count, "symmetric").mean(axis=-1), label
        ):
            raise InputError(
                f"The power changes in step with {header.name}, as in a scan of {count} beams. "
                "Pass ",
                column_setting("beam", header.name),
                ". If the rows are all of one beam, pass ",
                column_setting("beam", ""),
                ".",
            )


def note_unlike_repeats(table: Table, rows: Ints, records: Records, notes: list[str]) -> None:
    """Say so if the repeats that will be averaged differ steadily with an unused column."""
    fixes = records.fixes
    if len(fixes.locations) == len(fixes.positions):
        return
    # Whole locations are sampled, so that their repeats stay together.
    stride = -(-len(records.row) // (10 * _ROWS_TESTED))
    some = np.flatnonzero(records.heard & (records.location % stride == 0))
    row = records.row[some]
    keys = records.location[some], records.beam[some], fixes.path[row], fixes.device[row]
    _, spot, counts = np.unique(keys, axis=1, return_inverse=True, return_counts=True)
    spot, power_db = spot.ravel(), records.power_db[some]
    repeated = counts[spot] > 1
    if not repeated.any():
        return
    excess_db = power_db - average_by_group(power_db[:, None], spot, len(counts))[spot, 0]
    for header, names, label in _labellings(table, rows, row[repeated], _MOST_GROUPS):
        if spread_db := _spread_db(excess_db[repeated], label):
            notes.append(
                Message(
                    f"Repeats at one location differ by {spread_db:.0f} dB between "
                    f"{listing(names, most=4)} in {header.name}, so their average may mean "
                    "nothing. If those are cells, pass ",
                    column_setting("cell", header.name),
                    "; likewise for a carrier, height or device.",
                )
            )
            return


def _labellings(
    table: Table, rows: Ints, row: Ints, most: int
) -> Iterator[tuple[Header, list[str], Ints]]:
    """Each unused column with 2 to `most` labels at these places among `rows`, and those labels."""
    at = rows[row]
    for header, cells in table.columns.items():
        if header.role in (None, "node") and header.name and not NOT_A_LABEL.search(header.key):
            names, label = Table({header: cells[at]}, table.lines[at]).labels(header)
            if 1 < len(names) <= most and len(label) > len(names):
                yield header, [name or "(blank)" for name in names], label


def _spread_db(power_db: Floats, label: Ints) -> float:
    """The range of the labels' mean powers, or 0 if it is small or could be chance (an F-test)."""
    counts = np.bincount(label)
    means = np.bincount(label, power_db) / counts
    freedom = len(counts) - 1, len(label) - len(counts)
    between = counts @ (means - power_db.mean()) ** 2 / freedom[0]
    within = np.sum((power_db - means[label]) ** 2) / freedom[1]
    is_steady = fdtrc(*freedom, between / max(within, 1e-12)) < _BY_CHANCE
    return float(np.ptp(means)) if is_steady and np.ptp(means) >= _APART_DB else 0.0
