"""Finished trials on disk, so that a study resumes and its workers need only share a folder."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import Event, Thread

import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from beamrecon.core.errors import BeamreconError
from beamrecon.experiments.point import Point
from beamrecon.experiments.trial import run_trial
from beamrecon.writers.atomic import replacing, write_text
from beamrecon.writers.maps import save_map


@dataclass(frozen=True)
class Store:
    """A folder for each point, holding a file for each trial and the first trial's map."""

    root: Path
    keep_maps: bool = True

    def map_path(self, point: Point) -> Path:
        """Where the first trial's map is."""
        return self.root / point.key / "map.npz"

    def pending(self, point: Point) -> list[int]:
        """The trials still to run."""
        todo = {trial for trial in range(point.trials) if self._read(point, trial) is None}
        if self.keep_maps and not self.map_path(point).exists():
            todo.add(0)
        return sorted(todo)

    def complete(self, point: Point) -> None:
        """Run a point's pending trials. A failure is recorded, not raised: others go on."""
        self._failure_path(point).unlink(missing_ok=True)
        try:
            # One BLAS thread: workers do not compete, and sums round alike under any launcher.
            with threadpool_limits(1):
                for trial in self.pending(point):
                    scores, beam_map = run_trial(point, trial)
                    if trial == 0 and self.keep_maps:
                        save_map(beam_map, self.map_path(point))
                    write_text(self._trial_path(point, trial), json.dumps(scores))
        except Exception as error:
            kind = "" if isinstance(error, BeamreconError) else f"{type(error).__name__}: "
            write_text(self._failure_path(point), f"{kind}{error}")

    def failure(self, point: Point) -> str | None:
        """Why a point is incomplete, or None if it is complete."""
        if not self.pending(point):
            return None
        path = self._failure_path(point)
        return path.read_text(encoding="utf-8") if path.exists() else "Its job did not finish."

    def table(self, points: Iterable[Point]) -> pd.DataFrame:
        """A row for each trial of complete points: labels, `trial` and scores."""
        return pd.DataFrame(
            point.labels | {"trial": trial} | (self._read(point, trial) or {})
            for point in points
            for trial in range(point.trials)
        )

    def copy_map(self, point: Point, target: Path) -> None:
        """Put a point's map at `target`."""
        with replacing(target) as scratch:
            scratch.write_bytes(self.map_path(point).read_bytes())

    @contextmanager
    def progress(self, points: Sequence[Point]) -> Iterator[None]:
        """On a terminal, show the trials as they land here, whichever machine runs them."""
        waiting = {self._trial_path(p, trial) for p in points for trial in self.pending(p)}
        stop = Event()

        def watch() -> None:
            while not stop.wait(0.5):
                landed = {path for path in waiting if path.exists()}
                waiting.difference_update(landed)
                bar.update(len(landed))

        with tqdm(total=len(waiting), unit="trial", leave=False, disable=None) as bar:
            if not bar.disable:
                Thread(target=watch, daemon=True).start()
            try:
                yield
            finally:
                stop.set()

    def _trial_path(self, point: Point, trial: int) -> Path:
        return self.root / point.key / f"{trial}.json"

    def _failure_path(self, point: Point) -> Path:
        return self.root / point.key / "failure.txt"

    def _read(self, point: Point, trial: int) -> dict[str, float] | None:
        try:
            return json.loads(self._trial_path(point, trial).read_bytes())
        except (OSError, ValueError):
            return None
