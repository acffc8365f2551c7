"""The paper's figures and claims. The study is cut down, since the whole takes minutes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from beamrecon.experiments import store
from beamrecon.experiments.paper import canyon, claims, figures
from beamrecon.experiments.summary import paired_improvement

RESULTS = Path(__file__).parents[1] / "results"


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
        ([(np.nan, np.nan)], "inconclusive"),
    ],
)
def test_verdicts(intervals, expected):
    assert (
        claims.verdict(pd.DataFrame(intervals, columns=["low", "high"]).assign(margin=0.2))
        == expected
    )


def test_a_study_writes_its_data_and_a_second_run_computes_nothing(cli, monkeypatch):
    monkeypatch.setattr(figures, "FIGURES", (figures.FIGURES[9], figures.FIGURES[-1]))
    monkeypatch.setattr(claims, "CLAIMS", claims.CLAIMS[-2:-1])
    monkeypatch.setattr(canyon, "_SIZES", (25,))
    command = "figures", "--trials", 3, "--jobs", 1
    assert cli(*command)[0] == 0
    curves = pd.read_csv("results/fig10_reflect_with_direct.csv").groupby("curve")["nmse_reflected"]
    measured = pd.read_csv("results/claims.csv")
    expected = 1 - curves.first()["proposed"] / curves.first()["reflect only"]
    assert measured["improvement"][0] == pytest.approx(expected, abs=1e-3)
    page = Path("results/claims.md").read_text("utf-8")
    assert "**does not hold**" in page

    monkeypatch.setattr(store, "run_trial", None)
    monkeypatch.setattr(canyon, "_run", None)
    assert cli(*command)[0] == 0
    assert Path("results/claims.md").read_text("utf-8") == page


def test_every_figure_redraws_from_the_committed_data(cli):
    assert "Run once without --redraw" in cli("figures", "--redraw")[1]
    for table in RESULTS.glob("*.csv"):
        Path("results", table.name).write_bytes(table.read_bytes())
    assert cli("figures", "--redraw")[0] == 0
    for suffix in ("png", "pdf"):
        assert [p.name[3:5] for p in sorted(Path("results").glob(f"*.{suffix}"))] == [
            f"{n:02}" for n in range(1, 19)
        ]
    for page in ("claims.md", "README.md"):
        assert Path("results", page).read_bytes() == (RESULTS / page).read_bytes()
