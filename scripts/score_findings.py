"""How often a fault that is planted in a network's table is found, and a true table is faulted.

A network is `open` or `traced`, which are generated anew for every few runs, or a folder with
cells.csv and a truth.csv of lat, lon and a column cell_C_beam_N for each beam.
"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer
from joblib import Parallel, delayed
from scipy.spatial import KDTree

from beamrecon import Frame, NetworkEstimator, NetworkSurvey, Survey, read_cells
from beamrecon.core.arrays import Ints
from beamrecon.core.finding import NOT_HEARD
from beamrecon.evaluation.planted_faults import FAULTS, KnownNetwork, with_fault
from beamrecon.evaluation.reference_site import draw_drive
from beamrecon.findings.listing import not_heard
from beamrecon.methods.table_check.masts import listed_masts, mended

GENERATED = {"open": KnownNetwork.open_town, "traced": KnownNetwork.traced_town}
TRUE_TABLE = "true table"
_RUNS_A_NETWORK = 5
_WEAKEST_DBM = -100.0  # that the scanner hears, in a folder's network


def known_network(name: str, seed: int) -> KnownNetwork:
    if name in GENERATED:
        return GENERATED[name](seed)
    truth, cells = pd.read_csv(Path(name, "truth.csv")), read_cells(Path(name, "cells.csv"))
    frame = Frame(cells[0].site.position(geographic=True))
    for place, cell in enumerate(cells):
        x, y = frame.to_metres(np.array([cell.site.lat, cell.site.lon]))
        cells[place] = replace(cell, site=replace(cell.site, lat=None, lon=None, x=x, y=y))
    power_db = np.stack([truth.filter(regex=f"^cell_{cell.id}_") for cell in cells], axis=1)
    xy = frame.to_metres(truth[["lat", "lon"]])
    return KnownNetwork(tuple(cells), xy, power_db, _WEAKEST_DBM)


def surveyed_rows(
    network: KnownNetwork, locations: int, route: bool, seed: int, rng: np.random.Generator
) -> Ints:
    """Which of its points a log has: any, or those along a drive."""
    rows = rng.permutation(len(network.xy))[:locations]
    if route:
        drive = draw_drive(Survey(network.xy, network.power_db[:, 0]), locations, seed)[0]
        rows = KDTree(network.xy).query(drive.xy)[1]
    return rows


def findings(log: NetworkSurvey, whole: bool) -> list[tuple[str, set[str]]]:
    """Of the table. Without the `whole` fit, a mast with one sector heard is not judged."""
    if whole:
        found = [*NetworkEstimator(jobs=1).fit(log).map_at(log.positions[:1]).table_findings]
    else:
        checked = [mast.check() for mast in listed_masts(log, log.serving_only)]
        found = [own for mast in checked for own in mast.findings(log.cells)]
        found += not_heard(mended(log, checked))
    return [(own.kind, set(own.cells)) for own in found]


def runs(name: str, seeds: range, locations: int, route: bool, whole: bool) -> list[dict[str, Any]]:
    """On one network, each fault and the true table, with both kinds of log."""
    network, results = known_network(name, seeds[0]), []
    for seed, serving_only in ((seed, kind) for seed in seeds for kind in (False, True)):
        rng = np.random.default_rng(seed)
        rows = surveyed_rows(network, locations, route, seed, rng)
        log, (darkened, silent) = (
            network.logged(rows, rng, serving_only),
            network.without_a_cell(rng),
        )
        cases = {kind: with_fault(log, kind, rng) for kind in FAULTS}
        cases[NOT_HEARD] = darkened.logged(rows, rng, serving_only), silent
        result: dict[str, Any] = {"network": Path(name).name}
        result["log"] = "serving" if serving_only else "scanner"
        for kind, (faulty, cells) in cases.items():
            heard = {faulty.cells[place].id for place in faulty.cell}
            # A mast that is misplaced is named by those of its cells that were heard.
            expected = kind, cells & heard if kind == FAULTS[-1] else cells
            result[kind] = findings(faulty, whole) == [expected]
        results.append(result | {TRUE_TABLE: bool(findings(log, whole))})
    return results


def main(
    networks: Annotated[
        list[str] | None, typer.Argument(help="By default, open and traced.")
    ] = None,
    locations: int = 250,
    trials: int = 60,
    seed: int = 0,
    route: Annotated[bool, typer.Option(help="Measure along a drive, not all over.")] = False,
    whole: Annotated[bool, typer.Option(help="Fit the whole map too, which is slow.")] = False,
    jobs: int = -1,
) -> None:
    """Print the per cent of runs that name just the planted fault, and that fault a true table."""
    seeds = range(seed, seed + trials)
    results = Parallel(jobs)(
        delayed(runs)(name, seeds[first : first + _RUNS_A_NETWORK], locations, route, whole)
        for name in networks or GENERATED
        for first in range(0, trials, _RUNS_A_NETWORK)
    )
    table = pd.DataFrame([row for rows in results for row in rows])
    print((100 * table.groupby(["network", "log"], sort=False).mean()).round(1).to_string())


if __name__ == "__main__":
    typer.run(main)
