"""Tables saved as text, with any usual separator."""

import csv
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from io import TextIOWrapper
from itertools import islice

from beamrecon.core.errors import InputError
from beamrecon.readers.formats.rows import HEAD_ROWS, MAX_COLUMNS, Row, find_header, table_from_rows
from beamrecon.readers.options import ReadOptions
from beamrecon.readers.table.apps import app_with
from beamrecon.readers.table.numbers import is_number
from beamrecon.readers.table.table import Table
from beamrecon.readers.text import ENCODING_HINT, is_encoding_guessed, looks_garbled, open_text

_SEPARATORS = ",;\t| "
_LINES_ABOVE = 3  # an app's header, at most
_MAX_LINE = 64 * MAX_COLUMNS  # characters


def read_table(data: bytes, options: ReadOptions) -> Table:
    """The table in a text file."""
    columns = options.columns
    with open_text(data, options.encoding) as text:
        head = list(islice(_lines(text), HEAD_ROWS))
        separator = max(_SEPARATORS, key=lambda separator: _fit(head, separator, columns))
        text.seek(0)
        # Between spaces a blank field leaves no trace, so the fields after it would shift.
        lines = _lines(text)
        rows = _rows(map(_balanced, lines) if _is_of_an_app(head, separator) else lines, separator)
        table = table_from_rows(rows, columns, "line", "refuse" if separator == " " else "note")
    table = replace(table, is_encoding_guessed=is_encoding_guessed(data, options.encoding))
    if looks_garbled(data, options.encoding):
        table = replace(table, notes=(*table.notes, ENCODING_HINT))
    return replace(table, mark=table.mark or ".") if separator == "," else table


def _lines(text: TextIOWrapper) -> Iterator[str]:
    while line := text.readline(_MAX_LINE):
        if len(line) == _MAX_LINE:
            raise InputError("A line is too long to be a row of a table.")
        yield line


def _is_of_an_app(head: list[str], separator: str) -> bool:
    return any(app_with(line.split(separator)) for line in head[: _LINES_ABOVE + 1])


def _balanced(line: str) -> str:
    """An app's row is one line, so a lone quote is only part of a name, such as a network's."""
    return line.replace('"', "") if line.count('"') % 2 else line


def _fit(head: list[str], separator: str, columns: Mapping[str, str]) -> tuple[bool, bool, int]:
    """Whether a separator reveals a header, and by how many numbers outnumber other fields.

    Spaces fit whatever tabs do, but lose the blank fields, so any other separator comes first.
    """
    rows: list[Row] = []
    with suppress(InputError):  # reported when the whole file is read
        rows.extend(row for row in _rows(head, separator) if any(row[1]))
    fields = [field for _, fields in rows[-20:] for field in fields[:100] if field.strip()]
    has_header = find_header(rows, columns) is not None
    is_sure = has_header and separator != " " and sum(map(is_number, fields)) >= len(rows[-20:]) - 1
    return has_header, is_sure, 2 * sum(map(is_number, fields)) - len(fields)


def _rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        lines = (" ".join(line.split()) + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for fields in reader:
            if reader.line_num > line and any(_holds_rows(field, separator) for field in fields):
                raise InputError(f"line {line} opens a quote that it does not close.")
            yield line, fields
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line} cannot be read as a row ({error}).") from error


def _holds_rows(field: str, separator: str) -> bool:
    """Whether a quoted field of several lines has swallowed rows, rather than being a long note."""
    swallowed = field.partition("\n")[2].split(separator)
    return sum(map(is_number, swallowed)) >= 2
