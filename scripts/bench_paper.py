"""Benchmarks of the paper's method: its solvers, its back-projection, and how it scales."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from measure import Cost, of_function
from scipy.interpolate import RBFInterpolator
from threadpoolctl import threadpool_limits
from verdicts import Targets, report

from beamrecon import Proposed, Scene, simulate
from beamrecon.core.arrays import Floats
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
from beamrecon.tensor.binning import unfold
from beamrecon.tensor.domain import Domain

LOS = Scene()
REFLECT_BLOCK = Scene(
    walls=[[(48, 0), (48, 48)]], buildings=[[(32, 26), (26, 32), (30, 38), (38, 32)]]
)
LEVEL = Domain("level", LOS.floor_db)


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
    fast = of_function(lambda: [solve(tensor) for tensor in tensors], repeats)
    targets.faster(
        name,
        fast,
        f"literal, at its best cap of {steps} gradient steps",
        capped[steps],
        20,
        known_miss,
    )


def back_projection(targets: Targets) -> None:
    """50 trials, the factorisation included. SciPy takes them all in one call."""
    tensors = [bin_survey(simulate(LOS, trial=trial), LEVEL) for trial in range(50)]
    completed, grid, cells = [decompose_hard(t).tensor for t in tensors], tensors[0].grid, LOS.cells

    def ours() -> list[Floats]:
        forget_geometry()
        return [back_project(tensor, grid, cells)["direct"] for tensor in completed]

    def scipys() -> Floats:
        source, last_ring = grid.sources["direct"], grid.radii["direct"][-1]
        points = unfold(source.sine(cells), np.minimum(source.distance(cells), last_ring))
        values = np.hstack(
            [t[grid.beam_rows].reshape(len(grid.beam_rows), -1).T for t in completed]
        )
        return RBFInterpolator(grid.nodes("direct"), values)(points)

    own, theirs = of_function(ours, 5), of_function(scipys, 5)
    difference = np.abs(np.hstack(ours()) - scipys()).max()
    verdict = (
        f"{theirs.seconds / own.seconds:.1f}x as fast; the values differ by {difference:.0e} dB"
    )
    report("Back-projection", own, "RBFInterpolator", theirs, verdict)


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
