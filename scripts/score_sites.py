"""Score `gridless` against `kriging` on sites whose whole map is known, and ablate its parts.

A site is `canyon`, a generated site's name such as 5+3, `held-out` for those that no tuning saw,
a scenario's name, or a folder with truth.csv and site.json. A drive with a `pass` column is split
by pass and left as it is; others get 2 dB of noise.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any
from unittest.mock import patch

import numpy as np
import pandas as pd
import typer
from joblib import Parallel, delayed

from beamrecon import Gridless, Kriging, Survey, read_site, read_survey, true_map
from beamrecon.evaluation.generated_sites import HELD_OUT_SITES, TUNING_SITES
from beamrecon.evaluation.reference_site import canyon, draw_drive, draw_survey, keep_strongest
from beamrecon.evaluation.scoring import beam_loss, rmse
from beamrecon.experiments.plan import make_plan
from beamrecon.methods.error_bars import Z_90
from beamrecon.methods.gridless import blend, similar_locations
from beamrecon.methods.gridless.walls import Reflections

GENERATED = TUNING_SITES | HELD_OUT_SITES


def without_rivals(levels: Sequence[int], shapes: Sequence[int]) -> AbstractContextManager[Any]:
    """Give some of the blended predictions no weight, by their places in `blend`."""
    solve = blend.convex_weights

    def weights(errors: list[Any], counts: Any, favoured: Any, prior: float) -> Any:
        kept = np.ones(len(favoured), bool)
        kept[list(levels if len(favoured) < 8 else shapes)] = False
        found, start = np.zeros(len(kept)), favoured[kept] + 1e-3
        found[kept] = solve([e[kept] for e in errors], counts, start / start.sum(), prior)
        return found

    return patch.object(blend, "convex_weights", weights)


ABLATIONS: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "nothing": nullcontext,
    "walls": lambda: patch.object(
        similar_locations, "find_reflections", lambda *_: Reflections.none()
    ),
    "arrivals": lambda: without_rivals([0, 1], [0, 1, 2]),
    "shadows": lambda: without_rivals([1], [1]),
    "trend": lambda: without_rivals([2, 3], [3, 4, 5]),
    "kriging": lambda: without_rivals([4, 5], [5, 6, 7]),
}


@dataclass(frozen=True)
class Conditions:
    """How a site is surveyed, and what `gridless` is told. `main` describes each."""

    route: bool
    strongest: int
    buildings: bool
    without: str


def whole_map(name: str) -> Survey:
    """The truth of a site that has no passes."""
    if name == "canyon":
        return canyon()
    if name in GENERATED:
        return GENERATED[name].whole_map()
    if Path(name).is_dir():
        return read_survey(Path(name, "truth.csv"), Path(name, "site.json"), keep_outliers=True)
    scene = make_plan([f"scenario={name}"]).points[0].scene
    return Survey(scene.cells, np.maximum(true_map(scene), scene.floor_db), scene.site)


def footprints(name: str) -> Any:
    if name in GENERATED:
        return GENERATED[name].streets.footprints
    return (files("beamrecon.examples") if name == "canyon" else Path(name)) / "buildings.geojson"


def split_site(name: str, size: int, seed: int, route: bool) -> tuple[Survey, Survey]:
    """A survey, and the locations to score."""
    truth = Path(name, "truth.csv")
    if not truth.exists() or "pass" not in (table := pd.read_csv(truth)):
        return (draw_drive if route else draw_survey)(whole_map(name), size, seed)
    site = read_site(Path(name, "site.json"))
    passes = np.random.default_rng(seed).permutation(table["pass"].unique())
    driven = table["pass"].isin(passes[: len(passes) // 2])
    survey, rest = (read_survey(table[rows], site) for rows in (driven, ~driven))
    return draw_survey(survey, size, seed, 0)[0], rest


def trial(name: str, size: int, seed: int, given: Conditions) -> dict[str, Any]:
    """Both methods' scores on one survey. Kriging always sees every beam."""
    survey, rest = split_site(name, size, seed, given.route)
    site = replace(survey.site, buildings=footprints(name) if given.buildings else None)
    with ABLATIONS[given.without]():
        shown = keep_strongest(survey, given.strongest) if given.strongest else survey
        result = Gridless().fit(shown, site).map_at(rest.positions)
    kriged = Kriging().fit(survey).map_at(rest.positions)
    row: dict[str, Any] = {"site": Path(name).name, "locations": size}
    for prefix, made in (("", result), ("kriging_", kriged)):
        assert made.std_db is not None
        is_inside = np.abs(made.power_db - rest.power_db) <= Z_90 * made.std_db
        row[f"{prefix}rmse"] = rmse(rest.power_db, made.power_db)
        row[f"{prefix}loss"] = beam_loss(rest.power_db, made.power_db)
        row[f"{prefix}inside_90"] = is_inside.mean()
    return row


def main(
    sites: Annotated[list[str] | None, typer.Argument(help="By default, canyon.")] = None,
    sizes: str = "60,200",
    trials: int = 6,
    seed: int = 0,
    route: Annotated[bool, typer.Option(help="Survey along a drive, with a GPS error.")] = False,
    strongest: Annotated[int, typer.Option(help="Report only this many beams.")] = 0,
    buildings: Annotated[bool, typer.Option(help="Give gridless the footprints.")] = False,
    without: Annotated[str, typer.Option(help=f"Some of {', '.join(ABLATIONS)}.")] = "nothing",
    jobs: int = -1,
) -> None:
    """Print RMSE and beam loss in dB, and the geometric means of their ratios to kriging's."""
    names = [n for s in sites or ["canyon"] for n in (HELD_OUT_SITES if s == "held-out" else [s])]
    for part in without.split(","):
        given = Conditions(route, strongest, buildings, part)
        rows = Parallel(jobs)(
            delayed(trial)(name, int(size), seed + number, given)
            for name in names
            for size in sizes.split(",")
            for number in range(trials)
        )
        table = pd.DataFrame(rows).groupby(["site", "locations"], sort=False).mean()
        ratios = [np.exp(np.log(table[s] / table[f"kriging_{s}"]).mean()) for s in ("rmse", "loss")]
        print(table.round(2).to_string())
        print(f"Without {part}: RMSE ratio {ratios[0]:.3f}, loss ratio {ratios[1]:.3f}\n")


if __name__ == "__main__":
    typer.run(main)
