"""The trials behind the paper's figures and claims."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from beamrecon.core.errors import BeamreconError
from beamrecon.core.workers import results_of
from beamrecon.experiments.plan import make_plan
from beamrecon.experiments.point import Point
from beamrecon.experiments.store import Store

PAPER_METHODS = ("proposed", "btd", "knn", "tps")
BEYOND_THE_PAPER = ("kriging", "gridless")
BEYOND_TRIALS = 8  # at most: gridless takes fifty times as long as proposed
_SWEEPS = {"sampling_ratio": "sampling-ratio", "noise_db": "noise"}


@dataclass(frozen=True)
class Curve:
    """One method, set one way, along one sweep."""

    name: str
    scenario: str
    method: str
    x: str = "sampling_ratio"
    score: str = "nmse"
    overrides: tuple[str, ...] = ()
    domain: str = "level"
    steps: int | None = None  # only the first so many of the sweep

    @property
    def column(self) -> str:
        """The score's column. Extra scores are already taken in the fitted domain."""
        return "nmse_linear" if (self.score, self.domain) == ("nmse", "linear") else self.score


def method_curves(scenario: str, methods: Iterable[str]) -> list[Curve]:
    """Each method against the sampling ratio."""
    return [Curve(method, scenario, method) for method in methods]


def constraint_curves(x: str) -> list[Curve]:
    """P‴, then P″ at a light λ and at its tuned one."""
    hard = Curve("proposed", "los", "proposed", x, "nmse_polar")
    return [hard] + [
        replace(
            hard,
            name=f"regularisation, λ = {weight}",
            overrides=(
                "method.problem=symmetric",
                f"method.toeplitz={weight}",
                f"method.symmetry={weight}",
            ),
        )
        for weight in (0.3, 30)
    ]


def sharing_curves(*overrides: str) -> list[Curve]:
    """The reflected map with G shared with the direct path, then fitted alone."""
    shared = Curve("proposed", "reflect", "proposed", score="nmse_reflected", overrides=overrides)
    return [
        shared,
        replace(shared, name="reflect only", overrides=(*overrides, "method.share_gain=false")),
    ]


class Study:
    """Runs curves, and reads their trials back."""

    def __init__(self, cache: Path, trials: int) -> None:
        self._store, self._trials = Store(cache, keep_maps=False), trials
        self._points: dict[Curve, list[Point]] = {}

    def run(self, curves: Iterable[Curve], jobs: int) -> None:
        """Finish whatever trials of the curves the cache lacks."""
        points = {point.key: point for curve in curves for point in self._points_of(curve)}
        pending = [point for point in points.values() if self._store.pending(point)]
        # Scenario by scenario, so each worker factors a geometry once.
        pending.sort(key=lambda point: point.labels["scenario"], reverse=True)
        with self._store.progress(pending):
            results_of(self._store.complete, ((point,) for point in pending), jobs)
        for point in pending:
            if reason := self._store.failure(point):
                raise BeamreconError(f"{point}: {reason}")

    def trials(self, curve: Curve) -> pd.DataFrame:
        """A row for each trial of a finished curve, named in the `curve` column."""
        return self._store.table(self._points_of(curve)).assign(curve=curve.name)

    def _points_of(self, curve: Curve) -> list[Point]:
        if curve not in self._points:
            beyond = curve.method in BEYOND_THE_PAPER
            # With no product to fit, these are the same in `log` as in `level`: run them once.
            as_level = curve.domain == "log" and curve.method in ("knn", "tps")
            settings = {
                "scenario": curve.scenario,
                "method": curve.method,
                "sweep": _SWEEPS[curve.x],
                "domain": "level" if as_level else curve.domain,
                "trials": min(self._trials, BEYOND_TRIALS) if beyond else self._trials,
            }
            plan = make_plan([*(f"{k}={v}" for k, v in settings.items()), *curve.overrides])
            extra = () if curve.score == "nmse" else (curve.score.removeprefix("nmse_"),)
            self._points[curve] = [
                replace(p, extra_scores=extra) for p in plan.points[: curve.steps]
            ]
        return self._points[curve]
