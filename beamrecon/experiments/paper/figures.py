"""The list of figures, numbered as in the paper, and the command that makes them all."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from tqdm import tqdm

from beamrecon.core.errors import InputError, require_jobs, require_number
from beamrecon.core.messages import Setting
from beamrecon.experiments.cache import clear_cache
from beamrecon.experiments.paper import canyon, pictures, sharing
from beamrecon.experiments.paper.claims import (
    SHARING_MARGIN,
    claim_curves,
    claims_page,
    measure_claims,
)
from beamrecon.experiments.paper.study import (
    BEYOND_THE_PAPER,
    PAPER_METHODS,
    Curve,
    Study,
    constraint_curves,
    method_curves,
    sharing_curves,
)
from beamrecon.experiments.summary import summarise
from beamrecon.plots.curves import draw_curves, draw_side_by_side
from beamrecon.plots.style import save_figure
from beamrecon.writers.atomic import require_writable_folder, staging, write_text
from beamrecon.writers.scores import write_table

_DIGITS = 5
_BEYOND_LABELS = {name: f"{name} (beyond the paper)" for name in BEYOND_THE_PAPER}


@dataclass(frozen=True)
class Picture:
    """A figure drawn from one scene or one trial."""

    name: str
    caption: str
    draw: Callable[[], Figure]


@dataclass(frozen=True)
class Chart:
    """A figure drawn from the CSV of the same name, which summarises its curves."""

    name: str
    caption: str
    curves: list[Curve]
    legend: Mapping[str, str] = field(default_factory=dict)

    @property
    def beyond_the_paper(self) -> bool:
        """Whether some curves are of methods that the paper does not have."""
        return any(curve.method in BEYOND_THE_PAPER for curve in self.curves)

    def summary(self, study: Study) -> pd.DataFrame:
        """The mean and interval at each step of each curve."""
        first = self.curves[0]
        trials = pd.concat([study.trials(curve) for curve in self.curves])
        return summarise(trials, ["curve", first.x], [first.score])

    def draw(self, summary: pd.DataFrame) -> Figure:
        """The chart of a summary. Methods beyond the paper would stretch the axis, so go apart."""
        first, legend = self.curves[0], _BEYOND_LABELS | dict(self.legend)
        beyond = summary["curve"].isin(BEYOND_THE_PAPER)
        title = f"{first.scenario}: {summary['trials'].max()} trials"
        if not self.beyond_the_paper:
            return draw_curves(summary, first.x, [first.score], title, legend)
        with_proposed = summary[beyond | (summary["curve"] == first.name)]
        panels = {
            f"(a) The paper's methods on {title}": summary[~beyond],
            f"(b) Beyond the paper: {summary['trials'].min()} trials": with_proposed,
        }
        return draw_side_by_side(panels, first.x, first.score, legend)


@dataclass(frozen=True)
class CanyonChart:
    """Every method on the example site, also drawn from its CSV."""

    name: str
    caption: str

    def draw(self, summary: pd.DataFrame) -> Figure:
        """RMSE and beam loss against the size of the survey."""
        title = f"canyon: {summary['trials'].min()} trials"
        return draw_curves(summary, "locations", canyon.SCORES, title, _BEYOND_LABELS)


@dataclass(frozen=True)
class SharingChart:
    """The gain from sharing G against the Toeplitz weight, also drawn from its CSV."""

    name: str
    caption: str

    def draw(self, measured: pd.DataFrame) -> Figure:
        """The gain beside the error that it leaves, since a light weight raises both."""
        title = f"reflect, G shared: {measured['trials'].min()} trials"
        scores, claimed = ["sharing_gain", "nmse_reflected"], {"sharing_gain": 100 * SHARING_MARGIN}
        return draw_curves(sharing.chart_data(measured), "toeplitz", scores, title, claimed=claimed)


def _nmse(name: str, scenario: str) -> Chart:
    curves = method_curves(scenario, PAPER_METHODS + BEYOND_THE_PAPER)
    caption = (
        f"NMSE of the whole map against the sampling ratio, on `{scenario}`: (a) the paper's four "
        "methods, and (b) `proposed` beside two that the paper does not have."
    )
    return Chart(name, caption, curves)


def _maps(name: str, scenario: str, path: str | None = None) -> Picture:
    caption = f"One beam of the {path or 'whole'} map on `{scenario}`, at a sampling ratio of 0.1."
    return Picture(name, caption, partial(pictures.maps, scenario, path))


def _constraint(name: str, x: str, words: str) -> Chart:
    caption = f"The hard constraint (P‴) against regularisation (P″), by {words}."
    return Chart(name, caption, constraint_curves(x), {"proposed": "constraint (proposed)"})


_CANYON = CanyonChart(
    "fig18_canyon_by_size",
    "Beyond the paper: error against survey size on the ray-traced canyon, from total power "
    "with 2 dB of noise.",
)
_SHARING = SharingChart(
    "fig19_sharing_by_weight",
    "Beyond the paper: what sharing G gains on the reflected map, and the error that is left, "
    "against the Toeplitz weight of P′ with one term.",
)
FIGURES: tuple[Picture | Chart | CanyonChart | SharingChart, ...] = (
    Picture("fig01_scene", "A direct, a reflected and an obstructed path.", pictures.scene),
    Picture(
        "fig02_polar_form",
        "The true `los` map in Cartesian and in polar form.",
        pictures.polar_form,
    ),
    Picture("fig03_scenarios", "One beam of the true map in three scenarios.", pictures.scenarios),
    Picture(
        "fig04_gains",
        "G₁ and G₂ as P′ fits them on `block` at a sampling ratio of 0.5. "
        "The dark columns of G₂ are the shadow.",
        pictures.gains,
    ),
    Picture(
        "fig05_regimes", "The three regimes of distance from the mirror station.", pictures.regimes
    ),
    _constraint("fig06_constraint_by_ratio", "sampling_ratio", "sampling ratio"),
    _constraint("fig07_constraint_by_noise", "noise_db", "noise, at a sampling ratio of 0.1"),
    _nmse("fig08_los_nmse", "los"),
    _maps("fig09_los_maps", "los"),
    Chart(
        "fig10_reflect_with_direct",
        "NMSE of the reflected map, with and without the direct path's measurements, fitted on "
        "levels and with `domain=log`.",
        sharing_curves()
        + [replace(curve, name=f"{curve.name}, log", domain="log") for curve in sharing_curves()],
        {"proposed": "reflect with direct (proposed)", "proposed, log": "reflect with direct, log"},
    ),
    _nmse("fig11_reflect_nmse", "reflect"),
    _maps("fig12_reflected_maps", "reflect", "reflected"),
    _maps("fig13_reflect_maps", "reflect"),
    _nmse("fig14_block_nmse", "block"),
    _maps("fig15_block_maps", "block"),
    _nmse("fig16_reflect_block_nmse", "reflect_block"),
    _maps("fig17_reflect_block_maps", "reflect_block"),
    _CANYON,
    _SHARING,
)


def make_figures(
    out: Path, trials: int = 50, jobs: int = -1, redraw: bool = False, fresh: bool = False
) -> None:
    """Write every figure, its data, the claims and a gallery. `redraw` runs no study."""
    require_number("trials", trials, at_least=1, whole=True)
    require_jobs(jobs)
    require_writable_folder(out, Setting("out"))
    if fresh:
        clear_cache(out / "cache")
    with staging(out) as folder:
        if not redraw:
            _write_data(out.resolve() / "cache", trials, jobs, folder)
        data = out if redraw else folder
        for entry in tqdm(FIGURES, unit="figure", leave=False, disable=None):
            if isinstance(entry, Picture):
                figure = entry.draw()
            else:
                figure = entry.draw(_read(data / f"{entry.name}.csv"))
            for suffix in (".png", ".pdf"):
                save_figure(figure, folder / f"{entry.name}{suffix}")
        by_weight = sharing.section(_read(data / f"{_SHARING.name}.csv"))
        write_text(folder / "claims.md", claims_page(_read(data / "claims.csv"), by_weight))
        write_text(folder / "README.md", _gallery())


def _write_data(cache: Path, trials: int, jobs: int, folder: Path) -> None:
    study = Study(cache, trials)
    charts = [entry for entry in FIGURES if isinstance(entry, Chart)]
    charted = [curve for chart in charts for curve in chart.curves]
    study.run(charted + claim_curves() + sharing.curves(), jobs)
    for chart in charts:
        write_table(chart.summary(study), folder / f"{chart.name}.csv", _DIGITS)
    write_table(canyon.by_size(cache, trials, jobs), folder / f"{_CANYON.name}.csv", _DIGITS)
    write_table(measure_claims(study), folder / "claims.csv", _DIGITS)
    write_table(sharing.measure(study), folder / f"{_SHARING.name}.csv", _DIGITS)


def _read(path: Path) -> pd.DataFrame:
    if not path.is_file():
        raise InputError(f"{path} is missing. Run once without ", Setting("redraw", True), ".")
    return pd.read_csv(path)


def _gallery() -> str:
    lines = [
        "# Figures",
        "",
        "`make figures` writes this folder, with a PDF beside each picture. Figures 1 to 17 are",
        "numbered as in the paper. Bands are 95 % intervals of the mean, and NMSE is taken on the",
        "level above −60 dB. [claims.md](claims.md) says which of the paper's claims hold.",
    ]
    for number, entry in enumerate(FIGURES, start=1):
        data = "" if isinstance(entry, Picture) else f" [Data]({entry.name}.csv)."
        width = 440 if isinstance(entry, Chart) and not entry.beyond_the_paper else 720
        image = f'<img src="{entry.name}.png" alt="Figure {number}" width="{width}">'
        lines += ["", f"## Figure {number}", "", entry.caption + data, "", image]
    return "\n".join(lines) + "\n"
