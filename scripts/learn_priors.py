"""Learn the level model's priors from measured cells of one beam, and validate them.

Each site is a folder with site.json, and a truth.csv that has a `pass` column. Its data set is its
name up to the first underscore. A data set counts as the root of its number of sites, since they
share a town and a receiver.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer
from joblib import Parallel, delayed
from scipy.cluster.vq import kmeans2
from scipy.optimize import minimize_scalar

from beamrecon import Gridless, Kriging, Site, Survey, read_site
from beamrecon.core.arrays import Floats, weighted_quantile
from beamrecon.methods.error_bars import Z_90
from beamrecon.methods.gridless.mast import Sector
from beamrecon.methods.gridless.one_beam import stated_mast
from beamrecon.methods.level import priors as priors_module
from beamrecon.methods.level.evidence import LevelEvidence
from beamrecon.methods.level.model import LevelModel
from beamrecon.methods.level.priors import LevelPriors, shipped_priors
from beamrecon.methods.level.trend import HARMONICS, NEAR_M, SECTOR, SLOPES
from beamrecon.methods.locating.search import Ground, log_density
from beamrecon.methods.locating.survey import Heard, Locator

SHIPPED = Path(priors_module.__file__).with_name("priors.json")
# Round figures from the literature on shadowing, so that no earlier fit leaks into a validation.
START = LevelPriors(
    source="",
    log_mean=np.log([4, 50, 3, 400, 3.5, 0.5, 1.2, 3]),
    log_covariance=0.6**2 * np.eye(8),
    slope_db=np.array([-25.0, 10.0]),
    harmonics_db=np.array([3.0, 3.0]),
    sector_share=np.array([0.5, 0.3]),
    near_chances=np.full(4, 1 / 4),
    warp_chances=np.full(3, 1 / 3),
    mast_scale=1.0,
    region_scale=2.15,
)
ROUNDS, LOCATIONS = 6, 256  # of expectation-maximisation, and of each site in each round
LEARNING_SEED = 100  # and up; validation takes those from 0
# A few data sets understate how much others may differ, so this share of the start's spread stays.
KEPT_SHARE = 0.2
SURVEYS = (("passes", 60), ("passes", 200), ("districts", 100))
DISTRICTS, MOST_SCORED = 6, 500


@dataclass(frozen=True, eq=False)
class MeasuredCell:
    """A site's whole log, in metres from its mast, and each location's pass."""

    name: str
    whole: Survey
    passes: np.ndarray

    @classmethod
    def read(cls, folder: Path) -> "MeasuredCell":
        table, site = pd.read_csv(folder / "truth.csv"), read_site(folder / "site.json")
        axes = ["lat", "lon"] if "lat" in table else ["x", "y"]
        given = Survey(table[axes], table[["beam_0"]], site, geographic="lat" in table)
        site = replace(site, x=0, y=0, lat=None, lon=None)
        whole = Survey(given.xy - given.source().position, given.power_db, site, cleaned=True)
        return cls(folder.name, whole, table["pass"].to_numpy())

    @property
    def data_set(self) -> str:
        return self.name.partition("_")[0]

    def split(self, kind: str, size: int, seed: int) -> tuple[Survey, Survey]:
        """A survey from half of the passes or of the districts, and locations of the other half."""
        rng, parts = np.random.default_rng(seed), self.passes
        if kind == "districts":
            parts = kmeans2(self.whole.xy, DISTRICTS, minit="++", seed=seed)[1]
        names = rng.permutation(np.unique(parts))
        is_driven = np.isin(parts, names[: len(names) // 2])
        driven, rest = (rng.permutation(np.flatnonzero(own)) for own in (is_driven, ~is_driven))
        return self.whole.select(driven[:size]).merged(), self.whole.select(rest[:MOST_SCORED])


def posterior_of(cell: MeasuredCell, priors: LevelPriors, seed: int) -> dict[str, Any]:
    """The expectation step: what one site says of each parameter, as means and variances."""
    rows = np.random.default_rng(seed).permutation(len(cell.whole))[:LOCATIONS]
    survey = cell.whole.select(rows).merged()
    antenna = Sector.of(survey, "total", learns_antenna=False).learned.antenna
    mast, power_db = stated_mast(antenna, survey.site.facing_deg is not None), survey.power_db[:, 0]
    model = LevelModel(survey.xy, power_db, [mast], priors)
    [(mean, spread, chances)] = model.trends
    squares = mean**2 + spread.diagonal()
    is_aimed = chances[: len(NEAR_M)].sum() if mast.sector_db else 0.0
    return {
        "logs": model.covariance.logs,
        "log_spread": model.likelihood().spread(model.covariance.logs),
        "slope": [mean[SLOPES].sum(), mean[SLOPES].sum() ** 2 + spread[SLOPES, SLOPES].sum()],
        "harmonics": squares[HARMONICS].reshape(2, 2).mean(axis=1),
        "sector": [is_aimed, mean[SECTOR], squares[SECTOR]],
        "near": chances.reshape(-1, len(NEAR_M)).sum(axis=0),
        "warp": LevelEvidence(survey.xy, power_db, priors).warp_chances(mast),
    }


def pooled(found: Sequence[dict[str, Any]], weights: Floats) -> LevelPriors:
    """The maximisation step."""
    mean = {key: np.average([own[key] for own in found], 0, weights) for key in found[0]}
    between = np.cov(np.transpose([own["logs"] for own in found]), aweights=weights, ddof=0)

    def kept(learned: Any, start: Any) -> Any:
        return (1 - KEPT_SHARE) * learned + KEPT_SHARE * start

    def pair(first: float, second: float, start: Floats) -> Floats:
        return np.array([first, np.sqrt(kept(second - first**2, start[1] ** 2))])

    aimed, *sector = mean["sector"]
    return replace(
        START,
        log_mean=mean["logs"],
        log_covariance=kept(between + mean["log_spread"], START.log_covariance),
        slope_db=pair(mean["slope"][0], mean["slope"][1], START.slope_db),
        harmonics_db=np.sqrt(mean["harmonics"]),
        sector_share=(
            pair(sector[0] / aimed, sector[1] / aimed, START.sector_share)
            if aimed
            else START.sector_share
        ),
        near_chances=kept(mean["near"], START.near_chances),
        warp_chances=kept(mean["warp"], START.warp_chances),
    )


def deviations_to_mast(survey: Survey, priors: LevelPriors) -> float:
    """NaN if the survey does not place it."""
    posterior = Locator([Heard.of(survey)], priors).posterior
    return posterior.deviations_to(np.zeros(2)) if posterior.is_placed else np.nan


def learn(cells: Sequence[MeasuredCell], parallel: Parallel) -> LevelPriors:
    sets = [cell.data_set for cell in cells]
    weights, priors = np.array([sets.count(name) ** -0.5 for name in sets]), START
    for seed in range(LEARNING_SEED, LEARNING_SEED + ROUNDS):
        priors = pooled(parallel(delayed(posterior_of)(c, priors, seed) for c in cells), weights)
    seeds = range(LEARNING_SEED, LEARNING_SEED + 2)
    surveys = [cell.split(*kind, seed)[0] for cell in cells for kind in SURVEYS for seed in seeds]
    weights = weights.repeat(len(surveys) // len(cells))
    grounds = [Ground.of(own.xy, own.power_db[:, 0]) for own in surveys]
    offsets = np.array([own.centre / own.radius_m for own in grounds])
    fit = minimize_scalar(
        lambda s: -weights @ log_density(offsets, 0 * offsets[0], s), bounds=(0.1, 5)
    )
    priors = replace(priors, mast_scale=float(fit.x))
    for _ in range(2):  # the scale decides which masts count as placed
        misses = np.array(parallel(delayed(deviations_to_mast)(own, priors) for own in surveys))
        is_placed = ~np.isnan(misses)
        scale = weighted_quantile(misses[is_placed], weights[is_placed], 0.9)
        priors = replace(priors, region_scale=scale)
    counts = ", ".join(f"{name} ({sets.count(name)})" for name in sorted(set(sets)))
    return replace(priors, source=f"{len(cells)} measured cells: {counts}")


@dataclass(kw_only=True)
class WithPriors(Gridless):
    priors: LevelPriors = START

    @property
    def _level_priors(self) -> LevelPriors:
        return self.priors


def scores(cell: MeasuredCell, kind: str, size: int, seed: int, priors: LevelPriors) -> list[dict]:
    """With the mast and without, on one survey."""
    survey, rest = cell.split(kind, size, seed)
    kriged = np.sqrt(np.mean((Kriging().fit(survey).predict(rest.positions) - rest.power_db) ** 2))
    rows = []
    for mast, site in (("given", survey.site), ("unknown", Site())):
        model = WithPriors(priors=priors).fit(survey, site)
        result, found = model.map_at(rest.positions), model.placement
        assert result.std_db is not None and found is not None
        errors, posterior = result.power_db - rest.power_db, found.posterior
        row: dict[str, Any] = {
            "survey": kind,
            "mast": mast,
            "data set": cell.data_set,
            "site": cell.name,
        }
        row |= {"size": size, "rmse": np.sqrt(np.mean(errors**2)), "kriging": kriged}
        row |= {"bias": errors.mean(), "inside_90": np.mean(abs(errors) <= Z_90 * result.std_db)}
        row["placed"] = float(posterior.is_placed)
        if posterior.is_placed:
            row["mast_inside"] = float(posterior.deviations_to(np.zeros(2)) <= priors.region_scale)
            row["mast_error_m"] = float(np.hypot(*posterior.mean))
        rows.append(row)
    return rows


def validate(
    cells: Sequence[MeasuredCell], trials: int, leaves_out: bool, parallel: Parallel
) -> None:
    """Score each data set with the priors of the others, or else with those that ship."""
    rows = []
    for name in sorted({cell.data_set for cell in cells}):
        others = [cell for cell in cells if cell.data_set != name]
        priors = learn(others, parallel) if leaves_out else shipped_priors()
        rows += parallel(
            delayed(scores)(cell, *kind, seed, priors)
            for cell in cells
            if cell.data_set == name
            for kind in SURVEYS
            for seed in range(trials)
        )
    table = pd.DataFrame([row for own in rows for row in own])
    keys = ["survey", "mast", "data set", "site", "size"]
    means = table.groupby(keys).mean()
    means["log_ratio"] = np.log(means["rmse"] / means["kriging"])
    ratios = means.reset_index().pivot_table("log_ratio", keys[:2], "data set", margins=True)
    print("RMSE over kriging's:\n" + np.exp(ratios[:-1]).round(3).to_string())
    print(means.groupby(keys[:2])[["bias", "inside_90"]].mean().round(2).to_string())
    masts = table[table["mast"] == "unknown"]
    how = {"placed": "mean", "mast_inside": "mean", "mast_error_m": "median"}
    for key in ("data set", "survey"):
        print(masts.groupby(key).agg(how).round(2).to_string())


def main(
    sites: list[Path],
    out: Annotated[Path, typer.Option(help="By default, the priors that ship.")] = SHIPPED,
    validation: Annotated[
        int, typer.Option(help="Write nothing, but leave out each data set, on so many surveys.")
    ] = 0,
    shipped: Annotated[bool, typer.Option(help="Validate the priors that ship instead.")] = False,
    jobs: int = -1,
) -> None:
    """Fit the priors to these sites, and write them."""
    cells = [MeasuredCell.read(folder) for folder in sites]
    with Parallel(jobs) as parallel:
        if validation:
            return validate(cells, validation, not shipped, parallel)
        values = asdict(learn(cells, parallel))
    plain = {k: v if isinstance(v, str) else np.round(v, 4).tolist() for k, v in values.items()}
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in plain.items()]
    out.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    return print(f"Wrote {out}, from {values['source']}.")


if __name__ == "__main__":
    typer.run(main)
