"""Every method on the ray-traced example site, against the size of the survey."""

import json
from itertools import product
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from beamrecon.core.catalogue import method_class
from beamrecon.core.survey import Survey
from beamrecon.evaluation.reference_site import canyon, draw_survey
from beamrecon.evaluation.scoring import beam_loss, rmse
from beamrecon.experiments.environment import fingerprint
from beamrecon.experiments.paper.study import BEYOND_THE_PAPER, BEYOND_TRIALS, PAPER_METHODS
from beamrecon.experiments.summary import summarise
from beamrecon.experiments.workers import run_each
from beamrecon.writers.atomic import write_text

SCORES = ("rmse_db", "beam_loss_db")
_SIZES = (25, 50, 100, 200, 400)


def by_size(cache: Path, trials: int, jobs: int) -> pd.DataFrame:
    """The mean and interval of each method at each size. Finished trials are reused."""
    runs = product(PAPER_METHODS + BEYOND_THE_PAPER, _SIZES, range(min(trials, BEYOND_TRIALS)))
    paths = {
        (method, size, trial): cache
        / f"canyon-{fingerprint(method_class(method))[:16]}"
        / f"{size}-{trial}.json"
        for method, size, trial in runs
    }
    whole = canyon()
    pending = [(path, whole, *run) for run, path in paths.items() if not path.exists()]
    run_each(_run, tqdm(pending, unit="trial", leave=False, disable=None), jobs)
    rows = [
        {"curve": method, "locations": size} | json.loads(path.read_bytes())
        for (method, size, _), path in paths.items()
    ]
    return summarise(pd.DataFrame(rows), ["curve", "locations"], SCORES)


def _run(path: Path, whole: Survey, method: str, size: int, trial: int) -> None:
    survey, rest = draw_survey(whole, size, seed=trial)
    with threadpool_limits(1):
        estimate = method_class(method)().fit(survey).predict(rest.positions)
    scores = rmse(rest.power_db, estimate), beam_loss(rest.power_db, estimate)
    write_text(path, json.dumps(dict(zip(SCORES, scores, strict=True))))
