"""Ranking methods on a user's own survey, where there is no truth to score against."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from beamrecon.cleaning import clean_survey
from beamrecon.core.arrays import Floats, Ints
from beamrecon.core.conversion import as_survey
from beamrecon.core.errors import BeamreconError, InputError, require_number
from beamrecon.core.survey import Survey
from beamrecon.evaluation.scoring import beam_loss, rmse
from beamrecon.methods.base import Estimator, Progress
from beamrecon.methods.missing import fill_absent_paths, reports_strongest, upper_bounds
from beamrecon.numerics.tiles import label_rows, split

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
    require_number("folds", folds, at_least=2, whole=True)
    survey = fill_absent_paths(clean_survey(as_survey(survey), []).merged(), [])
    if len(survey) < max(folds, 6):
        raise InputError(
            f"Cross-validation needs at least {max(folds, 6)} locations, and the survey has "
            f"{len(survey)}."
        )
    # Every fold is read alike, and mapped over the whole area.
    survey = replace(survey.with_fixed_area(), strongest_only=reports_strongest(survey))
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
            rows.append((name, np.nan, np.nan, [], error.message))
        else:
            rows.append(
                (name, rmse(survey.power_db, estimate), _loss(survey, estimate), notes[0], "")
            )
    table = pd.DataFrame(rows, columns=["method", "rmse_db", "beam_loss_db", "notes", "problem"])
    table["problem"] = pd.Series([row[-1] for row in rows], dtype=object)  # keeps its settings
    return table.sort_values("rmse_db", ignore_index=True)


def _by_name(methods: list[Estimator]) -> dict[str, Estimator]:
    """A method goes by its name or, if it is listed several times, by its settings."""
    names = [getattr(method, "name", "") for method in methods]
    pairs = zip(names, methods, strict=True)
    return {name if names.count(name) == 1 else repr(method): method for name, method in pairs}


def _loss(survey: Survey, estimate: Floats) -> float:
    heard = ~np.isnan(survey.power_db)
    if heard.sum(axis=1).max() == 1:
        return np.nan
    bound_db = upper_bounds(survey, survey.power_db, bool(survey.strongest_only))
    # Nothing is known of a missing beam without a bound, so the choice is among the others.
    at_most_db = np.where(heard, survey.power_db, np.where(np.isinf(bound_db), -np.inf, bound_db))
    rows = heard.any(axis=1)
    return beam_loss(at_most_db[rows], np.where(np.isinf(at_most_db), -np.inf, estimate)[rows])
