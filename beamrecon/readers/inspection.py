"""How a log is read, and what it holds, without fitting anything."""

from __future__ import annotations

from dataclasses import dataclass, fields
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from beamrecon.core.cell import IDENTITY, Cell
from beamrecon.core.frame import Frame
from beamrecon.core.ledger import Ledger
from beamrecon.core.network_survey import NetworkSurvey
from beamrecon.core.site import Site
from beamrecon.core.survey import Survey
from beamrecon.numerics.tiles import group_rows
from beamrecon.readers.log.identity import logged_cells
from beamrecon.readers.log.parts import Part
from beamrecon.readers.log.readings import Log, join_files
from beamrecon.readers.log.sources import open_files
from beamrecon.readers.network.log import network_of
from beamrecon.readers.options import ReadOptions, as_markers
from beamrecon.readers.survey import as_site, survey_of
from beamrecon.readers.table.headers import Header
from beamrecon.readers.table.vocabulary import GLOBAL, LOCAL, NAME, PCI

Facts = dict[str, Any]

_ID_ROLES = {GLOBAL: "global id", LOCAL: "cell", PCI: "PCI", NAME: "cell name"}


@dataclass(frozen=True)
class LogReport:
    """What `inspect_log` found. All but the ledger are plain values, as JSON has them.

    Args:
        ledger: What became of each row, and each file's layout.
        columns: For each column that is used: its `file`, `role`, `name` and `unit`.
        technologies: For each, its `name`, its `usable_readings` and whether it `is_mapped`.
        carriers: For each that is mapped, its `name`, its `cells` and its `readings`.
        cells: For each that is mapped: `id`, `pci`, `node`, `global_id`, `technology`, `carrier`,
            `mast`, `locations` and `median_power`.
        beams: The beam numbers.
        unit: Of the powers.
        locations: How many distinct positions are used.
        extent: The least and the greatest of each coordinate, and `width_m` and `height_m`.
        notes: What was left out or assumed, in sentences for the user.
        is_network: Whether the log is one for `read_network`, rather than for `read_survey`.

    >>> inspect_log({"x": [0, 30], "y": [0, 40], "rsrp": [-70, -80]}).extent["height_m"]
    40.0
    """

    ledger: Ledger
    columns: list[Facts]
    technologies: list[Facts]
    carriers: list[Facts]
    cells: list[Facts]
    beams: list[int]
    unit: str
    locations: int
    extent: Facts
    notes: tuple[str, ...]
    is_network: bool

    def to_dict(self) -> Facts:
        """The whole report as plain values.

        Returns:
            What `json.dumps` can write, with a key for each field.

        >>> inspect_log({"x": [0, 9], "y": [0, 0], "rsrp": [-70, None]}).to_dict()["ledger"]["used"]
        1
        """
        plain = {field.name: getattr(self, field.name) for field in fields(self)}
        return plain | {"ledger": _plain(self.ledger), "notes": list(self.notes)}


def inspect_log(
    source: Any,
    site: Site | str | Path | None = None,
    cells: Any = None,
    *,
    crs: Any = None,
    **options: Any,
) -> LogReport:
    """Read and clean a log as a map would, and report on it.

    It is read as a network if it has several cells or carriers, and no `site` or `cell` is given.

    Args:
        source, site, crs: As for `read_survey`.
        cells: As for `read_network`.
        options: The keywords of `read_survey` that say how to read it, such as `technology`.

    Returns:
        The report.

    Raises:
        InputError: If the log cannot be read.

    >>> log = {"x": [0, 9, 20], "y": [0] * 3, "tech": ["4G", "2G", "4G"], "level": [-70, -60, -80]}
    >>> inspect_log(log).ledger.left_out
    {'of another technology': 1}
    """
    given: dict[str, Any] = {
        "columns": options.get("columns") or {},
        "missing": as_markers(options.get("missing", ())),
    }
    chosen = ReadOptions(**options | given).with_carrier_apart()
    may_be_network = cells is not None or (site is None and chosen.cell is None)
    files, skipped = open_files(source, chosen, besides=[cells, site])
    log = join_files(files, skipped, as_site(site, crs, None), chosen, may_be_network)
    has_several = (
        len({(naming.key, naming.carrier) for naming in log.namings if not naming.is_unknown}) > 1
    )
    if cells is not None or (may_be_network and has_several and not log.path_names):
        network = network_of(log, cells, chosen)
        found = [
            _cell(
                network.cells[network.cell[own[0]]],
                network.power_db[own],
                len(np.unique(network.location[own])),
            )
            for own in group_rows(network.cell)
        ]
        return _report(log, network, network.strongest, found, np.unique(network.beam))
    with log.named_in_errors():
        survey = survey_of(log, chosen)
    power_db = survey.power_db[~np.isnan(survey.power_db)]
    found = [_cell(own.cell, power_db, len(survey)) for own in logged_cells(log)[0][:1]]
    return _report(log, survey, survey, found, survey.beams)


