"""Speed and memory, as ratios measured side by side. Name some benchmarks, or run them all."""

import os
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import numpy as np
import typer
from measure import Cost, of_command, of_function
from scipy.interpolate import RBFInterpolator
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel
from threadpoolctl import threadpool_limits
from workloads import subdivided, town, write_footprints, write_network, write_survey

from beamrecon import Gridless, Kriging, Proposed, Scene, Survey, simulate, true_map
from beamrecon.core.arrays import Floats
from beamrecon.core.errors import InputError, require_choice
from beamrecon.evaluation.scoring import rmse
from beamrecon.tensor import (
    Decomposition,
    Iteration,
    PolarTensor,
    back_project,
    bin_survey,
    decompose_hard,
    decompose_soft,
    decompose_symmetric,
)
from beamrecon.tensor.back_projection import forget_geometry
from beamrecon.tensor.domain import Domain

LOS = Scene()
REFLECT_BLOCK = Scene(
    walls=[[(48, 0), (48, 48)]], buildings=[[(32, 26), (26, 32), (30, 38), (38, 32)]]
)
# 10,000 cells of total power, as a drive test would see it.
SQUARE = Scene(
    size=(200, 200),
    cell=2,
    station=(-5, 100),
    beams=32,
    beam_span_rad=(-1.32, 1.32),
    blocked_exponent=-3,
    walls=[[(-10, 200), (200, 200)], [(200, 0), (200, 200)]],
    buildings=[[(60, 40), (90, 40), (90, 65), (60, 65)], [(120, 130), (150, 120), (140, 160)]],
)
LEVEL = Domain("level", LOS.floor_db)
GIB = 1024


def report(work: str, ours: Cost, against: str, theirs: Cost, verdict: str) -> None:
    print(f"{work}: {ours}\n  {against}: {theirs}\n  => {verdict}", flush=True)


class Targets:
    """Judges measurements against their targets, and remembers those that fall short."""

    def __init__(self) -> None:
        self.missed: list[str] = []

    def judged(self, text: str, target: str, met: bool, known_miss: bool = False) -> str:
        """A measurement with its verdict. A miss that the manual records is shown, not counted."""
        verdict = "met" if met else "MISSED, as documented" if known_miss else "MISSED"
        line = f"{text} (target {target}: {verdict})"
        if not (met or known_miss):
            self.missed.append(line)
        return line

    def faster(
        self,
        work: str,
        ours: Cost,
        against: str,
        theirs: Cost,
        target: float,
        known_miss: bool = False,
    ) -> None:
        """Report two costs, where ours should be `target` times faster."""
        ratio = theirs.seconds / ours.seconds
        verdict = self.judged(f"{ratio:.1f}x faster", f"{target:g}x", ratio >= target, known_miss)
        report(work, ours, against, theirs, verdict)


def total_power(scene: Scene, locations: int) -> Survey:
    fine = replace(scene, cell=1)  # a survey has at most one location for each cell
    survey = simulate(fine, locations / len(fine.cells), noise_db=2, reflected_noise_db=2)
    return Survey(survey.xy, survey.power_db, replace(scene.site, sources={}, height=0))


@threadpool_limits.wrap(1)  # as in every trial
def solvers(targets: Targets) -> None:
    """The fast solvers against the paper's, stopped at the objective that the fast ones reach."""
    los, both = (
        [bin_survey(simulate(scene, trial=t), LEVEL) for t in range(3)]
        for scene in (LOS, REFLECT_BLOCK)
    )
    soft, symmetric = Proposed(problem="soft"), Proposed(problem="symmetric")
    weights: dict[str, Any] = {
        "toeplitz": soft.toeplitz_weight,
        "ridge": soft.ridge,
        "smoothness": soft.smoothness,
    }
    tuned = partial(
        decompose_symmetric, toeplitz=symmetric.toeplitz_weight, symmetry=symmetric.symmetry
    )
    light = partial(decompose_symmetric, toeplitz=0.3, symmetry=0.3)
    against_literal(
        targets, "P' on reflect_block", partial(decompose_soft, terms=[2, 3], **weights), both, 1
    )
    against_literal(targets, "P'' on los", tuned, los, 3)
    # Ten literal steps already solve so well conditioned a problem: see docs/performance.md.
    against_literal(targets, "P'' on los at a light weight of 0.3", light, los, 9, known_miss=True)
    hard = of_function(lambda: [decompose_hard(tensor) for tensor in los], 15)
    targets.faster(
        "P''' on los", hard, "P''", of_function(lambda: [tuned(tensor) for tensor in los], 15), 1
    )


