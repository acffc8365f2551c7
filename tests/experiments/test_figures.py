"""The paper's figures and claims. The study is cut down, since the whole takes minutes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from beamrecon import Proposed, Scene, score, simulate, true_map
from beamrecon.experiments import store
from beamrecon.experiments.paper import canyon, claims, figures, sharing
from beamrecon.experiments.summary import paired_improvement
from beamrecon.plots import style

RESULTS = Path(__file__).parents[2] / "results"


def test_paired_interval_covers_the_true_improvement(rng):
    covered = []
    for _ in range(1000):
        difficulty = rng.lognormal(0, 0.5, 50)
        gain, half = paired_improvement(0.7 * difficulty * rng.gamma(50, 1 / 50, 50), difficulty)
        covered.append(abs(gain - 0.3) < half)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize(
    ("intervals", "expected"),
    [
        ([(0.25, 0.3), (0.21, 0.9)], "holds"),
        ([(0.25, 0.3), (0.1, 0.19)], "does not hold"),
        ([(0.25, 0.3), (0.15, 0.4)], "inconclusive"),
        ([(0.2, 0.3)], "inconclusive"),
        ([(np.nan, np.nan)], "inconclusive"),
    ],
)
def test_verdicts(intervals, expected):
    assert (
        claims.verdict(pd.DataFrame(intervals, columns=["low", "high"]).assign(margin=0.2))
        == expected
    )


def test_the_page_gives_each_domain_its_own_verdict_and_a_huge_loss_as_a_ratio():
    measured = pd.DataFrame(
        [
            ("level", "ratio=1", 0.3, 0.25, 0.35),
            ("level", "ratio=2", 0.2, 0.15, 0.25),
            ("linear", "ratio=1", -148.8, -193.0, -104.7),
            ("linear", "ratio=2", -0.65, -0.7, -0.6),
        ],
        columns=["domain", "at", "improvement", "low", "high"],
    ).assign(claim="Better", against="knn", margin=0.1, trials=5)
    lines = claims.claims_page(measured).splitlines()
    assert [line for line in lines if line.startswith("| Better")] == [
        "| Better | **holds** | **does not hold** | not run |",
        "| Better | knn | 20.0 % [15.0, 25.0] | ratio=2 | 30.0 % [25.0, 35.0] | holds |",
        "| Better | knn | 149.8 times the error [105.7, 194.0] | ratio=1 | -65.0 % [-70.0, -60.0] "
        "| does not hold |",
    ]


def test_the_page_lists_just_the_settings_under_which_sharing_holds():
    measured = pd.DataFrame(
        [
            ("level", 0.001, 0.03, 0.04, 0.25, 0.2, 0.3),
            ("level", 0.01, 0.0176, 0.02, 0.12, 0.09, 0.15),
            ("log", 0.001, 0.01, 0.01, 0.0, -0.01, 0.01),
        ],
        columns=["domain", "toeplitz", "error", "rival_error", "improvement", "low", "high"],
    ).assign(sampling_ratio=0.04, ridge=0.001, margin=0.1)
    lines = sharing.section(measured)
    (holding,) = (line for line in lines if line.startswith("- "))
    assert holding.startswith("- `domain=level`, ratio 0.04, `toeplitz=0.001`, `ridge=0.001`: 25.0")
    assert "1.50 times" in holding
    assert [line.split(" | ")[-1] for line in lines[-3:]] == [
        "holds |",
        "inconclusive |",
        "does not hold |",
    ]
    assert "**The 10 % holds under none of these settings.**" in sharing.section(measured[1:])


@pytest.mark.parametrize("chart", [figures.FIGURES[n - 1] for n in (8, 11, 14, 16)])
def test_the_papers_four_curves_come_first_on_a_scale_of_their_own(chart):
    summary = pd.read_csv(RESULTS / f"{chart.name}.csv")
    first, second = chart.draw(summary).axes
    assert [line.get_label() for line in first.lines] == ["proposed", "btd", "knn", "tps"]
    assert [line.get_label().split()[0] for line in second.lines] == [
        "proposed",
        "kriging",
        "gridless",
    ]
    for line in first.lines:
        assert list(line.get_ydata()) == list(summary["nmse"][summary["curve"] == line.get_label()])
    assert first.get_ylim()[0] > summary["nmse"][summary["curve"] == "proposed"].min() / 2


def reflected_error(ratio, **settings):
    """The mean over two trials, through the library alone."""
    scene = Scene(walls=[[(48, 0), (48, 48)]])
    method, errors = Proposed(terms=1, floor_db=-60, **settings), []
    for trial in range(2):
        paths = method.fit(simulate(scene, ratio, trial=trial)).predict_paths(scene.cells)
        errors.append(score(true_map(scene, "reflected"), paths["reflected"], -60)["nmse"])
    return np.mean(errors)


@pytest.mark.slow
def test_a_study_writes_its_data_and_a_second_run_computes_nothing(cli, monkeypatch):
    monkeypatch.setattr(figures, "FIGURES", (figures.FIGURES[9], *figures.FIGURES[-2:]))
    monkeypatch.setattr(claims, "CLAIMS", claims.CLAIMS[-2:-1])
    monkeypatch.setattr(sharing, "WEIGHTS", (0.003,))
    monkeypatch.setattr(canyon, "_SIZES", (25,))
    command = "figures", "--trials", 2, "--jobs", 1
    assert cli(*command)[0] == 0

    measured = pd.read_csv("results/claims.csv").set_index(["domain", "at"])
    curves = pd.read_csv("results/fig10_reflect_with_direct.csv").groupby("curve").first()
    for domain, curve in ("level", "proposed"), ("log", "proposed, log"):
        shared, apart = (reflected_error(0.04, domain=domain, share_gain=s) for s in (True, False))
        gain = measured.loc[(domain, "sampling_ratio=0.04"), "improvement"]
        assert gain == pytest.approx(1 - shared / apart, abs=1e-4)
        assert curves.loc[curve, "nmse_reflected"] == pytest.approx(shared, rel=1e-4)
    by_weight = pd.read_csv("results/fig19_sharing_by_weight.csv")
    row = by_weight.set_index(["domain", "sampling_ratio", "ridge"]).loc["log", 0.1, 0]
    expected = reflected_error(0.1, domain="log", problem="soft", toeplitz=0.003, ridge=0)
    assert row["error"] == pytest.approx(expected, rel=1e-4)
    page = Path("results/claims.md").read_text("utf-8")
    assert f"| {claims.CLAIMS[0].text} | **does not hold** |" in page

    monkeypatch.setattr(store, "run_trial", None)
    monkeypatch.setattr(canyon, "_run", None)
    assert cli(*command)[0] == 0
    assert Path("results/claims.md").read_text("utf-8") == page


@pytest.mark.slow
def test_every_figure_redraws_from_the_committed_data(cli, monkeypatch):
    monkeypatch.setitem(style._SETTINGS, "savefig.dpi", 40)  # for speed
    assert "Run once without --redraw" in cli("figures", "--redraw")[1]
    for table in RESULTS.glob("*.csv"):
        Path("results", table.name).write_bytes(table.read_bytes())
    assert cli("figures", "--redraw")[0] == 0
    for suffix in ("png", "pdf"):
        assert [p.name[3:5] for p in sorted(Path("results").glob(f"*.{suffix}"))] == [
            f"{n:02}" for n in range(1, 20)
        ]
    for page in ("claims.md", "README.md"):
        assert Path("results", page).read_bytes() == (RESULTS / page).read_bytes()
