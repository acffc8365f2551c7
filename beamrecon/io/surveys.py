"""Surveys and points, from a file of any supported format. See docs/formats.md."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from beamrecon.arrays import Floats
from beamrecon.errors import InputError
from beamrecon.io.delimited import read_delimited
from beamrecon.io.files import read_bytes, reading
from beamrecon.io.matlab import is_matlab, read_matlab
from beamrecon.io.numpy_files import is_numpy, read_numpy
from beamrecon.io.sites import read_site
from beamrecon.io.workbooks import is_workbook, read_workbook
from beamrecon.site import Site
from beamrecon.survey import Survey
from beamrecon.tables.named_arrays import as_table
from beamrecon.tables.points import points_for
from beamrecon.tables.survey import as_survey
from beamrecon.tables.table import Table


def read_survey(
    source: Any,
    site: Site | str | Path | None = None,
    *,
    unit: str | None = None,
    cell: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    first_beam: int | None = None,
    sheet: str | None = None,
    strongest_only: bool | None = None,
) -> Survey:
    """Read a survey, with one row a location. Its `notes` say what was left out or assumed.

    Args:
        source: A file, a DataFrame, a mapping of named arrays, or a pair (positions, power).
        site: The base station, or its file.
        unit: The power's unit, such as dBm or mW, in place of any that the headers state.
        cell: The cell to keep, if there are several.
        columns: The name of the column for each role that is not recognised: x, y, lat, lon,
            beam, power, cell, path, or positions for an array of them.
        first_beam: The number of the site's first beam, if the survey does not show it.
        sheet: The sheet of a workbook, if several hold a survey.
        strongest_only: Whether a missing beam is weaker than those reported beside it.
    """
    if site is not None and not isinstance(site, Site):
        site = read_site(site)
    options: dict[str, Any] = {
        "unit": unit,
        "cell": cell,
        "first_beam": first_beam,
        "strongest_only": strongest_only,
    }
    if not isinstance(source, str | PathLike):
        return as_survey(source, site, columns=columns, **options)
    with reading(Path(source)):
        table = _read_table(Path(source), columns or {}, first_beam, sheet, with_power=True)
        return as_survey(table, site, **options)


def read_points(path: str | Path, survey: Survey) -> Floats:
    """(m, 2) points in the order of the file: (x, y) or (lat, lon), like the survey."""
    with reading(Path(path)):
        return points_for(_read_table(Path(path), {}, None, None, with_power=False), survey)


def _read_table(
    path: Path,
    columns: Mapping[str, str],
    first_beam: int | None,
    sheet: str | None,
    with_power: bool,
) -> Table:
    """A file's format is told from its contents, since names such as .xls are often wrong."""
    data = read_bytes(path)
    if is_numpy(data):
        return as_table(read_numpy(data), columns, first_beam)
    if is_workbook(data):
        return read_workbook(data, columns, sheet, with_power)
    if sheet is not None:
        raise InputError("--sheet is for workbooks, and this is not one.")
    if is_matlab(data):
        return as_table(read_matlab(data), columns, first_beam)
    return read_delimited(data, columns)
