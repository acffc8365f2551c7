"""A plan: the site file or the table of cells, as the user has edited it. See docs/forecasts.md."""

from os import PathLike
from pathlib import Path
from typing import Any

from beamrecon.core.errors import InputError
from beamrecon.core.messages import Setting
from beamrecon.core.network_survey import NetworkSurvey
from beamrecon.core.site import Site, receiver_height_m
from beamrecon.core.survey import Survey
from beamrecon.readers.network.table import CellTable, cell_table
from beamrecon.readers.site import read_site

_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet")


def planned_site(source: Any, survey: Survey) -> Site:
    """The plan for one cell: a `Site` or its file."""
    if isinstance(source, Site):
        return source
    if not isinstance(source, str | PathLike) or Path(source).suffix.lower() in _TABLES:
        raise InputError(
            "The plan for one cell is its site file, as edited. For a table of cells, map the "
            "network with ",
            Setting("cells"),
            ".",
        )
    return read_site(Path(source), survey.site.crs)


def planned_cells(source: Any, log: NetworkSurvey, encoding: str | None = None) -> CellTable:
    """The plan for a network, read as the log's own table was."""
    if isinstance(source, Site):
        raise InputError("The plan for a network is its table of cells, as edited.")
    height = receiver_height_m(log.site.receiver_height)
    return cell_table(source, log.site, encoding, height, {c.id for c in log.table or log.cells})
