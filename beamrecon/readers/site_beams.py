"""A site file's table of beams, and the pattern files that it names."""

import math
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from beamrecon.core.codebook import Beam, Codebook, Pattern, as_pattern
from beamrecon.core.errors import InputError, suggest
from beamrecon.readers.pattern import read_pattern
from beamrecon.readers.table.headers import Header
from beamrecon.readers.table.numbers import parse_number, unit_after

# The keys of each column, as `Header.key` has them.
_KEYS = {
    "number": "number beam ssb id index beamid beamindex ssbindex",
    "angle_deg": "angle",
    "azimuth_deg": "azimuth az bearing",
    "azimuth_offset_deg": "azimuthoffset azoffset offset",
    "tilt_deg": "tilt downtilt electricaltilt",
    "width_deg": "width beamwidth hwidth horizontalwidth horizontalbeamwidth hbw hpbw",
    "vertical_width_deg": "verticalwidth vwidth verticalbeamwidth vbw",
    "gain_db": "gain gaindbi",
    "pattern": "pattern patternfile",
}
_COLUMNS = {key: column for column, keys in _KEYS.items() for key in keys.split()}
_REMARKS = ("learned", "name", "note", "comment")
_DIRECTIONS = ("angle_deg", "azimuth_deg", "azimuth_offset_deg")
_PATTERN_SUFFIXES = (".msi", ".pln", ".txt")


def table_rows(value: Any) -> list[dict[str, Any]]:
    """The rows of a site's `beams`, or none if that is a count, a remark or a list of numbers.

    A table is a list of rows, a row under each beam's number, or a list under each column's key.
    """
    if isinstance(value, list):
        return value if all(isinstance(row, dict) for row in value) else []
    if not isinstance(value, dict):
        return []
    headers = [Header.parse(name) for name in value]
    if all(isinstance(row, dict) for row in value.values()):
        if any(header.number is None for header in headers):
            return []
        numbered = zip(headers, value.values(), strict=True)
        return [{"number": str(header.number)} | row for header, row in numbered]
    are_lists = all(isinstance(column, list) for column in value.values())
    if not (are_lists and any(header.key in _COLUMNS for header in headers)):
        return []
    if len(set(map(len, value.values()))) > 1:
        raise InputError("The lists under beams differ in length. Give a value for each beam.")
    return [dict(zip(value, row, strict=True)) for row in zip(*value.values(), strict=True)]


def is_pattern(value: Any) -> bool:
    """Whether a site's `pattern` is a file or a pattern written out, rather than a mere name."""
    if isinstance(value, dict):
        return "horizontal_db" in value
    return isinstance(value, str) and value.lower().endswith(_PATTERN_SUFFIXES)


def as_pattern_of(value: Any, folder: Path) -> Pattern | None:
    """The pattern in a file beside the site's, or written out as a saved site has it."""
    if isinstance(value, dict):
        return as_pattern({**value, "gain_dbi": parse_number(str(value.get("gain_dbi", 0)))})
    return read_pattern(folder / Path(str(value).replace("\\", "/")).expanduser())


def as_codebook(
    rows: list[dict[str, Any]], taper: float | None, facing_deg: float | None, folder: Path
) -> Codebook:
    """The codebook of a table whose values are text. Rows without numbers count from 0."""
    beams = []
    for place, row in enumerate(rows):
        try:
            beams.append(_beam(row, place, facing_deg, folder))
        except InputError as error:
            raise InputError(f"beams, row {place + 1}: ", error.message) from error
    return Codebook(beams, taper)


def _beam(row: dict[str, Any], place: int, facing_deg: float | None, folder: Path) -> Beam:
    values: dict[str, Any] = {}
    for name, text in row.items():
        header = Header.parse(name)
        if header.key in _REMARKS or text in ("", "~", "null", "None"):
            continue
        if (column := _COLUMNS.get(header.key)) is None:
            # A slip is nearer to a short spelling, such as angle, than to the key with its unit.
            nearest = get_close_matches(header.key, _COLUMNS, n=1)
            advice = suggest(_COLUMNS[nearest[0]] if nearest else name, list(_KEYS))
            raise InputError(f"The key {name} is not known. {advice}")
        if column in values or (column in _DIRECTIONS and values.keys() & _DIRECTIONS):
            raise InputError(f"{name} says a second time what another key has said.")
        values[column] = (
            as_pattern_of(text, folder) if column == "pattern" else _number(header, text)
        )
    if "azimuth_offset_deg" in values:
        values["angle_deg"] = 0 - values.pop("azimuth_offset_deg")
    if "azimuth_deg" in values:
        values["angle_deg"] = _off_boresight(values.pop("azimuth_deg"), facing_deg)
    number = values.pop("number", place)
    return Beam(int(number) if number % 1 == 0 else number, **values)


def _number(header: Header, text: Any) -> float:
    unit = header.unit or (unit_after(text) if isinstance(text, str) else None)
    number = parse_number(text, unit=unit) if isinstance(text, str) else None
    if number is None or math.isnan(number):
        raise InputError(f"{header.name}: {str(text)[:40]!r} is not a number.")
    return math.degrees(number) if unit == "rad" else number


def _off_boresight(azimuth_deg: float, facing_deg: float | None) -> float:
    """A beam's azimuth from north, as an angle counter-clockwise from the boresight."""
    advice = "If it counts clockwise from the boresight, call it azimuth_offset_deg."
    if facing_deg is None:
        raise InputError(f"A beam's azimuth counts from north, so the site needs its own. {advice}")
    angle = (90 - azimuth_deg - facing_deg + 180) % 360 - 180
    if abs(angle) > 90 or (azimuth_deg < 0 and facing_deg % 360 != 90):
        raise InputError(
            f"An azimuth of {azimuth_deg:g}° from north does not suit the site's. {advice}"
        )
    return angle
