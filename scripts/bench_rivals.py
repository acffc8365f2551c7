"""Benchmarks against other tools' kriging, with the accuracy of each beside its time."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter

import pandas as pd
import rivals
from measure import of_function
from scipy.stats import gmean
from score_sites import split_site
from verdicts import Targets
from workloads import SQUARE, total_power

from beamrecon import Gridless, Kriging, Survey, true_map
from beamrecon.core.arrays import Floats
from beamrecon.evaluation.scoring import beam_loss, rmse

_SMALL_SAMPLE = 250


def gaussian_process(targets: Targets) -> None:
    """2,000 locations, 46 beams and 10,000 points: fit and predict, without variances."""
    survey, cells, truth = total_power(SQUARE, 2000), SQUARE.cells, true_map(SQUARE)
    given = survey.xy, survey.power_db, cells
    fair = f"scikit-learn, its likelihood on {rivals.EQUAL_SAMPLE} locations"
    tools: dict[str, Callable[[], Floats]] = {
        "kriging": lambda: Kriging().fit(survey).predict(cells),
        "gridless": lambda: Gridless().fit(survey).predict(cells),
        fair: partial(rivals.scikit_learn, *given),
        f"scikit-learn, on {_SMALL_SAMPLE}": partial(rivals.scikit_learn, *given, _SMALL_SAMPLE),
        "An exact Cholesky solve, given its kernel": partial(
            rivals.exact_solve, *given, rivals.fitted_kernel(*given[:2])
        ),
    }
    costs = {name: of_function(work, 3) for name, work in tools.items()}
    for name, work in tools.items():
        ratio = costs[name].seconds / costs["kriging"].seconds
        print(f"{name}: {costs[name]}, {ratio:.1f}x kriging's, RMSE {rmse(truth, work()):.2f} dB")
    targets.faster("kriging", costs["kriging"], fair, costs[fair], 3)


def geostatistics(targets: Targets) -> None:
    """Three surveys of each size on the canyon, or on the `SITES` that score_sites.py takes."""
    tools: dict[str, Callable[[Survey, Survey], Floats]] = {
        "scikit-learn": partial(_on_arrays, rivals.scikit_learn),
        "PyKrige": partial(_on_arrays, rivals.pykrige),
        "GSTools": partial(_on_arrays, rivals.gstools),
        "kriging": lambda survey, rest: Kriging().fit(survey).predict(rest.positions),
        "gridless": lambda survey, rest: Gridless().fit(survey).predict(rest.positions),
    }
    rows: list[tuple[object, ...]] = []
    for site in os.environ.get("SITES", "canyon").split():
        for size, seed in ((size, seed) for size in (60, 200) for seed in range(3)):
            survey, rest = split_site(site, size, seed, route=False)
            for name, tool in tools.items():
                if len(rows) < len(tools):
                    tool(survey, rest)  # so that its imports are not timed
                start, estimate = perf_counter(), tool(survey, rest)
                scores = rmse(rest.power_db, estimate), beam_loss(rest.power_db, estimate)
                rows.append((Path(site).name, size, name, perf_counter() - start, *scores))
    table = pd.DataFrame(rows, columns=["site", "locations", "tool", "seconds", "rmse", "loss"])
    means = table.groupby(["tool", "site", "locations"], sort=False).mean()
    print(means.groupby(["site", "tool"], sort=False).mean().round(2).to_string())
    ratios = means / means.loc["scikit-learn"]
    print("As ratios to scikit-learn's, in geometric means:")
    overall = ratios.groupby("tool", sort=False).agg(lambda column: gmean(column.dropna()))
    print(overall.round(2).to_string())
    best = overall["rmse"].drop("gridless").min()
    ratio = overall.loc["gridless", "rmse"] / best
    print("  =>", targets.judged(f"gridless has {ratio:.2f}x the best other RMSE", "1x", ratio < 1))


def _on_arrays(
    rival: Callable[[Floats, Floats, Floats], Floats], survey: Survey, rest: Survey
) -> Floats:
    return rival(survey.xy, survey.power_db, survey.frame.to_metres(rest.positions))
