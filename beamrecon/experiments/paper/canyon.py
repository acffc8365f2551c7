"""Every method on the ray-traced example site, against the size of the survey."""

import hashlib
from itertools import product
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from beamrecon.core.catalogue import method_class
from beamrecon.core.survey import Survey
from beamrecon.core.workers import results_of
from beamrecon.evaluation.reference_site import canyon, draw_survey
from beamrecon.evaluation.scoring import beam_loss, rmse
from beamrecon.experiments.cache import TrialCache, cache_key
from beamrecon.experiments.environment import is_shipped
from beamrecon.experiments.paper.study import BEYOND_THE_PAPER, BEYOND_TRIALS, PAPER_METHODS
from beamrecon.experiments.summary import summarise
from beamrecon.experiments.user_code import watch_imports

SCORES = ("rmse_db", "beam_loss_db")
_SIZES = (25, 50, 100, 200, 400)


def by_size(cache: Path, trials: int, jobs: int) -> pd.DataFrame:
    """The mean and interval of each method at each size. Finished trials are reused."""
    whole, trials = canyon(), min(trials, BEYOND_TRIALS)
    saved = {}
    for method, size in product(PAPER_METHODS + BEYOND_THE_PAPER, _SIZES):
        estimator = method_class(method)
        key = cache_key(estimator, ["canyon", _digest(whole), method, size])
        saved[method, size] = TrialCache(cache / key)
        saved[method, size].discard_if_stale(estimator)
    pending = [(each, whole, *run, trials) for run, each in saved.items() if each.pending(trials)]
    results_of(_run, tqdm(pending, unit="point", leave=False, disable=None), jobs)
    rows = [
        {"curve": method, "locations": size} | (each.read(trial) or {})
        for (method, size), each in saved.items()
        for trial in range(trials)
    ]
    return summarise(pd.DataFrame(rows), ["curve", "locations"], SCORES)


def _digest(whole: Survey) -> str:
    """Of the example's data, which is not code and so not in the fingerprint."""
    content = whole.xy.tobytes() + whole.power_db.tobytes() + repr(whole.site).encode()
    return hashlib.sha256(content).hexdigest()


def _run(saved: TrialCache, whole: Survey, method: str, size: int, trials: int) -> None:
    estimator = method_class(method)
    if not is_shipped(estimator):
        watch_imports()
    for trial in saved.pending(trials):
        survey, rest = draw_survey(whole, size, seed=trial)
        with threadpool_limits(1):
            estimate = estimator().fit(survey).predict(rest.positions)
        scores = rmse(rest.power_db, estimate), beam_loss(rest.power_db, estimate)
        saved.write(trial, dict(zip(SCORES, scores, strict=True)), estimator)
