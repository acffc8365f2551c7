"""Ranking methods on a user's own survey, where there is no truth to score against."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from beamrecon.arrays import Floats, Ints
from beamrecon.errors import BeamreconError, InputError, require_number
from beamrecon.methods.base import Estimator, Progress
from beamrecon.methods.missing import reports_strongest
from beamrecon.scoring import beam_loss, rmse
from beamrecon.survey import Survey
from beamrecon.tiles import split

_BLOCKS_PER_FOLD = 3  # at least, so that no fold is one whole side of the area


def spatial_folds(xy: Floats, folds: int) -> Ints:
    """(n,) each location's fold: compact blocks, dealt out in turn."""
    fold = np.empty(len(xy), int)
    for number, rows in enumerate(split(xy, -(-len(xy) // (folds * _BLOCKS_PER_FOLD)))):
        fold[rows] = number % folds
    return fold


def compare(
    survey: Survey,
    methods: Mapping[str, Callable[[], Estimator]],
    folds: int = 5,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A row for each method, best first: `rmse_db` and `beam_loss_db` on held-out blocks.

    Only reported values are scored. A method that cannot run has its reason in `problem`.
    """
    require_number("--folds", folds, at_least=2, whole=True)
    survey = survey.merged()
    if len(survey) < max(folds, 6):
        raise InputError(
            f"Cross-validation needs at least {max(folds, 6)} locations, and the survey has "
            f"{len(survey)}."
        )
    # Every fold is read alike, and mapped over the whole area.
    site = replace(survey.site, area=survey.area)
    survey = replace(survey, site=site, strongest_only=reports_strongest(survey))
    fold_of = spatial_folds(survey.xy, folds)
    rows = []
    for done, (name, make) in enumerate(methods.items()):
        estimate = np.empty_like(survey.power_db)
        try:
            for fold in range(folds):
                held = fold_of == fold
                estimate[held] = make().fit(survey.select(~held)).predict(survey.positions[held])
                if progress:
                    progress(done * folds + fold + 1, len(methods) * folds)
        except BeamreconError as error:
            rows.append((name, np.nan, np.nan, str(error)))
        else:
            rows.append((name, rmse(survey.power_db, estimate), _loss(survey, estimate), ""))
    table = pd.DataFrame(rows, columns=["method", "rmse_db", "beam_loss_db", "problem"])
    return table.sort_values("rmse_db", ignore_index=True)


def _loss(survey: Survey, estimate: Floats) -> float:
    missing = np.isnan(survey.power_db)
    weakest = np.nanmin(survey.power_db, axis=1, keepdims=True)
    if not survey.strongest_only:
        # Nothing is known of a missing beam, so the choice is among those measured.
        estimate = np.where(missing, -np.inf, estimate)
    return beam_loss(np.where(missing, weakest, survey.power_db), estimate)
