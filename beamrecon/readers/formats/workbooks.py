"""Tables in spreadsheets: .xlsx, and also .xls, .xlsb and .ods."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from io import BytesIO, StringIO
from itertools import chain, islice
from typing import Any

from beamrecon.core.errors import InputError
from beamrecon.core.messages import Message, Setting, listing
from beamrecon.readers.files import ZIP_MAGIC, decoding, zip_members
from beamrecon.readers.formats.rows import HEAD_ROWS, Row, find_header, table_from_rows
from beamrecon.readers.options import ReadOptions
from beamrecon.readers.table.headers import Header
from beamrecon.readers.table.table import Table

_XLS_MAGIC = b"\xd0\xcf\x11\xe0"

Sheets = dict[str, Iterator[Row]]


def is_workbook(data: bytes) -> bool:
    """Whether contents that are not NumPy's are a spreadsheet's."""
    return data.startswith((ZIP_MAGIC, _XLS_MAGIC))


def read_table(data: bytes, options: ReadOptions) -> Table:
    """The table on the named sheet, or else on the one that holds the kind that is wanted."""
    columns, sheet, with_power = options.columns, options.sheet, options.wants_power
    if data.startswith(_XLS_MAGIC):
        open_sheets = _xls_sheets
    else:
        open_sheets = _xlsx_sheets if "xl/workbook.xml" in zip_members(data) else _other_sheets
    with decoding("workbook"), open_sheets(data) as sheets:
        if sheet is not None:
            named = [name for name in sheets if name.strip().casefold() == sheet.strip().casefold()]
            if not named:
                raise InputError(
                    Setting("sheet", sheet), f" is not among its sheets: {listing([*sheets])}."
                )
            sheets = {named[0]: sheets[named[0]]}
        heads = {name: list(islice(rows, HEAD_ROWS)) for name, rows in sheets.items()}
        fits = {name: _fit(head, columns, with_power) for name, head in heads.items()}
        best = [name for name, fit in fits.items() if fit == max(fits.values())]
        if len(best) > 1 and max(fits.values()) > 1:
            remedy = (
                Message("Pick one with ", Setting("sheet"))
                if with_power
                else "Save the points apart"
            )
            raise InputError(f"Sheets {listing(best)} each hold a table. ", remedy, ".")
        return table_from_rows(chain(heads[best[0]], sheets[best[0]]), columns, "row", "pad")


def _fit(head: list[Row], columns: Mapping[str, str], with_power: bool) -> int:
    """0 for an empty sheet, 1 without positions, 2 with them, 3 for the kind that is wanted."""
    index = find_header(head, columns)
    if index is None:
        return int(any(any(fields) for _, fields in head))
    has_power = any(Header.parse(name).role in ("beam", "power") for name in head[index][1])
    return 3 if has_power == with_power else 2


@contextmanager
def _xlsx_sheets(data: bytes) -> Iterator[Sheets]:
    """Row by row, so that a stray field in a far corner costs no memory."""
    from openpyxl import load_workbook

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
        with closing(load_workbook(BytesIO(data), read_only=True, data_only=True)) as book:
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
            yield {sheet.title: _rows(sheet.values) for sheet in book.worksheets}


@contextmanager
def _xls_sheets(data: bytes) -> Iterator[Sheets]:
    import xlrd  # type: ignore[import-untyped]

    def value(field: Any) -> Any:
        return None if field.ctype == xlrd.XL_CELL_ERROR else field.value

    with xlrd.open_workbook(file_contents=data, logfile=StringIO(), ragged_rows=True) as book:
        yield {sheet.name: _rows(map(value, row) for row in sheet) for sheet in book.sheets()}


@contextmanager
def _other_sheets(data: bytes) -> Iterator[Sheets]:
    """Calamine reads .xls too, but a damaged one makes it panic."""
    from python_calamine import CalamineWorkbook

    with CalamineWorkbook.from_filelike(BytesIO(data)) as book:
        yield {
            name: _rows(book.get_sheet_by_name(name).to_python(skip_empty_area=False))
            for name in book.sheet_names
        }


def _rows(values: Iterable[Iterable[Any]]) -> Iterator[Row]:
    for number, row in enumerate(values, 1):
        yield number, ["" if value is None else str(value) for value in row]
