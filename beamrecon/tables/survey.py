"""A survey from a table of any form."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from beamrecon.arrays import Bools, Floats, Ints
from beamrecon.errors import InputError
from beamrecon.limits import require_survey_size
from beamrecon.site import Site, require_site
from beamrecon.survey import Survey
from beamrecon.tables.labels import in_cell, path_labels
from beamrecon.tables.layout import Layout, beam_numbers, find_layout
from beamrecon.tables.named_arrays import as_table
from beamrecon.tables.numbering import with_every_beam
from beamrecon.tables.positions import read_positions, require_near_site, strays
from beamrecon.tables.power import read_power
from beamrecon.tables.table import Table, counted


def as_survey(
    data: Any,
    site: Site | None = None,
    *,
    unit: str | None = None,
    cell: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    first_beam: int | None = None,
    strongest_only: bool | None = None,
) -> Survey:
    """A survey with one row a location, sorted by position. See docs/formats.md.

    Args:
        data: A DataFrame, a mapping of named arrays, or a pair (positions, power). A `Survey`
            is returned as it is, but for `site` and `strongest_only`.
        site: The base station.
        unit: The power's unit, in place of any that the headers state.
        cell: The cell to keep, if there are several.
        columns: The name of the column for each role that is not recognised.
        first_beam: The number of the site's first beam, if the survey does not show it.
        strongest_only: Whether a missing beam is weaker than those reported beside it.

    >>> survey = as_survey({"x": [0, 0], "y": [5, 5], "beam": [2, 1], "power_mW": [1, 10]})
    >>> survey.beams.tolist(), survey.power_db.tolist(), survey.unit
    ([1, 2], [[10.0, 0.0]], 'dBm')
    """
    if not isinstance(data, Survey):
        table = as_table(data, columns or {}, first_beam)
        data = _from_table(table, require_site(site or Site()), unit, cell, first_beam)
    elif site is not None:
        data = replace(data, site=site)
    return data if strongest_only is None else replace(data, strongest_only=strongest_only)


def _from_table(
    table: Table, site: Site, unit: str | None, cell: str | int | None, first_beam: int | None
) -> Survey:
    if not len(table):
        raise InputError("It holds no measurement.")
    notes = list(table.notes)
    prefer_degrees = site.lat is not None and site.x is None
    positions, geographic = read_positions(table, site.position(True), prefer_degrees, notes)
    layout = find_layout(table, first_beam, notes)

    # A reading is one power cell. These arrays are (rows, readings in a row).
    wanted = in_cell(table, layout.power, cell, notes)
    power, unit = read_power(table, layout.power, wanted, unit, notes)
    beam = _beam_of_each_reading(table, layout, power, notes)
    beams = np.unique(beam[wanted & ~np.isnan(beam)] if layout.beam else beam[0]).astype(int)
    measured = ~np.isnan(power) & ~np.isnan(beam)
    has_power = np.count_nonzero(measured, axis=1) > 0
    path_names, path = path_labels(table, site, has_power, notes)
    usable = _usable_rows(positions, geographic, wanted.any(axis=1) & (path >= 0), has_power, notes)
    require_near_site(positions[usable], site, geographic)

    # Complex numbers sort by one coordinate and then the other, much faster than rows do.
    places, location = np.unique(positions[usable] @ [1, 1j], return_inverse=True)
    shape = (max(len(path_names), 1), len(places), len(beams))
    require_survey_size(len(places), len(beams), shape[0])
    row, reading = np.nonzero(measured[usable])
    index = (path[usable][row], location[row], np.searchsorted(beams, beam[usable][row, reading]))
    layers = _averaged(
        power[usable][row, reading], np.ravel_multi_index(index, shape), shape, notes
    )

    lacks_beams = _lacks_beams(beams, site, is_wide=not layout.beam)
    details: dict[str, Any] = {
        "site": replace(site, beam_angles_deg=None) if lacks_beams else site,
        "beams": beams,
        "geographic": geographic,
        "unit": unit,
        "strongest_only": layout.ranked or None,
    }
    positions = np.column_stack([places.real, places.imag])
    if path_names:
        survey = Survey.of_paths(positions, dict(zip(path_names, layers, strict=True)), **details)
    else:
        survey = Survey(positions, layers[0], **details)
    if lacks_beams:
        is_ssb = "ssb" in (layout.beam or layout.power)[0].key
        survey = with_every_beam(survey, site, first_beam, is_ssb, notes)
    return replace(survey, notes=tuple(notes))


def _beam_of_each_reading(table: Table, layout: Layout, power: Floats, notes: list[str]) -> Floats:
    if not layout.beam:
        return np.broadcast_to(np.array(layout.numbers, float), power.shape)
    beam = np.column_stack([beam_numbers(table, header) for header in layout.beam])
    if nameless := (np.isnan(beam) & ~np.isnan(power)).sum():
        notes.append(f"Left out {counted(nameless, 'value')} without a beam number.")
    return beam


def _usable_rows(
    positions: Floats, geographic: bool, wanted: Bools, has_power: Bools, notes: list[str]
) -> Bools:
    """(rows,) which of the wanted rows have a position and a measurement."""
    usable = wanted.copy()

    def leave_out(rows: Bools, reason: str) -> None:
        if count := (usable & rows).sum():
            notes.append(f"Left out {counted(count, 'row')} {reason}.")
        usable[rows] = False
        if not usable.any():
            raise InputError(" ".join(["It holds no measurement.", *notes[-2:]]))

    leave_out(np.isnan(positions.sum(axis=1)), "without a position")
    leave_out(~has_power, "without a measurement")
    far = np.zeros_like(usable)
    far[usable] = strays(positions[usable], geographic)
    leave_out(far, "over 100 km from the rest")
    return usable


def _averaged(values: Floats, index: Ints, shape: tuple[int, ...], notes: list[str]) -> Floats:
    """An array of `shape` with the mean of the values at each flat index, and NaN elsewhere."""
    count = np.bincount(index, minlength=np.prod(shape))
    if repeats := len(values) - np.count_nonzero(count):
        places = counted((count.reshape(shape) > 1).any(axis=(0, 2)).sum(), "location")
        notes.append(f"Averaged {counted(repeats, 'repeated value')} in dB, at {places}.")
    total = np.bincount(index, values, minlength=len(count))
    return np.divide(total, count, out=np.full(len(count), np.nan), where=count > 0).reshape(shape)


def _lacks_beams(beams: Ints, site: Site, is_wide: bool) -> bool:
    """Whether the site has beams that went unreported, rather than being another codebook."""
    is_complete = is_wide and beams[0] in (0, 1) and beams[-1] - beams[0] == len(beams) - 1
    return len(beams) < len(site.beam_angles_deg or ()) and not is_complete