def against_literal(
    targets: Targets,
    name: str,
    solve: Callable[..., Decomposition],
    tensors: list[PolarTensor],
    repeats: int,
    known_miss: bool = False,
) -> None:
    """The paper leaves the number of gradient steps open, so the best cap on it counts."""
    objectives = [solve(tensor).objective[-1] for tensor in tensors]

    def literal(steps: int) -> None:
        for tensor, objective in zip(tensors, objectives, strict=True):
            solve(tensor, iteration=Iteration("literal", 1000, 0, steps, objective))

    capped = {steps: of_function(partial(literal, steps), repeats) for steps in (10, 30, 60, 150)}
    steps = min(capped, key=lambda steps: capped[steps].seconds)
    fast = of_function(lambda: [solve(tensor) for tensor in tensors], 5)
    targets.faster(
        name,
        fast,
        f"literal, at its best cap of {steps} gradient steps",
        capped[steps],
        20,
        known_miss,
    )


def back_projection(targets: Targets) -> None:
    """50 trials, the factorisation included."""
    tensors = [bin_survey(simulate(LOS, trial=trial), LEVEL) for trial in range(50)]
    completed, grid, cells = [decompose_hard(t).tensor for t in tensors], tensors[0].grid, LOS.cells

    def ours() -> None:
        forget_geometry()
        for tensor in completed:
            back_project(tensor, grid, cells)

    def scipys() -> None:
        for tensor in completed:
            RBFInterpolator(grid.nodes("direct"), tensor.reshape(len(tensor), -1).T)(cells)

    targets.faster(
        "Back-projection",
        of_function(ours, 3),
        "RBFInterpolator",
        of_function(scipys, trace_apart=False),
        10,
    )


