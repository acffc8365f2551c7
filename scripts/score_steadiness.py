"""How far the map of `gridless` moves when every value of a survey changes a little.

A site is named as for score_sites.py, but may not be a scenario.
"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import typer
from joblib import Parallel, delayed
from score_sites import split_site

from beamrecon import Gridless
from beamrecon.evaluation.reference_site import keep_strongest
from beamrecon.evaluation.scoring import rmse

_STEP_DB = 0.02


def trial(name: str, size: int, seed: int, route: bool, strongest: int) -> tuple[str, float]:
    """The site, and its map's RMS change in dB."""
    survey, rest = split_site(name, size, seed, route)
    survey = keep_strongest(survey, strongest) if strongest else survey
    step_db = np.random.default_rng(seed).uniform(-_STEP_DB, _STEP_DB, survey.power_db.shape)
    first_db, second_db = (
        Gridless().fit(replace(survey, power_db=own_db)).predict(rest.positions)
        for own_db in (survey.power_db, survey.power_db + step_db)
    )
    return Path(name).name, rmse(first_db, second_db)


def main(
    sites: Annotated[list[str] | None, typer.Argument(help="By default, canyon.")] = None,
    sizes: str = "60,200",
    trials: int = 3,
    seed: int = 0,
    route: Annotated[bool, typer.Option(help="Survey along a drive, with a GPS error.")] = False,
    strongest: Annotated[int, typer.Option(help="Report only this many beams.")] = 0,
    jobs: int = -1,
) -> None:
    """Print the median and the largest RMS change in dB, for a change of up to 0.02 dB."""
    rows = Parallel(jobs)(
        delayed(trial)(name, int(size), seed + number, route, strongest)
        for name in sites or ["canyon"]
        for size in sizes.split(",")
        for number in range(trials)
    )
    changes = pd.DataFrame(rows, columns=["site", "change"]).groupby("site", sort=False)["change"]
    print(changes.agg(["median", "max"]).round(3).to_string())


if __name__ == "__main__":
    typer.run(main)
