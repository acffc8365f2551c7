"""Score `gridless` against `kriging` on sites whose whole map is known, and ablate its parts.

A site is `canyon`, a generated site's name such as 5+3, `held-out` for those that no tuning saw,
a scenario's name, or a folder with truth.csv and site.json. A drive with a `pass` column is split
by pass and left as it is. A scenario is surveyed as the paper does, and others get 2 dB of noise.
"""

from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer
from joblib import Parallel, delayed

from beamrecon import (
    Estimator,
    Gridless,
    Kriging,
    Scene,
    Survey,
    read_site,
    read_survey,
    simulate,
    true_map,
)
from beamrecon.evaluation.generated_sites import HELD_OUT_SITES, TUNING_SITES
from beamrecon.evaluation.reference_site import canyon, draw_drive, draw_survey, keep_strongest
from beamrecon.evaluation.scoring import beam_loss, rmse
from beamrecon.experiments.plan import make_plan
from beamrecon.methods.error_bars import Z_90
from beamrecon.methods.gridless.estimator import STAGES

GENERATED = TUNING_SITES | HELD_OUT_SITES
PARTS = [*(component.name for component in Gridless.components), *STAGES]
NOTHING = "nothing"


@dataclass(frozen=True)
class Conditions:
    """How a site is surveyed, and what `gridless` is told. `main` describes each."""

    route: bool
    strongest: int
    buildings: bool
    without: list[str]


def scene_of(name: str) -> Scene | None:
    """The paper's scene, if that is what a name means."""
    is_site = name == "canyon" or name in GENERATED or Path(name).is_dir()
    return None if is_site else make_plan([f"scenario={name}"]).points[0].scene


def whole_map(name: str) -> Survey:
    """The truth of a site that has no passes."""
    if name == "canyon":
        return canyon()
    if name in GENERATED:
        return GENERATED[name].whole_map()
    return read_survey(Path(name, "truth.csv"), Path(name, "site.json"), keep_outliers=True)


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


def trial(name: str, size: int, seed: int, given: Conditions) -> list[dict[str, Any]]:
    """On one survey, the scores of `kriging` and of each ablation. Kriging sees every beam."""
    floor_db = None
    if scene := scene_of(name):
        survey, floor_db = simulate(scene, size / len(scene.cells), seed=seed), scene.floor_db
        rest = Survey(scene.cells, np.maximum(true_map(scene), floor_db))
    else:
        survey, rest = split_site(name, size, seed, given.route)
    site = replace(survey.site, buildings=footprints(name) if given.buildings else None)
    shown = keep_strongest(survey, given.strongest) if given.strongest else survey
    fitted: dict[str, Estimator] = {"kriging": Kriging(floor_db=floor_db).fit(survey)}
    for part in given.without:
        without = [] if part == NOTHING else part.split("+")
        fitted[part] = Gridless(floor_db=floor_db, without=without).fit(shown, site)
    rows = []
    for label, model in fitted.items():
        result = model.map_at(rest.positions)
        assert result.std_db is not None
        power_db = result.power_db if floor_db is None else np.maximum(result.power_db, floor_db)
        rows.append(
            {"without": label, "site": Path(name).name, "locations": size}
            | {"rmse": rmse(rest.power_db, power_db), "loss": beam_loss(rest.power_db, power_db)}
            | {"inside_90": np.mean(np.abs(power_db - rest.power_db) <= Z_90 * result.std_db)}
        )
    return rows


def ratios(table: pd.DataFrame, baseline: pd.DataFrame) -> pd.Series:
    """Geometric means over the sites and sizes. One beam has no beam loss, and is skipped there."""
    errors = ["rmse", "loss"]
    return np.exp(np.log((table[errors] / baseline[errors]).where(baseline[errors] > 0)).mean())


def described(values: pd.Series, form: str) -> str:
    names = {"rmse": "RMSE", "loss": "beam loss"}
    return ", ".join(f"{names[key]} {value:{form}}" for key, value in values.dropna().items())


def main(
    sites: Annotated[list[str] | None, typer.Argument(help="By default, canyon.")] = None,
    sizes: str = "60,200",
    trials: int = 6,
    seed: int = 0,
    route: Annotated[bool, typer.Option(help="Survey along a drive, with a GPS error.")] = False,
    strongest: Annotated[int, typer.Option(help="Report only this many beams.")] = 0,
    buildings: Annotated[bool, typer.Option(help="Give gridless the footprints.")] = False,
    without: Annotated[
        str, typer.Option(help=f"Any of {', '.join(PARTS)}, with commas or joined by +; or each.")
    ] = "",
    jobs: int = -1,
) -> None:
    """Print RMSE and beam loss in dB, and the geometric means of their ratios to kriging's."""
    names = [n for s in sites or ["canyon"] for n in (HELD_OUT_SITES if s == "held-out" else [s])]
    parts = [p for p in PARTS if buildings or not p.startswith("traced")]
    parts = parts if without == "each" else [*filter(None, without.split(","))]
    given = Conditions(route, strongest, buildings, [NOTHING, *parts])
    trial_rows = Parallel(jobs)(
        delayed(trial)(name, int(size), seed + number, given)
        for name in names
        for size in sizes.split(",")
        for number in range(trials)
    )
    table = pd.DataFrame([row for rows in trial_rows for row in rows])
    means = {
        label: own.drop(columns="without").groupby(["site", "locations"], sort=False).mean()
        for label, own in table.groupby("without")
    }
    whole, kriged = means[NOTHING], means["kriging"]
    print(whole.join(kriged.add_prefix("kriging_")).round(2).to_string())
    print(f"Over kriging: {described(ratios(whole, kriged), '.3f')}")
    for part in parts:
        print(f"Without {part}: {described(ratios(means[part], whole) - 1, '+.1%')}")


if __name__ == "__main__":
    typer.run(main)