def gaussian_process(targets: Targets) -> None:
    """2,000 locations, 32 beams and 10,000 points: fit and predict."""
    survey, cells, estimates = total_power(SQUARE, 2000), SQUARE.cells, {}

    def scikit_learn() -> None:
        mean = survey.power_db.mean(axis=0)
        spread = (survey.power_db - mean).var()
        kernel = ConstantKernel(spread) * Matern(survey.xy.std(axis=0), nu=0.5) + WhiteKernel(
            spread / 5
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            process = GaussianProcessRegressor(kernel).fit(survey.xy, survey.power_db - mean)
        estimates["scikit-learn"] = mean + process.predict(cells)

    def ours(method: type[Kriging | Gridless]) -> None:
        estimates[method.name] = method().fit(survey).predict(cells)

    theirs = of_function(scikit_learn, trace_apart=False)
    targets.faster("kriging", of_function(partial(ours, Kriging)), "scikit-learn", theirs, 3)
    targets.faster("gridless", of_function(partial(ours, Gridless)), "scikit-learn", theirs, 1)
    print(
        "  RMSE in dB:",
        ", ".join(f"{n} {rmse(true_map(SQUARE), e):.2f}" for n, e in estimates.items()),
    )


def reconstruct(survey: Survey, resolution: float) -> tuple[Cost, Floats]:
    """The whole command, with its default method, from a CSV file to a grid."""
    with TemporaryDirectory() as scratch:
        out = Path(scratch, "map.npz")
        options = *write_survey(survey, Path(scratch)), "--resolution", resolution, "--out", out
        cost = of_command("-m", "beamrecon", "reconstruct", *options)
        with np.load(out) as saved:
            return cost, saved["estimate_db"].reshape(len(survey.beams), -1).T


def large_survey(targets: Targets) -> None:
    """Ten times the locations."""
    (small, rough), (large, fine) = (reconstruct(total_power(SQUARE, n), 2) for n in (2000, 20_000))
    ratio, errors = (
        large.seconds / small.seconds,
        [rmse(true_map(SQUARE), e) for e in (rough, fine)],
    )
    verdicts = (
        targets.judged(f"{ratio:.1f}x the time", "12x", ratio <= 12),
        targets.judged(f"{large.mebibytes / GIB:.2f} GiB", "2 GiB", large.mebibytes <= 2 * GIB),
        targets.judged(
            f"RMSE {errors[0]:.2f} to {errors[1]:.2f} dB", "no higher", errors[1] <= errors[0]
        ),
    )
    report("reconstruct, 20,000 locations", large, "2,000", small, "; ".join(verdicts))


def large_grid(targets: Targets) -> None:
    """500 × 500 cells of 64 beams, with standard deviations."""
    cost, estimate = reconstruct(total_power(replace(SQUARE, beams=64), 2000), 198 / 499)
    verdict = targets.judged(f"{cost.mebibytes / GIB:.2f} GiB", "2 GiB", cost.mebibytes <= 2 * GIB)
    print(f"reconstruct, {len(estimate):,} cells of 64 beams: {cost}\n  => {verdict}")


def footprints(targets: Targets) -> None:
    """200 locations to the default grid: without footprints, with them, and with many more."""
    survey, buildings = town(Path(os.environ["TOWN"]) if os.environ.get("TOWN") else None)
    many = subdivided(buildings, 4)
    with TemporaryDirectory() as scratch:
        command = ["-m", "beamrecon", "reconstruct", *write_survey(survey, Path(scratch))]
        command += ["--out", Path(scratch, "map.npz")]
        costs = [of_command(*command)]
        for each in (buildings, many):
            write_footprints(each, Path(scratch, "buildings.geojson"))
            costs.append(of_command(*command, "--buildings", Path(scratch, "buildings.geojson")))
    without, few, most = costs
    ratio = few.seconds / without.seconds
    verdicts = (
        targets.judged(f"{ratio:.1f}x the time", "3x", ratio <= 3),
        targets.judged(f"{few.mebibytes / GIB:.2f} GiB", "1 GiB", few.mebibytes <= GIB),
    )
    report(f"reconstruct, {len(buildings):,} footprints", few, "none", without, "; ".join(verdicts))
    ratio = most.seconds / few.seconds
    verdict = targets.judged(f"{ratio:.1f}x the time", "3x", ratio <= 3)
    report(f"reconstruct, {len(many):,} footprints", most, f"{len(buildings):,}", few, verdict)


def network(targets: Targets) -> None:
    """Ten times the cells over ten times the area, in one process so that its peak is the whole."""
    with TemporaryDirectory() as scratch:
        options = "--resolution", 5, "--jobs", 1, "--out", Path(scratch, "map.npz")
        small, large = (
            of_command(
                "-m", "beamrecon", "reconstruct", *write_network(*masts, Path(scratch)), *options
            )
            for masts in ((2, 1), (5, 4))
        )
    ratio = large.seconds / small.seconds
    verdicts = (
        targets.judged(f"{ratio:.1f}x the time", "12x", ratio <= 12),
        targets.judged(f"{large.mebibytes / GIB:.2f} GiB", "2 GiB", large.mebibytes <= 2 * GIB),
    )
    report("reconstruct, 60 cells", large, "6", small, "; ".join(verdicts))


def proposed(targets: Targets) -> None:
    """Ten times the samples, and ten times the cells."""

    def cost(ratio: float, cell: float) -> Cost:
        survey, cells = simulate(REFLECT_BLOCK, ratio), replace(REFLECT_BLOCK, cell=cell).cells

        def work() -> None:
            forget_geometry()
            Proposed(terms=3, floor_db=LEVEL.floor_db).fit(survey).predict(cells)

        return of_function(work, 2)

    base = cost(0.1, 1)
    for what, larger in (("samples", cost(1, 1)), ("cells", cost(0.1, 10**-0.5))):
        time, memory = larger.seconds / base.seconds, larger.mebibytes / base.mebibytes
        verdict = targets.judged(
            f"{time:.1f}x the time, {memory:.1f}x the memory", "12x", max(time, memory) <= 12
        )
        report(f"proposed, ten times the {what}", larger, "itself", base, verdict)


def start_up(targets: Targets) -> None:
    """The help, against two imports."""
    imports = of_command("-c", "import pandas, matplotlib.pyplot", repeats=5)
    targets.faster(
        "beamrecon --help",
        of_command("-m", "beamrecon", "--help", repeats=5),
        "importing pandas and pyplot",
        imports,
        1,
    )


BENCHMARKS = {
    benchmark.__name__: benchmark
    for benchmark in (
        solvers,
        back_projection,
        gaussian_process,
        large_survey,
        large_grid,
        footprints,
        network,
        proposed,
        start_up,
    )
}


def main(
    names: Annotated[list[str] | None, typer.Argument(help=", ".join(BENCHMARKS))] = None,
) -> None:
    """Print each cost beside its rival's, with the ratio and its target. Fail if one is missed."""
    try:
        for name in names or []:
            require_choice("benchmark", name, BENCHMARKS)
    except InputError as error:
        sys.exit(f"Error: {error}")
    targets = Targets()
    for name in names or BENCHMARKS:
        BENCHMARKS[name](targets)
    if targets.missed:
        sys.exit(f"{len(targets.missed)} target(s) missed: {'; '.join(targets.missed)}")


if __name__ == "__main__":
    typer.run(main)
