"""An operator's table of cells. See docs/networks.md."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from beamrecon.core.cell import Cell
from beamrecon.core.errors import InputError, spelled_as
from beamrecon.core.messages import as_key, counted, listing
from beamrecon.core.site import RECEIVER_HEIGHT_M, Site
from beamrecon.readers.columns.positions import read_positions
from beamrecon.readers.files import read_bytes, reading
from beamrecon.readers.formats import read_table
from beamrecon.readers.formats.named_arrays import as_table
from beamrecon.readers.options import ReadOptions
from beamrecon.readers.site import read_site
from beamrecon.readers.site_beams import as_pattern_of
from beamrecon.readers.table.headers import Header
from beamrecon.readers.table.numbers import parse_number, unit_after
from beamrecon.readers.table.table import Table
from beamrecon.readers.table.units import METRES
from beamrecon.readers.text import hinting_at_encoding

_OWNER = "(antenna|ant|site|cell|sector|tx|bs)*"
# What a column's key matches, for each thing that the table may hold besides ids and positions.
_KEYS = {
    "mast": "(site|mast|station|basestation|tower|standort)(name|id|code)?|[eg]node?b?name",
    "height": f"{_OWNER}(height|h|agl|hohe)(agl|aboveground|aboveground(level)?)?",
    "azimuth": f"{_OWNER}(azimuth|azimut|azi|az|bearing|direction|dir|orientation)",
    "tilt": f"{_OWNER}(mechanical|mech|m|total)?(down)?tilt(mechanical|mech)?",
    "file": f"{_OWNER}(codebook|beams|pattern)(file)?",
}
_SITE_FILES, _PATTERN_FILES = (".json", ".yaml", ".yml"), (".msi", ".pln", ".txt")


def read_cells(source: Any, *, crs: Any = None, encoding: str | None = None) -> list[Cell]:
    """Read an operator's table of cells.

    Args:
        source: A file of any format that a survey can have, a DataFrame, or named arrays. It needs
            a PCI or cell id and a position. It may have a site name, a height above the ground, an
            azimuth, a tilt, a carrier, and a codebook or pattern file.
        crs: What x and y are, such as "EPSG:32632".
        encoding: Of a text file, if it is not UTF-8 or UTF-16.

    Returns:
        A cell for each row. Its site's height is above a receiver that is 1.5 m up.

    Raises:
        InputError: If the table cannot be read, or lacks the ids or the positions.

    >>> table = {"PCI": [7], "lat": [48.1], "lon": [11.5], "Height (m)": [31.5], "Azimuth": [120]}
    >>> [(cell.id, cell.site.height, cell.site.azimuth_deg) for cell in read_cells(table)]
    [('7', 30.0, 120.0)]
    """
    return cells_in(source, Site(crs=crs), encoding, RECEIVER_HEIGHT_M, (), [])


def cells_in(
    source: Any,
    near: Site,
    encoding: str | None,
    receiver_height: float,
    ids: Collection[str],
    notes: list[str],
) -> list[Cell]:
    """`read_cells`. Of several columns of ids, that with most of the log's `ids` counts."""
    if not isinstance(source, str | PathLike):
        return _cells(as_table(source, {}), near, receiver_height, ids, Path(), notes)
    with reading(Path(source)), spelled_as(as_key):
        data = read_bytes(Path(source))
        with hinting_at_encoding(data, encoding):
            table = read_table(data, ReadOptions(encoding=encoding, wants_power=False))
            return _cells(table, near, receiver_height, ids, Path(source).parent, notes)


