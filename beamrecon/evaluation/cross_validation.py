"""Ranking methods on a user's own survey, where there is no truth to score against."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from beamrecon.cleaning import clean_survey
from beamrecon.core.arrays import Bools, Floats, Ints, evenly
from beamrecon.core.conversion import as_survey
from beamrecon.core.errors import BeamreconError, InputError, require_jobs, require_number
from beamrecon.core.network_survey import NetworkSurvey
from beamrecon.core.survey import Survey
from beamrecon.core.threads import sharing_cores
from beamrecon.evaluation.held_out_errors import Errors, of_best_power, of_each_beam
from beamrecon.methods.base import Estimator, Progress
from beamrecon.methods.error_bars import Z_90
from beamrecon.methods.hold_out import held_out_gaps
from beamrecon.methods.missing import fill_absent_paths, reports_strongest
from beamrecon.methods.network import NetworkEstimator
from beamrecon.methods.network.places import as_served
from beamrecon.methods.network.scans import as_scans, is_of_serving_cells
from beamrecon.methods.stops import merge_stops
from beamrecon.numerics.extent import Extent
from beamrecon.numerics.tiles import label_rows, split

_BLOCKS_PER_FOLD = 3  # at least, so that no fold is one whole side of the area
_GAPS_TESTED = 4000  # locations
_COLUMNS = ["method", "rmse_db", "beam_loss_db", "notes", "problem", "inside_90"]


def spatial_folds(xy: Floats, folds: int, most_gap_m: float = np.inf) -> Ints:
    """(n,) each location's fold: compact blocks, dealt out in turn.

    The blocks are the smallest that leave a typical held-out location as far from the others as a
    typical point of the map is. On one straight road, which has no area, they are the largest.
    `most_gap_m` bounds that distance, for a map that shows no ground farther off.
    """
    extent, some = Extent(xy), evenly(len(xy), _GAPS_TESTED)
    wanted = extent.typical_gap() if extent.width > 4 * extent.spacing else np.inf
    wanted = min(wanted, most_gap_m)
    size = -(-len(xy) // (folds * _BLOCKS_PER_FOLD))
    fold_of = label_rows(split(xy, size)) % folds
    while (size := size // 2) >= 1:
        finer = label_rows(split(xy, size)) % folds
        if np.median(held_out_gaps(xy[some], finer[some])) < wanted:
            break
        fold_of = finer
    return fold_of


def as_folded(survey: Survey) -> Survey:
    """One cell's survey, such that every fold is read alike and mapped over the whole area."""
    survey = fill_absent_paths(merge_stops(clean_survey(survey, []).merged(), []), [])
    return replace(survey.with_fixed_area(), strongest_only=reports_strongest(survey))


def compare(
    survey: Any,
    methods: Mapping[str, Estimator] | Iterable[Estimator],
    folds: int = 5,
    progress: Progress | None = None,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Rank methods by how well they predict blocks of the survey that they were not shown.

    Args:
        survey: Anything that an estimator's `fit` takes, or a `NetworkSurvey`.
        methods: Estimators, which are left unfitted; or a mapping that gives them names.
        folds: How many parts are held out in turn.
        progress: Called after each fit with the fits done and the fits in all.
        jobs: How many cores to use; −1 is all of them. For a network, as for `NetworkEstimator`.

    Returns:
        A row for each `method`, best first. `rmse_db` and `beam_loss_db` count only reported
        values: for reports of the strongest beams the loss is a lower bound, and for one beam it
        is NaN. `inside_90` is the share of them within the method's 90 % interval, its noise
        included. `notes` holds those of its first fit, and `problem` the reason if it cannot run.
        For a network they are of the best power, and the loss is that of the chosen cell and beam,
        or NaN if the log has only the serving cell's one beam. A log of the serving cell is scored
        on the means of its places, which is what its map estimates.

    Raises:
        InputError: If the survey is too small, or `methods` holds anything else.

    >>> from beamrecon import Knn, Kriging, Scene, simulate
    >>> compare(simulate(Scene()), [Knn(), Kriging()])["method"].tolist()
    ['kriging', 'knn']
    """
    named = methods if isinstance(methods, Mapping) else _by_name(list(methods))
    if not all(isinstance(method, Estimator) for method in named.values()):
        raise InputError("methods must be estimators, such as [Kriging(), Knn(k=5)].")
    require_number("folds", folds, at_least=2, whole=True)
    require_jobs(jobs)
    log = as_scans(survey, []) if isinstance(survey, NetworkSurvey) else None
    survey = as_folded(as_survey(survey)) if log is None else log.strongest
    if len(survey) < max(folds, 6):
        raise InputError(
            f"Cross-validation needs at least {max(folds, 6)} locations, and the survey has "
            f"{len(survey)}."
        )
    fold_of, fits = spatial_folds(survey.xy, folds), iter(range(1, len(named) * folds + 1))

    def count_a_fit() -> None:
        if progress:
            progress(next(fits), len(named) * folds)

    rows = []
    for name, method in named.items():
        try:
            scores = _scores(method, survey if log is None else log, fold_of, jobs, count_a_fit)
            rows.append({"method": name, "problem": "", **scores})
        except BeamreconError as error:
            rows.append({"method": name, "problem": error.message, "notes": []})
    table = pd.DataFrame(rows, columns=_COLUMNS)
    table["problem"] = pd.Series(
        [row["problem"] for row in rows], dtype=object
    )  # keeps its settings
    return table.sort_values("rmse_db", ignore_index=True)


def _scores(
    method: Estimator,
    data: Survey | NetworkSurvey,
    fold_of: Ints,
    jobs: int | None,
    count_a_fit: Callable[[], None],
) -> dict[str, Any]:
    """One method's columns. Each fold is mapped from the others."""
    parts, notes = [], []
    for fold in np.unique(fold_of):
        held = fold_of == fold
        if isinstance(data, NetworkSurvey):
            network = NetworkEstimator(method, jobs).fit(data.select(~held))
            found = _of_network(network, data, held)
            notes.append(network.notes)
        else:
            with sharing_cores(jobs):
                fitted = copy(method).fit(data.select(~held))
                found = of_each_beam(fitted.map_at(data.positions[held]).as_radio_map(), data, held)
            found = found._replace(deviations=np.hypot(found.deviations, fitted.noise_db))
            notes.append(fitted.notes)
        parts.append(found)
        count_a_fit()
    errors, deviations, losses = map(np.concatenate, zip(*parts, strict=True))
    return {
        "rmse_db": float(np.sqrt(np.mean(errors**2))),
        "beam_loss_db": float(losses.mean()) if len(losses) else np.nan,
        "inside_90": np.mean(np.abs(errors) <= Z_90 * deviations) if method.gives_std else np.nan,
        "notes": notes[0],
    }


def _of_network(fitted: NetworkEstimator, log: NetworkSurvey, held: Bools) -> Errors:
    """A log of the serving cell is scored on its places' means, and any loss on its own rows."""
    found = of_best_power(fitted.map_at(log.positions[held]), log, held)
    if not is_of_serving_cells(log):
        return found
    places = as_served(log.select(held))
    at_places = of_best_power(fitted.map_at(places.positions), places, np.ones(len(places), bool))
    return at_places._replace(losses=found.losses)


def _by_name(methods: list[Estimator]) -> dict[str, Estimator]:
    """A method goes by its name or, if it is listed several times, by its settings."""
    names = [getattr(method, "name", "") for method in methods]
    pairs = zip(names, methods, strict=True)
    return {name if names.count(name) == 1 else repr(method): method for name, method in pairs}
