"""A run or a sweep, from its plan to the files in its folders."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from beamrecon.core.errors import BeamreconError
from beamrecon.experiments.launch import launch, store_of
from beamrecon.experiments.plan import Job, Plan
from beamrecon.experiments.reports import (
    config_text,
    require_room_for_reports,
    tabulate,
    write_reports,
)


@dataclass(frozen=True)
class Outcome:
    """What a run produced.

    Attributes:
        metrics: A row for each trial, as in `metrics.csv`.
        summary: A row for each point, with each score's mean and 95 % interval.
        written: The names of the reports in each folder.
        reused: How many trials an earlier run had finished.
        failures: A sentence for each point that failed.
    """

    metrics: pd.DataFrame
    summary: pd.DataFrame
    written: dict[Path, list[str]]
    reused: int
    failures: list[str]

    @property
    def files(self) -> list[str]:
        """The names of the reports in the first folder, which is usually the only one."""
        return next(iter(self.written.values()))


def run(plan: Plan, fresh: bool = False) -> Outcome:
    """Complete the plan's trials with Hydra's launcher, then write each folder's reports.

    It may be called inside another Hydra application, whose state it leaves alone.

    Args:
        plan: From `beamrecon.experiments.plan.make_plan`.
        fresh: Run every trial again, even those that are saved.

    Returns:
        The scores of the points that finished, and the reasons why any others did not.

    Raises:
        InputError: If a folder cannot be written.
        BeamreconError: If no point finished. Earlier reports then stay as they were.

    Example:
        >>> from tempfile import TemporaryDirectory
        >>> from beamrecon.experiments.plan import make_plan
        >>> with TemporaryDirectory() as out:
        ...     outcome = run(make_plan(["method=knn", "trials=2", f"out={out}"]))
        >>> outcome.metrics["trial"].tolist()
        [0, 1]
    """
    folders = _jobs_by_folder(plan)
    for folder in folders:
        require_room_for_reports(folder, plan.inputs)
    for job in plan.jobs:
        store_of(job).prepare(job.point, fresh)
    reused = sum(job.point.trials - len(store_of(job).pending(job.point)) for job in plan.jobs)

    with launch(plan) as launcher_problem:
        failed = {j.point: why for j in plan.jobs if (why := store_of(j).failure(j.point))}
        done = [job for job in plan.jobs if job.point not in failed]
        if not done:
            raise BeamreconError(launcher_problem or failed[plan.points[0]])
        written = {
            folder: write_reports(folder, jobs, _swept_within(jobs, plan), failed)
            for folder, jobs in folders.items()
            if any(job.point not in failed for job in jobs)
        }
    failures = [f"{point}: {why}" for point, why in failed.items()]
    failures += [launcher_problem] if launcher_problem else []
    return Outcome(*tabulate(done), written, reused, failures)


def resolved_config(plan: Plan, show_interpolations: bool = False) -> str:
    """YAML with one document for each point. Interpolations can be shown as comments."""
    return config_text(plan.jobs, show_interpolations)


def _jobs_by_folder(plan: Plan) -> dict[Path, list[Job]]:
    """A sweep's folder reports on all of its points, and a point's own folder on that point."""
    folders: dict[Path, list[Job]] = {}
    for job in plan.jobs:
        for folder in dict.fromkeys([job.root, job.folder]):
            folders.setdefault(folder, []).append(job)
    return folders


def _swept_within(jobs: list[Job], plan: Plan) -> list[str]:
    if len(jobs) == len(plan.jobs):
        return plan.swept
    return [key for key in plan.swept if len({job.point.labels[key] for job in jobs}) > 1]
