"""OpenDocument and binary Excel workbooks, written here by their specifications."""

import struct
import zipfile
from io import BytesIO

import pytest

from beamrecon import InputError, read_survey

ROWS = [["Drive"], ["x", "y", "beam_0", "beam_1"], [-1.5, 2, -70.5, -70.5], [3, 4.25, -60, -90.25]]
OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def zipped(members):
    data = BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, contents in members.items():
            archive.writestr(zipfile.ZipInfo(name), contents)  # dated 1980
    return data.getvalue()


def ods(sheets):
    def cell(value):
        if isinstance(value, str):
            return (
                '<table:table-cell office:value-type="string">'
                f"<text:p>{value}</text:p></table:table-cell>"
            )
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    def table(name, rows):
        # A spreadsheet pads each row out to its last column with one repeated cell.
        padding = '<table:table-cell table:number-columns-repeated="1020"/>'
        body = "".join(
            f"<table:table-row>{''.join(map(cell, r))}{padding}</table:table-row>" for r in rows
        )
        return f'<table:table table:name="{name}">{body}</table:table>'

    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": "".join(table(*sheet) for sheet in sheets.items()),
        }
    )


def xlsb(sheets):
    def record(kind, body=b""):
        """Its type and its size each take seven bits a byte."""
        head = b"".join(
            bytes([n] if n < 128 else [n % 128 + 128, n // 128]) for n in (kind, len(body))
        )
        return head + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        place = struct.pack("<II", column, 0)
        return (
            record(6, place + text(value))
            if isinstance(value, str)
            else record(5, place + struct.pack("<d", value))
        )

    def sheet(rows):
        body = b"".join(
            record(0, struct.pack("<I", number) + bytes(13))
            + b"".join(cell(*c) for c in enumerate(row))
            for number, row in enumerate(rows)
        )
        extent = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 3))
        return record(129) + extent + record(145) + body + record(146) + record(130)

    names = b"".join(
        record(156, struct.pack("<II", 0, n) + text(f"r{n}") + text(name))
        for n, name in enumerate(sheets, 1)
    )
    links = "".join(
        f'<Relationship Id="r{n}" Type="{OFFICE}/worksheet" Target="worksheets/sheet{n}.bin"/>'
        for n in range(1, len(sheets) + 1)
    )
    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "_rels/.rels": f'<Relationships><Relationship Id="r1" Type="{OFFICE}/officeDocument" '
            'Target="xl/workbook.bin"/></Relationships>',
            "xl/workbook.bin": record(131) + record(143) + names + record(144) + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{links}</Relationships>",
            **{
                f"xl/worksheets/sheet{n}.bin": sheet(rows)
                for n, rows in enumerate(sheets.values(), 1)
            },
        }
    )


@pytest.mark.parametrize("workbook", [ods, xlsb])
def test_the_sheet_with_the_survey_is_read(saved, workbook):
    survey = read_survey(saved(workbook({"notes": [["May"]], "drive": ROWS})))
    assert survey.positions.tolist() == [[-1.5, 2], [3, 4.25]]
    assert survey.power_db.tolist() == [[-70.5, -70.5], [-60, -90.25]]


@pytest.mark.parametrize("workbook", [ods, xlsb])
def test_sheets_and_bad_fields_are_named(saved, workbook):
    path = saved(workbook({"may": ROWS, "june": [*ROWS, [5, 6, "oops", -80]]}))
    with pytest.raises(InputError, match="may and june"):
        read_survey(path)
    with pytest.raises(InputError, match="row 5, column beam_0: 'oops'"):
        read_survey(path, sheet="june")
    with pytest.raises(InputError, match="damaged"):
        read_survey(saved(workbook({"may": ROWS})[:-30]))
