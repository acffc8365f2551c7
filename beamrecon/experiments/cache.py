"""Finished trials on disk, kept only while the code that made them is unchanged."""

import hashlib
import json
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from beamrecon.experiments.environment import fingerprint, is_shipped, source_file
from beamrecon.experiments.user_code import file_digest, loaded_files
from beamrecon.writers.atomic import write_text

_KEY_LENGTH = 16
_CODE_FILE = "code.json"


def cache_key(estimator: type, settings: object) -> str:
    """A folder's name, which changes with the settings (plain data) and with the code."""
    text = json.dumps([settings, fingerprint(estimator)], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:_KEY_LENGTH]


def clear_cache(root: Path) -> None:
    """Delete every folder of trials in `root`, and nothing else that is there."""
    for folder in root.glob("*"):
        if folder.is_dir() and re.fullmatch(f"[0-9a-f]{{{_KEY_LENGTH}}}", folder.name):
            shutil.rmtree(folder)


@dataclass(frozen=True)
class TrialCache:
    """The trials of one method under one set of settings: a JSON file of scores for each.

    For a user's method, `code.json` lists every file of code that was loaded when the trials
    ran, with its digest.

    Attributes:
        folder: Named by `cache_key`. One process at a time writes to it.
    """

    folder: Path

    def path(self, trial: int) -> Path:
        """Where a trial's scores are."""
        return self.folder / f"{trial}.json"

    def read(self, trial: int) -> dict[str, float] | None:
        """A trial's scores, or None if it has not finished."""
        return _read_json(self.path(trial))

    def pending(self, trials: int) -> list[int]:
        """Which of the first `trials` are still to run."""
        return [trial for trial in range(trials) if self.read(trial) is None]

    def write(self, trial: int, scores: dict[str, float], estimator: type) -> None:
        """Save a trial that `estimator` has just run in this process."""
        if not is_shipped(estimator):
            self._record_code()
        write_text(self.path(trial), json.dumps(scores))

    def discard(self) -> None:
        """Delete the trials."""
        if self.folder.exists():
            shutil.rmtree(self.folder)

    def discard_if_stale(self, estimator: type) -> None:
        """Delete the trials of a user's method, unless all of its code is known to be the same."""
        if is_shipped(estimator):
            return
        recorded = _read_json(self.folder / _CODE_FILE)
        if (
            not recorded
            or source_file(estimator) is None
            or any(file_digest(name) != digest for name, digest in recorded.items())
        ):
            self.discard()

    def _record_code(self) -> None:
        recorded = _read_json(self.folder / _CODE_FILE) or {}
        # Trials from two versions of one file match neither, so the next run repeats them.
        loaded = {
            name: digest if recorded.get(name, digest) == digest else "several versions"
            for name, digest in loaded_files().items()
        }
        if recorded | loaded != recorded:
            write_text(self.folder / _CODE_FILE, json.dumps(recorded | loaded, indent=0))


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