def _report(
    log: Log, read: Survey | NetworkSurvey, places: Survey, cells: list[Facts], beams: np.ndarray
) -> LogReport:
    assert read.ledger is not None
    mapped = {naming.technology for naming in log.namings_in_use}
    bounds = zip(
        places.positions.min(axis=0).tolist(), places.positions.max(axis=0).tolist(), strict=True
    )
    width_m, height_m = np.ptp(places.xy, axis=0).round(1).tolist()
    extent: Facts = dict(zip(log.axes, map(list, bounds), strict=True))
    return LogReport(
        read.ledger,
        [
            {"file": str(log.files[log.part_file[place]].path or ""), **column}
            for place in log.parts_in_use
            for column in _columns(log.parts[place], places.frame)
        ],
        [
            {"name": name, "usable_readings": usable, "is_mapped": name in mapped}
            for name, usable in log.technologies.items()
            if name
        ],
        _carriers(log),
        cells,
        beams.tolist(),
        read.unit,
        len(places),
        extent | {"width_m": width_m, "height_m": height_m},
        read.notes,
        isinstance(read, NetworkSurvey),
    )


def _columns(part: Part, frame: Frame) -> list[Facts]:
    table = part.table

    def facts(role: str, header: Header, unit: str | None = None) -> Facts:
        return {"role": role, "name": header.name, "unit": unit}

    found = [
        facts(role, h, table.unit(h) or frame.unit)
        for role in frame.axes
        for h in table.having(role)
    ]
    found += [facts("power", h, table.unit(h) or part.unit) for h in part.layout.power]
    found += [facts("beam", header) for header in part.layout.beam]
    found += [
        facts(role.replace("_", " "), header, None if role == "timing_advance" else "dB")
        for role, header in part.quality_columns.items()
    ]
    for header in part.labels:
        found.append(
            facts(_ID_ROLES[header.id_kind] if header.role == "cell" else header.role or "", header)
        )
    others = (h for role in ("technology", "device", "path") for h in table.having(role))
    return found + [facts(h.role or "", h) for h in others if h.number is None]


def _carriers(log: Log) -> list[Facts]:
    readings = np.bincount(log.rows.naming[log.row], minlength=len(log.namings))
    found: dict[str, tuple[set, list[int]]] = {}
    for naming, count in zip(log.namings, readings.tolist(), strict=True):
        if count and naming.carrier:
            cells, counts = found.setdefault(naming.carrier, (set(), []))
            cells.add(naming.key)
            counts.append(count)
    carriers = [
        {"name": n, "cells": len(cells), "readings": sum(c)} for n, (cells, c) in found.items()
    ]
    return sorted(carriers, key=itemgetter("readings"), reverse=True)


def _cell(cell: Cell, power_db: np.ndarray, locations: int) -> Facts:
    names = {name: getattr(cell, name) for name in ("id", *IDENTITY, "carrier", "mast")}
    return names | {"locations": locations, "median_power": round(float(np.median(power_db)), 1)}


def _plain(ledger: Ledger) -> Facts:
    names = "source", "layout", "read", "used", "left_out", "warning"
    return {name: getattr(ledger, name) for name in names} | {
        "files": list(map(_plain, ledger.files)),
        "cell_table": ledger.cell_table and _plain(ledger.cell_table),
    }
