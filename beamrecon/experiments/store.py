"""Finished trials on disk, so that a study resumes and its workers need only share a folder."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import Event, Thread

import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from beamrecon.core.errors import BeamreconError, spelled_as
from beamrecon.experiments.cache import TrialCache
from beamrecon.experiments.point import Point
from beamrecon.experiments.trial import run_trial
from beamrecon.writers.atomic import replacing, write_text
from beamrecon.writers.maps import save_map


@dataclass(frozen=True)
class Store:
    """A folder for each point, holding a file for each trial and the first trial's map."""

    root: Path
    keep_maps: bool = True

    def cache(self, point: Point) -> TrialCache:
        """A point's saved scores."""
        return TrialCache(self.root / point.key)

    def map_path(self, point: Point) -> Path:
        """Where the first trial's map is."""
        return self.root / point.key / "map.npz"

    def prepare(self, point: Point, fresh: bool = False) -> None:
        """Before a run: delete a point's trials if its user's code has changed, or if `fresh`."""
        if fresh:
            self.cache(point).discard()
        else:
            self.cache(point).discard_if_stale(point.estimator_class)

    def pending(self, point: Point) -> list[int]:
        """The trials still to run."""
        todo = set(self.cache(point).pending(point.trials))
        if self.keep_maps and not self.map_path(point).exists():
            todo.add(0)
        return sorted(todo)

    def complete(self, point: Point) -> None:
        """Run a point's pending trials. A failure is recorded, not raised: others go on."""
        self._failure_path(point).unlink(missing_ok=True)
        try:
            # One BLAS thread: workers do not compete, and sums round alike under any launcher.
            with threadpool_limits(1), spelled_as(point.spell):
                for trial in self.pending(point):
                    scores, beam_map = run_trial(point, trial)
                    if trial == 0 and self.keep_maps:
                        save_map(beam_map, self.map_path(point))
                    self.cache(point).write(trial, scores, point.estimator_class)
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
            point.labels | {"trial": trial} | (self.cache(point).read(trial) or {})
            for point in points
            for trial in range(point.trials)
        )

    def copy_map(self, point: Point, target: Path) -> None:
        """Put a point's map at `target`."""
        with replacing(target) as scratch:
            scratch.write_bytes(self.map_path(point).read_bytes())

    def progress(self, points: Iterable[Point]) -> AbstractContextManager[None]:
        """Show the progress of points that are all in this store."""
        return show_progress((self, point) for point in points)

    def _failure_path(self, point: Point) -> Path:
        return self.root / point.key / "failure.txt"


@contextmanager
def show_progress(work: Iterable[tuple[Store, Point]]) -> Iterator[None]:
    """On a terminal, show the trials as they land in their stores, whichever machine runs them."""
    waiting = {store.cache(p).path(trial) for store, p in work for trial in store.pending(p)}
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
