"""The tables, pictures and settings that a run leaves in a folder."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from beamrecon.experiments.environment import versions
from beamrecon.experiments.launch import store_of
from beamrecon.experiments.plan import Job
from beamrecon.experiments.point import Point
from beamrecon.experiments.saved_config import write_document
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


def require_room_for_reports(out: Path, inputs: Sequence[Path]) -> None:
    """Refuse a folder that cannot be written, or where a report would replace an input."""
    require_writable_folder(out, "out")
    for name in _OCCASIONAL + _ALWAYS:
        require_safe_outputs({"out": out / name}, inputs)


def tabulate(jobs: Sequence[Job]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of finished jobs: a row for each trial, and a row for each point."""
    metrics = pd.concat([store_of(job).table([job.point]) for job in jobs], ignore_index=True)
    return metrics, summarise(metrics, list(jobs[0].point.labels), SCORES)


def config_text(jobs: Sequence[Job], show_interpolations: bool = False) -> str:
    """YAML with the resolved config of each job. Interpolations can be shown as comments."""
    return "---\n".join(
        write_document(
            job.point.config | {"out": str(job.root)},
            job.point.labels,
            job.interpolations if show_interpolations else None,
        )
        for job in jobs
    )


def write_reports(
    out: Path, jobs: Sequence[Job], swept: Sequence[str], failed: Mapping[Point, str]
) -> list[str]:
    """Replace a folder's reports all together.

    Args:
        out: The folder.
        jobs: Those that it reports on. At least one has finished.
        swept: The keys to draw the scores against. With none, the first map is drawn.
        failed: The reason for each point that did not finish.

    Returns:
        The names of the files written.
    """
    done = [job for job in jobs if job.point not in failed]
    metrics, summary = tabulate(done)
    trial_folders = [
        Path(os.path.relpath(job.root / "trials" / job.point.key, out)).as_posix() for job in done
    ]
    failures = [j.point.labels | {"reason": failed[j.point]} for j in jobs if j.point in failed]
    with staging(out) as folder:
        write_table(metrics, folder / "metrics.csv")
        write_table(summary.assign(folder=trial_folders), folder / "summary.csv")
        write_text(folder / "config.yaml", config_text(jobs))
        write_text(folder / "versions.json", json.dumps(versions(), indent=2) + "\n")
        if failures:
            write_table(pd.DataFrame(failures), folder / "failures.csv")
        if swept:
            save_figure(draw_sweep(summary, swept), folder / "summary.png")
        else:
            store_of(done[0]).copy_map(done[0].point, folder / "map.npz")
            figure = draw_trial(load_map(folder / "map.npz"), done[0].point.scene.floor_db)
            save_figure(figure, folder / "map.png")
        files = sorted(path.name for path in folder.iterdir())
        stale = set(_OCCASIONAL) - set(files) if (out / "versions.json").exists() else set()
    for name in stale:
        (out / name).unlink(missing_ok=True)
    return files
