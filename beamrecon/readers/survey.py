"""Reading a survey: the one place that takes it from a file to a `Survey`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from beamrecon.cleaning import clean_records, clean_survey
from beamrecon.core.messages import counted
from beamrecon.core.site import Site
from beamrecon.core.survey import Survey
from beamrecon.readers.beam_numbering import lacks_beams, with_every_beam, with_listed_beams
from beamrecon.readers.columns.markers import numeric_markers
from beamrecon.readers.columns.records import read_records
from beamrecon.readers.files import read_bytes, reading
from beamrecon.readers.formats import read_table
from beamrecon.readers.formats.named_arrays import as_table
from beamrecon.readers.options import ReadOptions
from beamrecon.readers.site import read_site
from beamrecon.readers.table.table import Table
from beamrecon.readers.text import hinting_at_encoding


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
    carrier: str | float | None = None,
    receiver_height: float | None = None,
    missing: Iterable[str | float] | str | float = (),
    floor_db: float | None = None,
    keep_outliers: bool = False,
    encoding: str | None = None,
    crs: Any = None,
    buildings: Any = None,
) -> Survey:
    """Read a drive test, a scanner's log or a ray tracer's export, and clean it.

    Args:
        source: A file, a DataFrame, a mapping of named arrays, a pair (positions, power), or a
            `Survey`.
        site: The base station, or its file.
        unit: The power's unit, such as dBm, mW or nr-index, in place of any in the headers.
        cell: The cell to keep, if there are several.
        columns: The name of the column for each role that is not recognised: x, y, lat, lon,
            beam, power, cell, carrier, height, device, path, or positions for an array of them.
            An empty name says that no column has that role.
        first_beam: The number of the site's first beam, if the survey does not show it.
        sheet: The sheet of a workbook, if several hold a survey.
        strongest_only: Whether a missing beam is weaker than those reported beside it.
        carrier: The carrier to keep, if there are several.
        receiver_height: The receiver height to keep, in metres, if there are several.
        missing: What the log writes for a beam that was not heard: one marker or several.
        floor_db: Values at or below this were not heard, and are weaker than it.
        keep_outliers: Whether to take every value and fix as it is, looking for no wild value,
            stray fix or floor.
        encoding: Of a text file, such as "gbk", if it is not UTF-8 or UTF-16.
        crs: What x and y are, such as "EPSG:32632", in place of the site's `crs`.
        buildings: Footprints, as `read_buildings` takes them, in place of the site's.

    Returns:
        The survey with one row a location, sorted by position. Its `notes` say what was left out
        or assumed.

    Raises:
        InputError: If the source cannot be read, or could be read in several ways. The error's
            `settings` name the keyword that would settle it.

    >>> log = {"x": [0, 0], "y": [5, 5], "beam": [2, 1], "power_mW": [1, 10]}
    >>> survey = read_survey(log)
    >>> survey.beams.tolist(), survey.power_db.tolist(), survey.unit
    ([1, 2], [[10.0, 0.0]], 'dBm')
    """
    if site is None:
        site = source.site if isinstance(source, Survey) else Site(crs=crs)
    elif not isinstance(site, Site):
        site = read_site(site, crs)
    if crs is not None:
        site = replace(site, crs=crs)
    if buildings is not None:
        site = replace(site, buildings=buildings)
    options = ReadOptions.among(locals()).with_carrier_apart()
    if isinstance(source, Survey):
        notes = list(source.notes)
        markers = numeric_markers(options.missing)
        survey = clean_survey(replace(source, site=site), notes, markers, floor_db, keep_outliers)
        survey = replace(survey, notes=tuple(notes))
    elif isinstance(source, str | PathLike):
        with reading(Path(source)):
            data = read_bytes(Path(source))
            with hinting_at_encoding(data, encoding):
                survey = _from_table(read_table(data, options), site, options)
    else:
        survey = _from_table(as_table(source, options.columns, first_beam), site, options)
    return survey if strongest_only is None else replace(survey, strongest_only=strongest_only)


def _from_table(table: Table, site: Site, options: ReadOptions) -> Survey:
    notes = list(table.notes)
    records, layout, unit = read_records(table, site, options, notes)
    records = clean_records(records, notes, options.floor_db, options.keep_outliers)
    repeats, places = records.repeats()
    if repeats:
        values = counted(repeats, "repeated value")
        notes.append(f"Averaged {values} in dB, at {counted(places, 'location')}.")
    is_partial = lacks_beams(records.beams, site, is_wide=not layout.beam)
    survey = records.as_survey(
        site=replace(site, beam_angles_deg=None) if is_partial else site,
        unit=unit,
        strongest_only=layout.ranked or None,
        cleaned=True,
    )
    if is_partial:
        is_ssb = "ssb" in (layout.beam or layout.power)[0].key
        survey = with_every_beam(survey, site, options.first_beam, is_ssb, notes)
    return replace(with_listed_beams(survey, notes), notes=tuple(notes))