def _cells(
    table: Table,
    near: Site,
    receiver_height: float,
    ids: Collection[str],
    folder: Path,
    notes: list[str],
) -> list[Cell]:
    if not table.having("cell"):
        raise InputError(f"No PCI or cell id is among the columns {table.names}. Name it pci.")
    table = _with_plain_positions(table)
    positions, axes = read_positions(table, near, notes)
    headers = _recognised(table, ids, notes)
    texts = {
        name: np.array(labels)[codes]
        for name, (labels, codes) in ((n, table.labels(h)) for n, h in headers.items())
    }
    cells, files = [], dict[str, Site]()
    for row in np.flatnonzero((texts["id"] != "") & ~np.isnan(positions).any(axis=1)):
        own = {name: str(column[row]) for name, column in texts.items() if column[row]}
        try:
            if (name := own.get("file", "")) not in files:
                files[name] = _antenna(name, folder)
            height, azimuth, tilt = (
                _number(own, headers, key) for key in ("height", "azimuth", "tilt")
            )
            values: dict[str, Any] = dict(zip(axes, positions[row], strict=True))
            values["height"] = None if height is None else max(height - receiver_height, 0)
            site = replace(
                files[name], azimuth_deg=azimuth, downtilt_deg=tilt, crs=near.crs, **values
            )
        except InputError as error:
            raise InputError(f"{table.where(row)}: ", error.message) from error
        cells.append(Cell(own["id"], site, own.get("mast"), own.get("carrier")))
    if not cells:
        raise InputError("No row has both an id and a position.")
    if len(cells) < len(table):
        rows = counted(len(table) - len(cells), "row")
        notes.append(f"Left out {rows} of the table of cells, without an id or a position.")
    return cells


def _with_plain_positions(table: Table) -> Table:
    """With a column such as 'Site Latitude' known for what it is."""

    def plain(header: Header) -> Header:
        role = Header.parse(re.sub(f"^{_OWNER}", "", header.key)).role
        return replace(header, role=role) if role in ("x", "y", "lat", "lon") else header

    return replace(table, columns={plain(h): cells for h, cells in table.columns.items()})


def _recognised(table: Table, ids: Collection[str], notes: list[str]) -> dict[str, Header]:
    def suits(header: Header) -> tuple[int, bool]:
        return len(set(ids).intersection(table.labels(header)[0])), "pci" in header.key

    found = {"id": max(table.having("cell"), key=suits)}
    if carriers := table.having("carrier"):
        found["carrier"] = max(carriers, key=lambda header: "arfcn" in header.key)
    for name, pattern in _KEYS.items():
        if headers := [h for h in table.columns if re.fullmatch(pattern, h.key)]:
            found[name] = max(
                headers, key=lambda header: "mech" in header.key or "name" in header.key
            )
    others = [h for h in table.columns if h.role not in ("x", "y", "lat", "lon", "cell", "carrier")]
    if unused := [header.name for header in others if header.name and header not in found.values()]:
        notes.append(f"Did not use {listing(unused, most=6)} in the table of cells.")
    return found


def _number(own: Mapping[str, str], headers: Mapping[str, Header], name: str) -> float | None:
    """In metres or degrees. An empty cell gives nothing, nor does an azimuth of 'omni'."""
    if name not in own or own[name].casefold().startswith("omni"):
        return None
    scales = METRES if name == "height" else {"deg": 1.0, "rad": np.degrees(1)}
    unit = headers[name].unit or unit_after(own[name]) or next(iter(scales))
    number = parse_number(own[name], unit=unit)
    if number is None or np.isnan(number) or unit not in scales:
        raise InputError(f"{headers[name].name} is {own[name][:40]!r}, which is no {name}.")
    return number * scales[unit]


def _antenna(name: str, folder: Path) -> Site:
    """What a codebook or pattern file says. A mere name, such as a model's, says nothing."""
    if name.lower().endswith(_PATTERN_FILES):
        return Site(pattern=as_pattern_of(name, folder))
    if not name.lower().endswith(_SITE_FILES):
        return Site()
    site = read_site(folder / Path(name.replace("\\", "/")).expanduser())
    return Site(beam_angles_deg=site.beam_angles_deg, codebook=site.codebook, pattern=site.pattern)
