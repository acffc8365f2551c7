"""The cells of one mast, fitted and mapped together: the unit of work that runs in parallel."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from beamrecon.core.arrays import Floats, chunks
from beamrecon.core.cell import Cell
from beamrecon.core.errors import InputError
from beamrecon.core.frame import LAT_LON, Points
from beamrecon.core.messages import Message
from beamrecon.core.survey import Survey
from beamrecon.methods.base import Estimator
from beamrecon.methods.best_power import BestPower
from beamrecon.methods.network.locating import locate
from beamrecon.methods.network.neighbourhoods import Neighbourhood

Powers = tuple[Floats, Floats | None]  # (m, beams) dB, and its standard deviation
_POINTS_AT_ONCE = 2**13  # whose tracing the sectors share


@dataclass(frozen=True, eq=False)
class MastFit:
    """An estimator for each cell, as `fit` on that cell's survey leaves it.

    Attributes:
        cells: With their positions, where those were estimated.
        models: The estimators.
        held_out_db: For each, its held-out beams at the neighbourhood's locations, if it has any.
        best_power: In a network of one cell, its model of that, in place of `held_out_db`.
        notes: Sentences for the user.
    """

    cells: list[Cell]
    models: list[Estimator]
    held_out_db: list[Floats | None]
    best_power: BestPower | None
    notes: list[str]

    @classmethod
    def of(cls, method: Estimator, near: Neighbourhood, is_alone: bool) -> MastFit:
        """Fit the cells of a neighbourhood, which `is_alone` if it is the log's only cell."""
        notes: list[str] = []
        surveys, models = near.surveys, []
        if not method.traces_footprints or not _has_footprints(near, notes):
            surveys = [replace(own, site=replace(own.site, buildings=None)) for own in surveys]
        for cell, survey, model in zip(near.cells, surveys, method._for_mast(surveys), strict=True):
            try:
                models.append(model.fit(survey))
            except InputError as error:
                raise InputError(f"Cell {cell.label}: ", error.message) from error
        pairs = [] if is_alone else zip(models, surveys, strict=True)
        held_out_db = [model._checked_held_out(survey, survey.xy) for model, survey in pairs]
        best_power = models[0]._best_power if is_alone else None
        for model in models:
            model._best_power = None  # the network applies its own
        cells = near.cells
        if method.locates_masts:
            cells = [_placed(cell, survey) for cell, survey in zip(cells, surveys, strict=True)]
        return cls(cells, models, held_out_db, best_power, notes)

    def predict(self, points: Points) -> list[Powers]:
        """Each cell's beams at some points."""
        count, first = len(points.positions), self.models[0]
        results = [np.empty((2, count, len(model.survey.beams))) for model in self.models]
        order = first._visit_order(first._in_metres(points)) if count else np.zeros(0, int)
        for block in chunks(count, _POINTS_AT_ONCE):
            rows = order[block]
            for model, result in zip(self.models, results, strict=True):
                own = model.map_at(Points(points.positions[rows], points.axes))
                result[0, rows], result[1, rows] = own.power_db, own.std_db  # None becomes NaN
        return [(power_db, std_db if first.gives_std else None) for power_db, std_db in results]


def _has_footprints(near: Neighbourhood, notes: list[str]) -> bool:
    """A town's footprints may well leave out one of its masts."""
    try:
        return near.surveys[0].station is not None and near.surveys[0].footprints is not None
    except InputError as error:
        name = f"The mast of cell {near.cells[0].label}"
        notes.append(Message(f"{name} is mapped without footprints. ", error.message))
        return False


def _placed(cell: Cell, survey: Survey) -> Cell:
    """The cell with a position, if it has none and its powers give one."""
    if survey.station is not None or (xy := locate(survey)) is None:
        return cell
    first, second = survey.frame.from_metres(xy).tolist()
    if survey.frame.axes == LAT_LON:
        return replace(cell, site=replace(cell.site, lat=first, lon=second), located=True)
    return replace(cell, site=replace(cell.site, x=first, y=second), located=True)
