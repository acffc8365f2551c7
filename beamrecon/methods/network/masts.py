"""The cells of one mast, fitted together: the unit of work that runs in parallel."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from typing import Protocol

import numpy as np

from beamrecon.core.arrays import Floats, any_in_row, chunks
from beamrecon.core.cell import Cell
from beamrecon.core.errors import InputError
from beamrecon.core.frame import LAT_LON, Points
from beamrecon.core.messages import Message
from beamrecon.core.site import Site
from beamrecon.core.survey import BELOW_FLOOR_DB, Survey
from beamrecon.methods.base import Estimator
from beamrecon.methods.gridless import Gridless
from beamrecon.methods.gridless.path_model import PathModel
from beamrecon.methods.gridless.sector import FEWEST_LOCATIONS, Sector
from beamrecon.methods.gridless.tracing import Traced, Tracing
from beamrecon.methods.kriging import KrigedPath
from beamrecon.methods.network.locating import locate
from beamrecon.methods.network.neighbourhoods import Neighbourhood

Powers = tuple[Floats, Floats | None]  # (m, beams) dB, and its standard deviation
_POINTS_AT_ONCE = 2**13
_DB_PER_DECADE = 30.0  # of distance


class Mast(Protocol):
    """Fitted cells.

    Attributes:
        cells: With their positions, where those were estimated.
        learned_sites: For each, its site with the antenna as learned, if it was.
        held_out_db: For each, its (k, beams) powers at its own locations, each predicted without
            its nearest few. None if the method cannot give them.
        footprint_shares: For each cell that was traced, the footprints' say in its map, 0 to 1.
        notes: Sentences for the user.
    """

    cells: list[Cell]
    learned_sites: list[Site | None]
    held_out_db: list[Floats] | None
    footprint_shares: list[float]
    notes: list[str]

    def predict(self, points: Points) -> list[Powers]:
        """Each cell's beams at some points."""


def fit_mast(method: Estimator, near: Neighbourhood) -> Mast:
    """Fit the cells of a neighbourhood. A subclass of `Gridless` fits each in its own way."""
    return _Together(near, method.floor_db) if type(method) is Gridless else _Apart(method, near)


class _Together:
    """`Gridless`, with one tracing for all the cells. A cell without geometry is kriged."""

    def __init__(self, near: Neighbourhood, floor_db: float | None) -> None:
        self._survey, self.notes = near.surveys[0], list[str]()
        self.cells = [_placed(c, s) for c, s in zip(near.cells, near.surveys, strict=True)]
        sectors = {n: Sector.of(s) for n, s in enumerate(near.surveys) if has_geometry(s)}
        self._traced, self._tracing = list(sectors), self._trace(list(sectors.values()))
        traced = {}
        if self._tracing:
            sectors = dict(zip(self._traced, self._tracing.sectors, strict=True))
            traced = dict(zip(self._traced, self._tracing.held_out, strict=True))
        self._models: list[PathModel | _Kriged] = [
            PathModel(sectors[n], traced.get(n), floor_db=floor_db)
            if n in sectors
            else _Kriged(survey, floor_db)
            for n, survey in enumerate(near.surveys)
        ]
        self.held_out_db: list[Floats] | None = [model.held_out() for model in self._models]
        self.learned_sites = [
            sectors[n].learned.site if n in sectors else None for n in range(len(self.cells))
        ]
        self.footprint_shares: list[float] = []
        for n, sector in sectors.items():
            model, warnings = self._models[n], sector.learned.warnings
            if n in traced and isinstance(model, PathModel):
                self.footprint_shares.append(float(model._blend.level_weights[:, -1].mean()))
                if not model.follows_footprints:
                    warnings.append(model.footprints_note())
            self.notes += [Message(f"Cell {self.cells[n].label}: ", note) for note in warnings]

    def _trace(self, sectors: list[Sector]) -> Tracing | None:
        if not sectors:
            return None
        name = f"The mast of cell {self.cells[0].label}"
        try:
            footprints = self._survey.footprints
        except InputError as error:
            self.notes.append(Message(f"{name} is mapped without footprints. ", error.message))
            return None
        if footprints is None:
            return None
        tracing = Tracing(footprints, sectors)
        self.notes += [Message(f"{name}: ", note) for note in tracing.notes]
        return tracing

    def predict(self, points: Points) -> list[Powers]:
        frame = self._survey.frame.with_axes(points.axes, self._survey.site)
        xy = frame.to_metres(points.positions)
        results = [np.empty((2, len(xy), model.beams)) for model in self._models]
        order = self._models[0].visit_order(xy)
        for block in chunks(len(xy), _POINTS_AT_ONCE):
            rows, traced = order[block], {}
            if self._tracing:
                traced = dict(zip(self._traced, self._tracing.at(xy[rows]), strict=True))
            for n, (model, result) in enumerate(zip(self._models, results, strict=True)):
                result[:, rows] = model.predict(xy[rows], traced.get(n))
        return [(power_db, np.sqrt(variance)) for power_db, variance in results]


class _Apart:
    """Any other method, on each cell's survey alone."""

    def __init__(self, method: Estimator, near: Neighbourhood) -> None:
        self.cells, self.notes = near.cells, list[str]()
        self.held_out_db: list[Floats] | None = None
        self.footprint_shares: list[float] = []
        self._models = []
        for cell, survey in zip(near.cells, near.surveys, strict=True):
            try:
                alone = replace(survey, site=replace(survey.site, buildings=None))
                self._models.append(copy(method).fit(alone))
            except InputError as error:
                raise InputError(f"Cell {cell.label}: ", error.message) from error
        self.learned_sites = [model.learned_site for model in self._models]

    def predict(self, points: Points) -> list[Powers]:
        maps = [model.map_at(points) for model in self._models]
        return [(own.power_db, own.std_db) for own in maps]


def has_geometry(survey: Survey) -> bool:
    """Whether `Gridless` can learn a cell's antenna. If not, it kriges the cell."""
    heard = any_in_row(~np.isnan(survey.power_db))
    return survey.station is not None and heard.sum() >= FEWEST_LOCATIONS


class _Kriged(KrigedPath):
    """A cell without geometry. Far from the samples it fades, where kriging would stay level."""

    def __init__(self, survey: Survey, floor_db: float | None) -> None:
        self._floor_db = -np.inf if floor_db is None else floor_db
        is_unheard = np.isnan(survey.power_db)
        bound_db = 0.0 if survey.bound_db is None else survey.bound_db
        power_db = np.where(is_unheard, bound_db - BELOW_FLOOR_DB, survey.power_db)
        super().__init__(survey.xy, np.maximum(power_db, self._floor_db), is_unheard, is_round=True)

    def predict(self, xy: Floats, traced: Traced | None = None) -> tuple[Floats, Floats]:
        power_db, variance = super().predict(xy)
        beyond = np.maximum(self.extent.gap(xy) - self.extent.horizon, 0)
        decades = np.log10(1 + beyond / max(self.extent.diameter / 4, 1))
        return np.maximum(power_db - _DB_PER_DECADE * decades[:, None], self._floor_db), variance


def _placed(cell: Cell, survey: Survey) -> Cell:
    """The cell with a position, if it has none and its powers give one."""
    if survey.station is not None or (xy := locate(survey)) is None:
        return cell
    first, second = survey.frame.from_metres(xy).tolist()
    if survey.frame.axes == LAT_LON:
        return replace(cell, site=replace(cell.site, lat=first, lon=second), located=True)
    return replace(cell, site=replace(cell.site, x=first, y=second), located=True)
