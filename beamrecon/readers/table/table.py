"""Columns of numbers or text under their headers, whatever they were read from."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.dtypes import StringDType

from beamrecon.core.arrays import Floats, Ints
from beamrecon.core.errors import InputError
from beamrecon.core.messages import listing
from beamrecon.readers.table.apps import App
from beamrecon.readers.table.headers import Header
from beamrecon.readers.table.numbers import (
    decimal_mark,
    is_missing,
    parse_bound,
    parse_complex,
    parse_number,
    unit_after,
)

TEXT = StringDType()
_SAMPLE_ROWS = 100


@dataclass(frozen=True, eq=False)
class Table:
    """Fields stay as they were given until a column is asked for, so other columns cannot fail.

    Attributes:
        columns: (n,) numbers or `TEXT` under each header.
        lines: (n,) where each row is in its source, for messages.
        place: What `lines` counts: a line or a row.
        mark: The decimal mark, for a column whose own fields do not show it.
        has_names: False if the source had no header, and columns go by their place.
        notes: What was left out or assumed in making the table.
        app: The app or tool whose layout it has, if that is a known one.
        skipped: How many lines of the source are not among the rows, by reason.
        is_encoding_guessed: Whether its text was taken as Windows-1252, for not being UTF-8.
    """

    columns: Mapping[Header, np.ndarray]
    lines: Ints
    place: str = "row"
    mark: str | None = None
    has_names: bool = True
    notes: tuple[str, ...] = ()
    app: App | None = None
    skipped: Mapping[str, int] = field(default_factory=dict)
    is_encoding_guessed: bool = False

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def names(self) -> str:
        """The first few column names, for a message."""
        return listing([header.name for header in self.columns if header.name]) or "unnamed"

    @property
    def layout(self) -> str | None:
        """The name of its app's layout, if that is a known one."""
        return self.app.name if self.app else None

    def having(self, role: str | None) -> list[Header]:
        """The columns of a role, or of none."""
        return [header for header in self.columns if header.role == role]

    def select(self, rows: Ints) -> Table:
        """Some of the rows."""
        columns = {header: fields[rows] for header, fields in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])

    def with_headers(self, changed: Mapping[Header, Header]) -> Table:
        """The table with some of its headers replaced."""
        return replace(self, columns={changed.get(h, h): c for h, c in self.columns.items()})

    def without(self, headers: Iterable[Header]) -> Table:
        """The table less some of its columns."""
        dropped = set(headers)
        return replace(self, columns={h: c for h, c in self.columns.items() if h not in dropped})

    def where(self, row: int | np.integer) -> str:
        """A row as the user would look it up."""
        return f"{self.place} {self.lines[row]}"

    def bad_field(self, header: Header, row: int | np.integer, problem: str) -> InputError:
        """The error that points to one field."""
        text = str(self.columns[header][row]).strip()[:40]
        return InputError(f"{self.where(row)}, column {header.name}: {text!r} {problem}.")

    def unit(self, header: Header) -> str | None:
        """The unit that a column's header states, or else its first value."""
        fields = self.columns[header]
        if header.unit or fields.dtype != TEXT:
            return header.unit
        return unit_after(next((text for text in fields if text and not is_missing(text)), ""))

    def numbers(self, header: Header, unit: str | None = None) -> Floats:
        """(n,) a column's numbers, NaN where one is missing. Fields may end in `unit`."""
        if self.is_complex(header):
            raise InputError(f"{header.name} is complex, which only a power's column may be.")
        return self.readings(header, unit)[0]

    def readings(
        self, header: Header, unit: str | None, markers: Container[str] = (), strict: bool = True
    ) -> tuple[Floats, Floats]:
        """(n,) `numbers`, with |h|² for a complex h, and (n,) the bound of each field like '<-140'.

        A field whose text is among the lower-case `markers` is −∞. Any other text is an error, or
        NaN if not `strict`.
        """
        fields, no_bounds = self.columns[header], np.full(len(self), np.nan)
        if fields.dtype != TEXT:
            return (np.abs(fields) ** 2 if fields.dtype.kind == "c" else fields).astype(
                float
            ), no_bounds
        mark = decimal_mark(fields[:_SAMPLE_ROWS].tolist()) or self.mark
        with suppress(ValueError):
            return _plain_numbers(fields, mark), no_bounds
        is_complex = self.is_complex(header)

        def parse(text: str) -> float | None:
            if text.strip().casefold() in markers:
                return -np.inf
            value = parse_number(text, mark, unit)
            if not is_complex:
                return value
            amplitude = parse_complex(text) if value is None else value
            return None if amplitude is None else abs(amplitude) ** 2

        texts, codes = _distinct(fields.tolist())
        values = [parse(text) for text in texts]
        if strict and None in values:
            raise self.bad_field(header, np.argmax(codes == values.index(None)), "is not a number")
        bounds = [parse_bound(text, mark) for text in texts]
        return np.array(values, float)[codes], np.array(bounds, float)[codes]

    def is_complex(self, header: Header) -> bool:
        """Whether a column holds complex numbers."""
        fields = self.columns[header]
        if fields.dtype != TEXT:
            return fields.dtype.kind == "c"
        sample = fields[:_SAMPLE_ROWS].tolist()
        return 2 * sum(parse_complex(text) is not None for text in sample) > len(sample)

    def labels(self, header: Header) -> tuple[list[str], Ints]:
        """A column's distinct labels, and (n,) each row's place among them. Missing is ''."""
        texts, codes = _distinct(self.columns[header].astype(TEXT).tolist())
        labels, merged = _distinct([as_label(text) for text in texts])
        return labels, merged[codes]


def as_label(text: str) -> str:
    """A label in one spelling: 101 for 101.0, and '' for a missing one."""
    text = text.strip()
    if text[:2] in ("'=", "'+", "'-", "'@"):  # as it was saved for a spreadsheet to take as text
        text = text[1:]
    whole, _, fraction = text.replace(",", ".").partition(".")
    if whole.isdecimal() and not fraction.strip("0"):
        return whole.lstrip("0") or "0"
    return "" if is_missing(text) else text


def _plain_numbers(fields: np.ndarray, mark: str | None) -> Floats:
    """The whole column at once, or a ValueError if any field needs a closer look."""
    # Python would read 1_0 as ten, and among decimal commas a point may group thousands.
    if any((np.strings.find(fields, sign) >= 0).any() for sign in ("_." if mark == "," else "_")):
        raise ValueError
    filled = fields != ""
    texts = np.strings.replace(fields[filled], ",", ".") if mark == "," else fields[filled]
    values = np.full(len(fields), np.nan)
    with np.errstate(over="ignore"):
        values[filled] = texts.astype(float)
    return values


def _distinct(texts: Sequence[str]) -> tuple[list[str], Ints]:
    places = {text: place for place, text in enumerate(dict.fromkeys(texts))}
    return list(places), np.fromiter(map(places.__getitem__, texts), int, len(texts))
