"""Score `gridless` against `kriging` on sites whose whole map is known, and ablate its parts.

A site is a folder with truth.csv and site.json, or a scenario's name. By default it is the example
canyon. A drive with a `pass` column is split by pass and left as it is; others get 2 dB of noise.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Annotated, Any
from unittest.mock import patch

import numpy as np
import pandas as pd
import typer
from joblib import Parallel, delayed
from scipy.stats import spearmanr

from beamrecon import Gridless, Kriging, Survey, read_site, read_survey, true_map
from beamrecon.evaluation.reference_site import canyon, draw_survey, keep_strongest
from beamrecon.evaluation.scoring import beam_loss, rmse
from beamrecon.experiments.plan import make_plan
from beamrecon.methods.gridless import path_model
from beamrecon.methods.gridless.blend import Blend
from beamrecon.methods.gridless.walls import Reflections


def without_experts(*experts: int) -> AbstractContextManager[Any]:
    """Make some of the blended predictions so bad in cross-validation that they get no weight."""

    def blend(held_out: Any, measured: Any, favoured: Any) -> Blend:
        held_out = held_out.copy()
        held_out[list(experts)] += np.random.default_rng(0).normal(0, 1e4, held_out.shape[1:])
        return Blend(held_out, measured, favoured)

    return patch.object(path_model, "Blend", blend)


ABLATIONS: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "nothing": nullcontext,
    "walls": lambda: patch.object(path_model, "find_reflections", lambda *_: Reflections.none()),
    "arrivals": lambda: without_experts(0, 1),
    "shadows": lambda: without_experts(1),
    "trend": lambda: without_experts(2, 3),
    "kriging": lambda: without_experts(4),
}


def split_site(folder: Path | None, size: int, seed: int) -> tuple[Survey, Survey]:
    """A survey, and the locations to score."""
    if folder is None:
        return draw_survey(canyon(), size, seed)
    if not folder.is_dir():
        scene = make_plan([f"scenario={folder}"]).points[0].scene
        power_db = np.maximum(true_map(scene), scene.floor_db)
        return draw_survey(Survey(scene.cells, power_db, scene.site), size, seed)
    table, site = pd.read_csv(folder / "truth.csv"), read_site(folder / "site.json")
    if "pass" not in table:
        return draw_survey(read_survey(table, site), size, seed)
    passes = np.random.default_rng(seed).permutation(table["pass"].unique())
    driven = table["pass"].isin(passes[: len(passes) // 2])
    return draw_survey(read_survey(table[driven], site), size, seed, 0)[0], read_survey(
        table[~driven], site
    )


def trial(
    folder: Path | None, size: int, seed: int, strongest: int, without: str
) -> dict[str, Any]:
    """Both methods' scores on one survey. Kriging always sees every beam."""
    survey, rest = split_site(folder, size, seed)
    with ABLATIONS[without]():
        result = (
            Gridless()
            .fit(keep_strongest(survey, strongest) if strongest else survey)
            .map_at(rest.positions)
        )
    kriged = Kriging().fit(survey).predict(rest.positions)
    assert result.std_db is not None
    error = np.abs(result.power_db - rest.power_db)
    return {
        "site": folder.name if folder else "canyon",
        "locations": size,
        "rmse": rmse(rest.power_db, result.power_db),
        "kriging_rmse": rmse(rest.power_db, kriged),
        "loss": beam_loss(rest.power_db, result.power_db),
        "kriging_loss": beam_loss(rest.power_db, kriged),
        "inside_90": np.mean(error <= 1.645 * result.std_db),
        "std_rank": spearmanr(error.ravel(), result.std_db.ravel()).statistic,
    }


def main(
    sites: Annotated[list[Path] | None, typer.Argument()] = None,
    sizes: str = "60,200",
    trials: int = 6,
    seed: int = 0,
    strongest: Annotated[int, typer.Option(help="Report only this many beams.")] = 0,
    without: Annotated[str, typer.Option(help=f"Some of {', '.join(ABLATIONS)}.")] = "nothing",
) -> None:
    """Print RMSE and beam loss in dB, and the geometric means of their ratios to kriging's."""
    folders: list[Path | None] = [*sites] if sites else [None]
    for part in without.split(","):
        rows = Parallel(-1)(
            delayed(trial)(folder, int(size), seed + number, strongest, part)
            for folder in folders
            for size in sizes.split(",")
            for number in range(trials)
        )
        table = pd.DataFrame(rows).groupby(["site", "locations"], sort=False).mean()
        ratios = [np.exp(np.log(table[s] / table[f"kriging_{s}"]).mean()) for s in ("rmse", "loss")]
        print(table.round(2).to_string())
        print(f"Without {part}: RMSE ratio {ratios[0]:.3f}, loss ratio {ratios[1]:.3f}\n")


if __name__ == "__main__":
    typer.run(main)
