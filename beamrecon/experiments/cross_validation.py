"""Ranking methods on a user's own survey, where there is no truth to score against."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from beamrecon.arrays import Floats, Ints
from beamrecon.errors import BeamreconError, InputError, require_number
from beamrecon.methods.base import Estimator, Progress
from beamrecon.methods.missing import ceilings, fill_absent_paths, reports_strongest
from beamrecon.scoring import beam_loss, rmse
from beamrecon.survey import Survey
from beamrecon.tables.survey import as_survey
from beamrecon.tiles import label_rows, split

_BLOCKS_PER_FOLD = 3  # at least, so that no fold is one whole side of the area


def spatial_folds(xy: Floats, folds: int) -> Ints:
    """(n,) each location's fold: compact blocks, dealt out in turn."""
    return label_rows(split(xy, -(-len(xy) // (folds * _BLOCKS_PER_FOLD)))) % folds


def compare(
    survey: Any,
    methods: Mapping[str, Estimator] | Iterable[Estimator],
    folds: int = 5,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A row for each method, best first: `rmse_db` and `beam_loss_db` on held-out blocks.

    Only reported values are scored. For reports of the strongest beams the loss is a lower bound,
    and for reports of one beam it is NaN. `notes` holds those of a method's first fit, and
    `problem` the reason if it cannot run.
    """
    named = methods if isinstance(methods, Mapping) else _by_name(list(methods))
    if not all(isinstance(method, Estimator) for method in named.values()):
        raise InputError("methods must be estimators, such as [Kriging(), Knn(k=5)].")
    require_number("--folds", folds, at_least=2, whole=True)
    survey = fill_absent_paths(as_survey(survey).merged(), [])
    if len(survey) < max(folds, 6):
        raise InputError(
            f"Cross-validation needs at least {max(folds, 6)} locations, and the survey has "
            f"{len(survey)}."
        )
    # Every fold is read alike, and mapped over the whole area.
    site = replace(survey.site, area=survey.area)
    survey = replace(survey, site=site, strongest_only=reports_strongest(survey))
    fold_of = spatial_folds(survey.xy, folds)
    rows: list[tuple[str, float, float, list[str], str]] = []
    for done, (name, method) in enumerate(named.items()):
        estimate, notes = np.empty_like(survey.power_db), []
        try:
            for fold in range(folds):
                held = fold_of == fold
                fitted = copy(method).fit(survey.select(~held))
                estimate[held] = fitted.predict(survey.positions[held])
                notes.append(fitted.notes)
                if progress:
                    progress(done * folds + fold + 1, len(named) * folds)
        except BeamreconError as error:
            rows.append((name, np.nan, np.nan, [], str(error)))
        else:
            rows.append(
                (name, rmse(survey.power_db, estimate), _loss(survey, estimate), notes[0], "")
            )
    table = pd.DataFrame(rows, columns=["method", "rmse_db", "beam_loss_db", "notes", "problem"])
    return table.sort_values("rmse_db", ignore_index=True)


def _by_name(methods: list[Estimator]) -> dict[str, Estimator]:
    """A method goes by its name or, if it is listed several times, by its settings."""
    names = [getattr(method, "name", "") for method in methods]
    pairs = zip(names, methods, strict=True)
    return {name if names.count(name) == 1 else repr(method): method for name, method in pairs}


def _loss(survey: Survey, estimate: Floats) -> float:
    missing = np.isnan(survey.power_db)
    if (~missing).sum(axis=1).max() == 1:
        return np.nan
    if not survey.strongest_only:
        # Nothing is known of a missing beam, so the choice is among those measured.
        estimate = np.where(missing, -np.inf, estimate)
    return beam_loss(np.where(missing, ceilings(survey.power_db), survey.power_db), estimate)
