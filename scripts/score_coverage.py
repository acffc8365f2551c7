"""Set the probability of coverage against what came true, on networks whose whole map is known.

A network is named as for score_findings.py.
"""

from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import typer
from joblib import Parallel, delayed
from score_findings import GENERATED, known_network, surveyed_rows

from beamrecon import NetworkEstimator

_EDGES = (0, 20, 50, 80, 100)  # per cent, of the probabilities that are counted together
_MOST_POINTS = 2000


def trial(name: str, seed: int, locations: int, route: bool, threshold_db: float) -> pd.DataFrame:
    """Per cents at unsurveyed points: as given, and 100 or 0 as it came true."""
    network, rng = known_network(name, seed), np.random.default_rng(seed)
    rows = surveyed_rows(network, locations, route, seed, rng)
    fitted = NetworkEstimator(jobs=1).fit(network.logged(rows, rng, serving_only=False))
    others = rng.permutation(np.setdiff1d(np.arange(len(network.xy)), rows))[:_MOST_POINTS]
    result = fitted.map_at(network.xy[others], threshold_db)
    is_covered = network.power_db[others].max(axis=(1, 2)) >= threshold_db
    assert result.coverage is not None
    table = pd.DataFrame({"given": 100 * result.coverage, "true": 100.0 * is_covered})
    return table[result.is_surveyed].assign(network=Path(name).name)


def main(
    networks: Annotated[
        list[str] | None, typer.Argument(help="By default, open and traced.")
    ] = None,
    threshold: Annotated[float, typer.Option(help="In dBm.")] = -90,
    locations: int = 200,
    trials: int = 6,
    seed: int = 0,
    route: Annotated[bool, typer.Option(help="Measure along a drive, not all over.")] = False,
    jobs: int = -1,
) -> None:
    """Print the covered share of the surveyed ground, in all and by the chance that was given."""
    table = pd.concat(
        Parallel(jobs)(
            delayed(trial)(name, seed + number, locations, route, threshold)
            for name in networks or GENERATED
            for number in range(trials)
        ),
        ignore_index=True,
    )
    chance = pd.cut(table["given"], _EDGES, include_lowest=True).rename("chance")
    for keys in (["network"], ["network", chance]):
        groups = table.groupby(keys, observed=True)
        print(groups.mean().round(1).assign(points=groups.size()).to_string())


if __name__ == "__main__":
    typer.run(main)
