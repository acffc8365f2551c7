"""Where a point's results go: `out`, or else Hydra's own output directories."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, read_write
from omegaconf.errors import InterpolationValidationError

from beamrecon.core.catalogue import GROUPS
from beamrecon.core.errors import InputError
from beamrecon.experiments.overrides import key_of

# What configs/config.yaml gives both `hydra.run.dir` and `hydra.sweep.dir`.
_SHIPPED_DIR = "results/runs/${hydra.job.name}"
_MAPPING = re.compile(r"\{'.*': ")  # how a group of settings prints


def place(config: DictConfig, number: int) -> tuple[Path, Path]:
    """Resolve the folders of one point, and fill in what Hydra knows only as a job starts.

    Args:
        config: The point's config, which is also the one in `HydraConfig`.
        number: The point's place in the plan, for `hydra.job.num`.

    Returns:
        The folder of the run or sweep, and the point's own. They differ only when
        `hydra.sweep.subdir` is set.

    Raises:
        InputError: If a folder's name is empty, or holds a whole group of settings.
    """
    _set_runtime(config, "job.num", number)
    _set_runtime(config, "job.id", str(number))
    hydra_key = _directory_key(config)
    subdir = _path(config, "hydra.sweep.subdir") if _is_sweep(config) else Path()
    hydra_folder = (_path(config, hydra_key) / subdir).absolute()
    _set_runtime(config, "runtime.output_dir", str(hydra_folder))  # `out` may refer to it
    root = _path(config, hydra_key if config.out is None else "out")
    if config.out is not None and root.is_absolute() and root.is_relative_to(hydra_folder):
        subdir = Path()  # `out` already includes it
    _set_runtime(config, "runtime.output_dir", str((root / subdir).absolute()))
    return root, root / subdir


def unused_directories(config: DictConfig, overrides: Sequence[str]) -> list[str]:
    """A note if the command line sets only the Hydra directory that its mode does not use."""
    used = _directory_key(config)
    typed = {key_of(text) for text in overrides} & {"hydra.run.dir", "hydra.sweep.dir"}
    if typed and used not in typed and config.out is None:
        return [f"{typed.pop()} was not used: this run goes to {used}."]
    return []


def _is_sweep(config: DictConfig) -> bool:
    return config.hydra.mode == RunMode.MULTIRUN or config.sweep.get("key") is not None


def _directory_key(config: DictConfig) -> str:
    """As in Hydra, the mode decides. A `sweep` needs no multirun, so there either key serves."""
    run_dir_is_set = _raw(config, "hydra.run.dir") != _SHIPPED_DIR
    if config.hydra.mode == RunMode.MULTIRUN or (_is_sweep(config) and not run_dir_is_set):
        return "hydra.sweep.dir"
    return "hydra.run.dir"


def _set_runtime(config: DictConfig, key: str, value: object) -> None:
    """Set a key of Hydra's own, for both spellings: `${hydra.key}` and `${hydra:key}`."""
    node: Any
    for node in (config.hydra, HydraConfig.get()):
        with read_write(node):
            OmegaConf.update(node, key, value)


def _path(config: DictConfig, key: str) -> Path:
    raw = str(_raw(config, key))
    try:
        text = str(OmegaConf.select(config, key, throw_on_missing=True))
    except InterpolationValidationError as error:
        text = str(error)  # Hydra's keys are typed as text, and the error quotes what is not
        if not _MAPPING.search(text):
            raise
    if "${" in raw and _MAPPING.search(text):
        group = next((group for group in GROUPS if f"${{{group}}}" in raw), "method")
        raise InputError(
            f"{key}={raw} would name a folder after a whole group of settings. Use the choice's "
            f"name, ${{hydra:runtime.choices.{group}}}, or one value, such as ${{seed}}."
        )
    if not text.strip() and key != "hydra.sweep.subdir":
        raise InputError(f"{key}= is empty: give a folder, or leave out the key.")
    return Path(text).expanduser()


def _raw(config: DictConfig, key: str) -> Any:
    """A value as it was written, with its interpolations unresolved."""
    parent, _, name = key.rpartition(".")
    node = OmegaConf.select(config, parent)
    return dict(node.items_ex(resolve=False, keys=[name])).get(name)
