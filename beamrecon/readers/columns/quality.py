"""What a row says of its first cell besides the power: SINR, RSRQ and the timing advance."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.core.technologies import GSM, LTE, TECHNOLOGIES, UMTS
from beamrecon.readers.table.headers import Header
from beamrecon.readers.table.table import Table
from beamrecon.readers.table.vocabulary import OTHER_CELLS, QUALITIES, quality_of

# What receivers report, by TS 36.133 and TS 38.133, with a little room. A step is a whole number.
_RANGES = {"sinr": (-30, 50), "rsrq": (-45, 20), "timing_advance": (0, 1282)}
_MOST_OUTSIDE = 0.2  # of a column's values, beyond which it is not in the unit that was thought
_NO_VALUE = 1e4  # and more: Android writes 2147483647, and other tools 32767 or 99999


def quality_columns(
    table: Table, power: Sequence[Header], given: Mapping[str, str], technology: str
) -> dict[str, Header]:
    """For each of `QUALITIES`, the column that goes with the first power's, if there is one."""
    first, found = power[0], dict[str, Header]()
    for role in QUALITIES:
        if role == "rsrq" and technology in (GSM, UMTS):  # whose quality is another quantity
            continue
        candidates = table.having(role)
        if not candidates and role not in given and (table.app is None or table.app.judges_others):
            candidates = [
                header
                for header in table.columns
                if header.role in (None, "power") and not header.is_given and header not in power
                if quality_of(header.key) == role
                if header.cell_set not in OTHER_CELLS or header.cell_set == first.cell_set
                if header.number in (None, first.number)
                if header.technology in (None, technology) or technology not in TECHNOLOGIES
            ]
        if len(candidates) > 1:
            candidates = [max(candidates, key=lambda header: _how_full(table, header))]
        if candidates:
            found[role] = candidates[0]
    return found


def read_qualities(
    table: Table, columns: Mapping[str, Header], technology: str, notes: list[str]
) -> Floats:
    """(n, 3) SINR and RSRQ in dB, and the timing advance in metres. NaN where there is none."""
    values = np.full((len(table), len(QUALITIES)), np.nan)
    for role, header in columns.items():
        own = _plausible(_numbers(table, header), role, header.name, notes)
        if role == "timing_advance":
            own = own * _step_m(header, technology, own, notes)
        values[:, QUALITIES.index(role)] = own
    return values


def _numbers(table: Table, header: Header) -> Floats:
    values = table.readings(header, header.unit or "dB", strict=False)[0]
    return np.where(np.abs(values) < _NO_VALUE, values, np.nan)


def _how_full(table: Table, header: Header) -> int:
    known = (values := _numbers(table, header))[~np.isnan(values)]
    return len(known) if len(known) and np.ptp(known) else 0


def _plausible(values: Floats, role: str, name: str, notes: list[str]) -> Floats:
    """The values that a receiver can report. None, if they never change or are no such thing."""
    known, (low, high) = values[~np.isnan(values)], _RANGES[role]
    if not len(known):
        return values
    if not np.ptp(known):
        if len(known) > 1:
            notes.append(f"{name} is {known[0]:g} throughout, so it counts as not measured.")
        return values * np.nan
    outside = known[(known < low) | (known > high)]
    is_marked = len(np.unique(outside)) <= 2  # such as −200 or 255, however often
    is_index = role == "rsrq" and known.min() >= 0
    if (len(outside) > _MOST_OUTSIDE * len(known) and not is_marked) or is_index:
        tenths = known / 10
        if role == "sinr" and np.mean((tenths < low) | (tenths > high)) < _MOST_OUTSIDE:
            notes.append(f"Took {name} as tenths of a dB, since it reaches {known.max():g}.")
            return _plausible(values / 10, role, name, notes)
        notes.append(f"Did not use {name}: no receiver reports {known.min():g} to {known.max():g}.")
        return values * np.nan
    if len(outside):
        notes.append(f"Left out {len(outside):,} of the values of {name}, which are out of range.")
        return _plausible(
            np.where((values < low) | (values > high), np.nan, values), role, name, notes
        )
    return values


def _step_m(header: Header, technology: str, steps: Floats, notes: list[str]) -> float:
    """NaN for a technology whose logs have no one unit for it."""
    if header.unit == "m" or re.search("met(er|re)", header.key):
        return 1.0
    step_m = TECHNOLOGIES.get(technology, TECHNOLOGIES[LTE]).timing_step_m
    if step_m is None and not np.isnan(steps).all():
        notes.append(f"Did not use {header.name}: its unit on {technology} differs between tools.")
    return np.nan if step_m is None else step_m
