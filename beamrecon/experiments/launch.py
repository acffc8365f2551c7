"""Handing a plan's unfinished points to Hydra's launcher, a job for each."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from statistics import fmean

from hydra import compose

# A launcher cannot be set up without this class, and Hydra has no public name for it.
from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf

from beamrecon.core.errors import BeamreconError
from beamrecon.core.workers import workers_deaf_to_ctrl_c
from beamrecon.experiments.hydra_session import hydra_session, short_errors
from beamrecon.experiments.overrides import as_override_value, key_of, out_overrides
from beamrecon.experiments.plan import Job, Plan
from beamrecon.experiments.point import Point
from beamrecon.experiments.store import Store, show_progress
from beamrecon.writers.atomic import write_text


def store_of(job: Job) -> Store:
    """Where a job's trials are kept."""
    return Store(job.root.resolve() / "trials")


@contextmanager
def launch(plan: Plan) -> Iterator[str | None]:
    """Complete every unfinished point, then enter the block.

    Hydra's callbacks hear of the end after the block, so they find the reports that it writes.

    Yields:
        What went wrong in the launcher itself, if anything. A point's own failure is in its store.
    """
    logs = store_of(plan.jobs[0]).root / "launcher"
    with hydra_session(plan.sources) as hydra:
        with short_errors():
            mode = "MULTIRUN" if plan.multirun else "RUN"
            fixed = [f"hydra.mode={mode}", _path_override("hydra.sweep.dir", logs)]
            overrides = _with_out_resolved(plan.jobs[0]) + fixed
            config = compose(plan.sources.primary, overrides, return_hydra_config=True)
            HydraConfig.instance().set_config(config)
            callbacks = Callbacks(config)
        write_text(logs / "multirun.yaml", OmegaConf.to_yaml(config))

        start = callbacks.on_multirun_start if plan.multirun else callbacks.on_run_start
        start(config, config_name=plan.sources.primary)
        problem, returns = None, []
        try:
            returns = _launch_jobs(plan, config, HydraContext(hydra.config_loader, callbacks))
        except Exception as error:
            reason = str(error).strip() or type(error).__name__
            problem = f"The launcher failed: {reason.splitlines()[0]}"
        yield problem
        if plan.multirun:
            callbacks.on_multirun_end(config, config_name=plan.sources.primary)
        else:
            last = returns[-1] if returns else JobReturn()
            callbacks.on_run_end(config, config_name=plan.sources.primary, job_return=last)


def _launch_jobs(plan: Plan, config: DictConfig, context: HydraContext) -> list[JobReturn]:
    distinct = {(store_of(job), job.point.key, job.point.trials): job for job in plan.jobs}
    jobs = [job for job in distinct.values() if store_of(job).pending(job.point)]
    if not jobs:
        return []
    work = [(store_of(job), job.point) for job in jobs]
    launcher = Plugins.instance().instantiate_launcher(context, partial(_task, work), config)
    sharing = Counter(job.folder for job in plan.jobs)
    overrides = [_job_overrides(job, alone=sharing[job.folder] == 1) for job in jobs]
    batch = config.hydra.sweeper.get("max_batch_size") or len(jobs)
    uses_joblib = type(launcher).__name__ == "JoblibLauncher"
    with show_progress(work), workers_deaf_to_ctrl_c() if uses_joblib else nullcontext():
        return [
            returned
            for first in range(0, len(jobs), batch)
            for returned in launcher.launch(overrides[first : first + batch], first)
        ]


def _job_overrides(job: Job, alone: bool) -> list[str]:
    """Hydra composes the job's config again, for its callbacks, logs and `HydraConfig`.

    The folders are pinned, since `${now:…}` and `${hydra.job.num}` may differ by now.
    """
    own_folder = job.folder if alone else store_of(job).root / job.point.key
    # The launcher adds Hydra's own overrides itself.
    own = ("hydra.", "hydra/")
    overrides = [text for text in _with_out_resolved(job) if not key_of(text).startswith(own)]
    return [*overrides, _path_override("hydra.sweep.dir", own_folder), "hydra.sweep.subdir=."]


def _with_out_resolved(job: Job) -> list[str]:
    others = [text for text in job.overrides if key_of(text) != "out"]
    return others + out_overrides(str(job.root.resolve()))


def _path_override(key: str, path: Path) -> str:
    return f"{key}={as_override_value(str(path.resolve()))}"


def _task(work: list[tuple[Store, Point]], _config: DictConfig) -> float:
    """Hydra's task function. It runs the point that was checked, and returns its mean `nmse`."""
    store, point = work[HydraConfig.get().job.num]
    store.complete(point)
    if reason := store.failure(point):
        raise BeamreconError(reason)  # marks the job as failed; the other jobs go on
    return fmean(store.table([point])["nmse"])
