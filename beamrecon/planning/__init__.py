"""Forecasts of a planned network, from a fit to today's. docs/forecasts.md has the method.

`plan` and `edits` compare the plan with the table, and `fitted` learns each cell's `surroundings`.
`changed_cells`, `new_sectors` and `new_masts` map the cells that differ, and `planned_map` puts
them together.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from beamrecon.core.beam_map import BeamMap
from beamrecon.core.errors import InputError
from beamrecon.core.forecast import Change, Forecast
from beamrecon.core.messages import Setting
from beamrecon.core.network_survey import NetworkSurvey
from beamrecon.core.radio_map import MEASURED, RadioMap
from beamrecon.core.site import receiver_height_m
from beamrecon.core.threads import sharing_cores
from beamrecon.methods.base import Estimator
from beamrecon.methods.failures import numerical_failures
from beamrecon.methods.network import NetworkEstimator
from beamrecon.planning import wording
from beamrecon.planning.edits import AZIMUTH
from beamrecon.planning.fitted import FittedCell, fitted_cells
from beamrecon.planning.new_cells import Addition
from beamrecon.planning.plan import Plan, name_of, no_known_mast
from beamrecon.planning.planned_map import planned_map


def forecast(
    fitted: Estimator | NetworkEstimator, source: Any, today: BeamMap | RadioMap | None
) -> BeamMap | RadioMap:
    """What the estimators' own `forecast` gives, and describes."""
    survey = fitted._fitted()
    plan = Plan.read(source, survey)
    today = fitted.grid() if today is None else today
    today = today.forecast.before if today.forecast else today
    network = today.as_radio_map()
    cells = _in_order_of(network, fitted)
    _require_possible(plan, cells, survey)
    is_network = isinstance(fitted, NetworkEstimator)
    with sharing_cores(getattr(fitted, "jobs", None)), numerical_failures("The forecast"):
        additions = [Addition.of(new, plan, cells, network.frame) for new in plan.new]
        changes = _changes(plan, additions, cells, network, _ground_m(survey))
        if not changes:
            std_db = None if network.best_power_std_db is None else 0 * network.best_power_std_db
            notes = (*plan.notes, "The plan changes nothing, so this is today's map.")
            unchanged: Any = Forecast(today, notes=notes, change_std_db=std_db)
            return replace(today, route=None, forecast=unchanged)
        planned = planned_map(network, cells, plan, additions, getattr(fitted, "noise_dbm", None))
        used = [cells[place] for place, edit in plan.edits.items() if edit.changes_antenna]
        notes = (*plan.notes, *wording.assumptions([*used, *(own.like for own in additions)]))
    assert planned.forecast is not None
    notes += (*planned.forecast.notes, *_not_forecast(network))
    planned = replace(planned, forecast=replace(planned.forecast, changes=changes, notes=notes))
    if planned.threshold_db is not None:
        planned = planned.with_threshold(planned.threshold_db)
    return planned if is_network or isinstance(today, RadioMap) else _as_beam_map(planned, today)


def _in_order_of(today: RadioMap, fitted: Estimator | NetworkEstimator) -> dict[int, FittedCell]:
    """The map's cells by their places in the log."""
    cells, found = fitted_cells(fitted), dict[int, FittedCell]()
    by_label: dict[str, list[int]] = {}
    for place, cell in cells.items():
        by_label.setdefault(cell.cell.label, []).append(place)
    for own in today.cell_maps:
        if not (places := by_label.get(own.cell.label)) or len(today.samples) != len(fitted.survey):
            raise InputError(Setting("today"), " must be a map that this estimator has made.")
        place = places.pop(0)
        model = found.setdefault(place, cells[place]).model
        if model and model.gives_std and own.std_db is None:
            raise InputError(Setting("today"), " must have its standard deviations.")
    return found


def _require_possible(plan: Plan, cells: dict[int, FittedCell], survey: Any) -> None:
    """What only the fit can tell."""
    for place, edit in plan.edits.items():
        if place not in cells:
            name = name_of(survey.cells[place])
            raise InputError(f"Cannot forecast a change to {name}: it was heard too seldom to map.")
        if edit.changes_antenna and (why := cells[place].unknown_mast):
            raise no_known_mast(cells[place].cell, why)
        if AZIMUTH in edit.values and cells[place].antenna.is_all_round:
            raise InputError(
                f"Cannot forecast a turn of {name_of(cells[place].cell)}: it is about as strong "
                "all round, so it has no azimuth to turn from. If it is a sector, state today's."
            )


def _changes(
    plan: Plan,
    additions: list[Addition],
    cells: dict[int, FittedCell],
    today: RadioMap,
    ground_m: float,
) -> tuple[Change, ...]:
    moved = {own.place for own in additions if own.new.is_moved}
    return (
        *(
            change
            for place, edit in plan.edits.items()
            for change in wording.changes_of(cells[place], plan.stated[place], edit, ground_m)
        ),
        *(wording.switched_off(cells[n].cell) for n in plan.off if n in cells and n not in moved),
        *(wording.added(own, plan.stated[own.place], today.frame, ground_m) for own in additions),
    )


def _ground_m(survey: Any) -> float:
    """How far under the receiver heights start: a site's at it, and a table's on the ground."""
    if not isinstance(survey, NetworkSurvey):
        return 0.0
    return receiver_height_m(survey.site.receiver_height)


def _not_forecast(today: RadioMap) -> list[str]:
    names = ["SINR"] * (today.sinr_source == MEASURED) + ["RSRQ"] * (today.rsrq_db is not None)
    if not names:
        return []
    return [f"A measured {' or '.join(names)} is not forecast, so the planned map leaves it empty."]


def _as_beam_map(planned: RadioMap, today: BeamMap) -> BeamMap:
    [own], count = planned.cell_maps, len(planned.positions)
    assert planned.forecast is not None
    power_db, std_db = np.full((2, count, len(own.beams)), np.nan)
    power_db[own.points], std_db[own.points] = own.power_db, own.std_db
    return replace(
        today,
        power_db=power_db,
        beams=own.beams,
        site=own.cell.site,
        std_db=None if own.std_db is None else std_db,
        walls=own.walls,
        truth_db=None,
        route=None,
        learned_site=own.learned_site,
        best_excess_db=planned.best_power - power_db.max(axis=1),
        best_power_std_db=planned.best_power_std_db,
        forecast=planned.forecast.of(today),
    )
