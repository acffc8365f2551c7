"""A run or a sweep, from its plan to the files in its folder."""

import json
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import yaml

from beamrecon.core.errors import BeamreconError
from beamrecon.experiments.environment import versions
from beamrecon.experiments.launch import launch
from beamrecon.experiments.plan import Plan
from beamrecon.experiments.store import Store
from beamrecon.experiments.summary import summarise
from beamrecon.plots.curves import draw_sweep
from beamrecon.plots.panels import draw_trial
from beamrecon.plots.style import save_figure
from beamrecon.readers.saved_map import load_map
from beamrecon.writers.atomic import (
    require_safe_outputs,
    require_writable_folder,
    staging,
    write_text,
)
from beamrecon.writers.scores import write_table

SCORES = ("nmse", "nmse_linear", "rmse_db", "beam_loss_db", "seconds")
_ALWAYS = ("metrics.csv", "summary.csv", "config.yaml", "versions.json")
# Written by some runs and not by others. Left in place, they would pass for this run's.
_OCCASIONAL = ("map.npz", "map.png", "summary.png", "failures.csv")


@dataclass(frozen=True)
class Outcome:
    """What a run produced."""

    summary: pd.DataFrame
    files: list[str]  # in the plan's folder
    reused: int  # trials that an earlier run had finished
    failures: list[str]  # a sentence for each point that failed


def run(plan: Plan) -> Outcome:
    """Complete the plan's trials, then replace the folder's reports all together."""
    require_writable_folder(plan.out, "out")
    for name in _OCCASIONAL + _ALWAYS:
        require_safe_outputs({"out": plan.out / name}, plan.inputs)
    store = Store(plan.out.resolve() / "trials")
    reused = sum(point.trials - len(store.pending(point)) for point in plan.points)
    launcher_problem = launch(plan, store)
    failed = {point: why for point in plan.points if (why := store.failure(point))}
    done = [point for point in plan.points if point not in failed]
    if not done:
        raise BeamreconError(launcher_problem or failed[plan.points[0]])

    metrics = store.table(done)
    summary = summarise(metrics, list(done[0].labels), SCORES)
    with staging(plan.out) as folder:
        write_table(metrics, folder / "metrics.csv")
        write_table(
            summary.assign(folder=[f"trials/{p.key}" for p in done]), folder / "summary.csv"
        )
        _write_settings(plan, folder)
        if failed:
            rows = [point.labels | {"reason": why} for point, why in failed.items()]
            write_table(pd.DataFrame(rows), folder / "failures.csv")
        if plan.swept:
            save_figure(draw_sweep(summary, plan.swept), folder / "summary.png")
        else:
            store.copy_map(done[0], folder / "map.npz")
            figure = draw_trial(load_map(folder / "map.npz"), done[0].scene.floor_db)
            save_figure(figure, folder / "map.png")
        files = sorted(path.name for path in folder.iterdir())
        stale = set(_OCCASIONAL) - set(files) if (plan.out / "versions.json").exists() else set()
    for name in stale:
        (plan.out / name).unlink(missing_ok=True)
    failures = [f"{point}: {why}" for point, why in failed.items()]
    return Outcome(
        summary, files, reused, failures + ([launcher_problem] if launcher_problem else [])
    )


def resolved_config(plan: Plan) -> str:
    """YAML with one document for each point."""
    configs = [point.config | {"out": str(plan.out)} for point in plan.points]
    return yaml.safe_dump_all(configs, sort_keys=False, default_flow_style=None, allow_unicode=True)


def _write_settings(plan: Plan, folder: Path) -> None:
    write_text(folder / "config.yaml", resolved_config(plan))
    write_text(folder / "versions.json", json.dumps(versions(), indent=2) + "\n")
