"""Power in dB, from values in any unit with a logger's markers for 'none' among them."""

import numpy as np

from beamrecon.arrays import Bools, Floats
from beamrecon.errors import InputError, suggest
from beamrecon.tables.headers import Header, listing
from beamrecon.tables.table import Table, counted
from beamrecon.tables.units import LINEAR_POWER, POWER_UNITS, unit_named

_MARKERS = (
    999,
    999.9,
    999.99,
    9999,
    99999,
    2**15 - 1,
    2**15,
    2**16 - 1,
    2**31 - 1,
    2**31,
    2**32 - 1,
)
_MAX_LEVEL_DB = 500
# These are possible levels too, so they are markers only this far above every other value.
_SMALL_MARKERS = (0, 99, 127, 255)
_SMALL_MARKER_GAP_DB = 30


def is_marker(values: Floats) -> Bools:
    """Where a value is one that loggers write for 'none', such as −999 or the largest integer."""
    size = np.abs(values)
    return np.isin(size, _MARKERS) | (size > 1e30)


def read_power(
    table: Table, headers: list[Header], wanted: Bools, unit: str | None, notes: list[str]
) -> tuple[Floats, str]:
    """(rows, columns) power in dB, NaN where there is none or it is not wanted, and its unit."""
    unit = _stated_unit(table, headers, unit)
    values = np.column_stack([table.numbers(header, unit) for header in headers])
    values[~wanted] = np.nan
    power, unit = _to_decibels(values, unit, notes)
    if headers[0].measure == "loss" and (power > 0).sum() > (power < 0).sum():
        notes.append(f"Took {headers[0].name} as a loss: the power is its negative.")
        return -power, unit
    if headers[0].measure in ("snr", "unknown"):
        notes.append(f"Took {headers[0].name} as the power.")
    return power, unit


def _stated_unit(table: Table, headers: list[Header], flag: str | None) -> str | None:
    """The power's unit, from the --unit flag or else from the table."""
    if flag is not None:
        if (unit := unit_named(flag)) not in POWER_UNITS:
            raise InputError(f"--unit {flag} is not allowed. {suggest(flag, list(POWER_UNITS))}")
        return unit
    units = sorted({table.unit(header) or "" for header in headers}.intersection(POWER_UNITS))
    if len(units) > 1:
        raise InputError(f"The power is in {listing(units)}. Give every beam in one unit.")
    return units[0] if units else None


def _to_decibels(values: Floats, unit: str | None, notes: list[str]) -> tuple[Floats, str]:
    """The values in dB with NaN for markers, and the dB unit. Adds to `notes` what was done."""
    given = ~np.isnan(values)
    power = np.where(is_marker(values), np.nan, values)
    if unit in LINEAR_POWER:
        if (power < 0).sum() > (power > 0).sum():
            raise InputError(f"The values are negative, so they are not {unit}. Pass --unit dBm.")
        notes.append(f"Converted the power from {unit} to {LINEAR_POWER[unit][0]}.")
        unit, offset = LINEAR_POWER[unit]
        power = 10 * np.log10(np.where(power > 0, power, np.nan)) + offset
    else:
        if unit is None and _looks_linear(power):
            raise InputError(
                "The values look linear, not in dB. Pass --unit mW, W or linear, or --unit dB."
            )
        power[np.abs(power) > _MAX_LEVEL_DB] = np.nan
        small = np.isin(power, _SMALL_MARKERS)
        strongest = np.max(power, where=~(small | np.isnan(power)), initial=-np.inf)
        if np.isfinite(strongest):
            power[small & (power > strongest + _SMALL_MARKER_GAP_DB)] = np.nan
    markers = values[given & np.isnan(power)]
    if markers.size:
        shown = listing([f"{marker:.10g}" for marker in np.unique(markers)[:3]])
        notes.append(f"Left out {counted(markers.size, 'value')} that cannot be power: {shown}.")
    return power, unit or "dB"


def _looks_linear(values: Floats) -> bool:
    """Positive levels in dB, such as an SNR, stay within a few tens and are spread evenly."""
    positive = values[values > 0]
    if positive.size == 0 or ((values < 0) & (values != -1)).any():
        return False
    median, high = np.quantile(positive, [0.5, 0.95])
    return bool(high < 2 or high > 300 or high > 15 * median)
