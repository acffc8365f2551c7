"""Running a plan's points, in this process or through one of Hydra's launchers."""

import os
import signal
import sys
from collections.abc import Callable
from multiprocessing import parent_process
from unittest.mock import patch

import hydra
from omegaconf import DictConfig

from beamrecon.catalogue import CONFIG_PACKAGE
from beamrecon.experiments.plan import Plan, quoted
from beamrecon.experiments.point import Point
from beamrecon.experiments.store import Store


def in_worker(work: Callable[..., None], *arguments: object) -> None:
    """Do some work, leaving Ctrl-C to the parent process, which stops its workers."""
    if parent_process() is not None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    work(*arguments)


def launch(plan: Plan, store: Store) -> str | None:
    """Complete every unfinished point. Returns what went wrong in the launcher, if anything."""
    points = list({(p.key, p.trials): p for p in plan.points if store.pending(p)}.values())
    with store.progress(points):
        if plan.launch_overrides is None or not points:
            for point in points:
                store.complete(point)
            return None
        try:
            _launch_with_hydra(points, store, plan.launch_overrides)
        except Exception as error:
            reason = str(error).strip() or type(error).__name__
            return f"The launcher failed: {reason.splitlines()[0]}"
    return None


def _launch_with_hydra(points: list[Point], store: Store, overrides: list[str]) -> None:
    @hydra.main(f"pkg://{CONFIG_PACKAGE}", "config", version_base="1.3")
    def task(config: DictConfig) -> None:
        # The points are already composed and checked, so a job needs only its number.
        in_worker(store.complete, points[config.job])

    jobs = f"+job=range({len(points)})", f"hydra.sweep.dir={quoted(str(store.root / 'launcher'))}"
    # hydra.main reads sys.argv, and prints a traceback unless it is told to raise.
    with (
        patch.object(sys, "argv", ["beamrecon", "--multirun", *overrides, *jobs]),
        patch.dict(os.environ, HYDRA_FULL_ERROR="1"),
    ):
        task()
