"""The cells of one mast, fitted and mapped together: the unit of work that runs in parallel."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from beamrecon.core.arrays import Floats, chunks
from beamrecon.core.cell import Cell
from beamrecon.core.errors import InputError
from beamrecon.core.frame import LAT_LON, XY, Points
from beamrecon.core.messages import Message
from beamrecon.core.site import Site
from beamrecon.methods.base import Estimator
from beamrecon.methods.best_power import BestPower
from beamrecon.methods.locating.posterior import MastPosterior
from beamrecon.methods.network.neighbourhoods import Neighbourhood

Powers = tuple[Floats, Floats | None]  # (m, beams) dB, and its standard deviation
_POINTS_AT_ONCE = 2**13  # whose tracing the sectors share


@dataclass(frozen=True, eq=False)
class MastFit:
    """An estimator for each cell, as `fit` on that cell's survey leaves it.

    Attributes:
        places, cells: As the neighbourhood has them, with the positions that were estimated.
        models: The estimators.
        held_out_db: For each, its held-out beams at the neighbourhood's locations, if it has any.
        best_power: In a network of one cell, its model of that, in place of `held_out_db`.
        notes: Sentences for the user.
    """

    places: list[int]
    cells: list[Cell]
    models: list[Estimator]
    held_out_db: list[Floats | None]
    best_power: BestPower | None
    notes: list[str]

    @classmethod
    def of(
        cls,
        method: Estimator,
        near: Neighbourhood,
        located: MastPosterior | None,
        is_alone: bool,
        holds_out: bool,
    ) -> MastFit:
        """Fit the cells of a neighbourhood.

        Args:
            method: What fits each.
            near: The neighbourhood.
            located: What the whole log says of their mast, in their surveys' local metres.
            is_alone: Whether it is the log's only cell.
            holds_out: Whether the best power's model needs `held_out_db`.
        """
        notes: list[str] = []
        surveys, models = near.surveys, []
        if not method.traces_footprints or not _has_footprints(near, notes):
            surveys = [replace(own, site=replace(own.site, buildings=None)) for own in surveys]
        copies = method._for_mast(surveys, located)
        for cell, survey, model in zip(near.cells, surveys, copies, strict=True):
            try:
                models.append(model.fit(survey))
            except InputError as error:
                raise InputError(f"Cell {cell.label}: ", error.message) from error
        held_out_db = [
            model._checked_held_out(survey, survey.xy) if holds_out and not is_alone else None
            for model, survey in zip(models, surveys, strict=True)
        ]
        best_power = models[0]._best_power if is_alone else None
        for model in models:
            model._best_power = None  # the network applies its own
        cells = [placed(c, model.learned_site) for c, model in zip(near.cells, models, strict=True)]
        return cls(near.places, cells, models, held_out_db, best_power, notes)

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
        return near.cells[0].site.states_position and near.surveys[0].footprints is not None
    except InputError as error:
        name = f"The mast of cell {near.cells[0].label}"
        notes.append(Message(f"{name} is mapped without footprints. ", error.message))
        return False


def placed(cell: Cell, estimated: Site | None) -> Cell:
    """The cell at an estimated position, unless a table states one."""
    if cell.site.states_position or estimated is None or estimated.position_region is None:
        return cell
    position = {name: getattr(estimated, name) for name in (*XY, *LAT_LON, "position_region")}
    return replace(cell, site=replace(cell.site, **position), located=True)
