"""Running a plan's points, in this process or through one of Hydra's launchers."""

import os
import sys
from contextlib import nullcontext
from unittest.mock import patch

import hydra
from omegaconf import DictConfig

from beamrecon.core.catalogue import CONFIG_PACKAGE
from beamrecon.experiments.plan import Plan, quoted
from beamrecon.experiments.point import Point
from beamrecon.experiments.store import Store
from beamrecon.experiments.workers import workers_deaf_to_ctrl_c


def launch(plan: Plan, store: Store) -> str | None:
    """Complete every unfinished point. Returns what went wrong in the launcher, if anything."""
    points = list({(p.key, p.trials): p for p in plan.points if store.pending(p)}.values())
    with store.progress(points):
        if plan.launcher.endswith("BasicLauncher") or not points:
            for point in points:
                store.complete(point)
            return None
        try:
            _launch_with_hydra(points, store, plan.launcher, plan.overrides)
        except Exception as error:
            reason = str(error).strip() or type(error).__name__
            return f"The launcher failed: {reason.splitlines()[0]}"
    return None


def _launch_with_hydra(
    points: list[Point], store: Store, launcher: str, overrides: list[str]
) -> None:
    @hydra.main(f"pkg://{CONFIG_PACKAGE}", "config", version_base="1.3")
    def task(config: DictConfig) -> None:
        # The points are already composed and checked, so a job needs only its number.
        store.complete(points[config.job])

    jobs = f"+job=range({len(points)})", f"hydra.sweep.dir={quoted(str(store.root / 'launcher'))}"
    # hydra.main reads sys.argv, and prints a traceback unless it is told to raise.
    with (
        patch.object(sys, "argv", ["beamrecon", "--multirun", *overrides, *jobs]),
        patch.dict(os.environ, HYDRA_FULL_ERROR="1"),
        workers_deaf_to_ctrl_c() if launcher.endswith("JoblibLauncher") else nullcontext(),
    ):
        task()
