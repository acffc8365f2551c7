"""From Hydra overrides to the points that they ask for, all checked before any is run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from beamrecon.core.errors import InputError
from beamrecon.core.messages import listing
from beamrecon.experiments.composition import Combination, Composition, compose_all
from beamrecon.experiments.folders import place, unused_directories
from beamrecon.experiments.hydra_session import (
    ConfigSources,
    hydra_session,
    released_resolver,
    short_errors,
)
from beamrecon.experiments.overrides import as_override_value, key_of
from beamrecon.experiments.point import Point
from beamrecon.experiments.saved_config import leaves
from beamrecon.experiments.unread_keys import extra_keys, is_slip, real_values, unknown_key
from beamrecon.experiments.user_configs import UserConfigs

LABELS = ("scenario", "method", "sampling_ratio", "noise_db")


@dataclass(frozen=True)
class Job:
    """A point, and what it takes to launch it.

    Attributes:
        point: What is run.
        overrides: Those that make Hydra compose it.
        root: The folder of its run or sweep, which holds the trials.
        folder: The point's own, if `hydra.sweep.subdir` gives one. Otherwise `root`.
        interpolations: The settings that were interpolations, as written, by dotted key.
    """

    point: Point
    overrides: list[str]
    root: Path
    folder: Path
    interpolations: dict[str, str]


@dataclass(frozen=True)
class Plan:
    """What a command line asks for.

    Attributes:
        jobs: One for each point.
        swept: The keys that differ between points, the sweep's own first.
        multirun: Whether Hydra's mode is MULTIRUN.
        sources: Where Hydra finds the configs.
        inputs: The user's own config files.
        notes: What the user may not expect.
    """

    jobs: list[Job]
    swept: list[str]
    multirun: bool
    sources: ConfigSources
    inputs: list[Path]
    notes: list[str]

    @property
    def points(self) -> list[Point]:
        """Every combination."""
        return [job.point for job in self.jobs]

    @property
    def out(self) -> Path:
        """The folder for the results. If `out` differs between points, the first point's."""
        return self.jobs[0].root


def make_plan(
    overrides: Sequence[str] = (),
    multirun: bool = False,
    config_dir: str | Path | None = None,
    *,
    config_path: str | Path | None = None,
    config_name: str | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Plan:
    """Compose and check every point of a run or a sweep. Nothing is run or written.

    It may be called inside another Hydra application, whose state it leaves alone.

    Args:
        overrides: As on the command line, such as `["method=knn", "seed=1,2"]`.
        multirun: As `-m`: allow several values for a key.
        config_dir: As `--config-dir`: a folder with more choices or experiment files.
        config_path: As `--config-path`: the folder of a primary config or of a saved run.
        config_name: As `--config-name`.
        settings: A dictionary, or a part of the caller's own config, to lay over the shipped
            defaults. A group may be a name, as in `{"method": "knn"}`. Overrides win over it.

    Returns:
        The plan, to pass to `beamrecon.experiments.run.run`.

    Raises:
        InputError: If a key is unknown or looks like a slip, or a value or file cannot be used.

    Example:
        >>> plan = make_plan(["sweep=noise", "method=knn,tps"], multirun=True)
        >>> len(plan.points), plan.swept
        (10, ['noise_db', 'method'])
    """
    with short_errors(), released_resolver():
        user = UserConfigs(config_dir, config_path, config_name, settings)
        with hydra_session(user.sources):
            composed = compose_all(list(overrides), multirun, user)
            stepped = [_sweep_key(each) for each in composed.combinations]
            swept = [key for key in dict.fromkeys([*stepped, *composed.swept]) if key]
            jobs = _jobs(composed, swept)
            first = composed.combinations[0]
            notes = composed.notes + unused_directories(first.config, first.overrides)
    return Plan(jobs, swept, composed.multirun, user.sources, user.inputs, notes)


def _jobs(composed: Composition, swept: list[str]) -> list[Job]:
    jobs: dict[tuple[Any, ...], Job] = {}  # by their labels, so that equal values are one point
    unread: dict[str, InputError | None] = {}
    read: set[str] = set()
    for config, overrides in _steps(composed.combinations):
        root, folder = place(config, len(jobs))
        values = real_values(config)
        for key, is_read in extra_keys(config).items():
            if is_read:
                read.add(key)
            elif key.startswith(("scenario.", "method.")):
                raise unknown_key(key, config)
            else:  # another point of the sweep may yet read it
                unread[key] = unknown_key(key, config) if is_slip(key, config) else None
        labels = {key: _label(config, key) for key in (*LABELS, *swept)}
        point = Point(values, labels)
        job = Job(point, overrides, root, folder, _interpolations(config))
        kept = jobs.setdefault(tuple(labels.values()), job).point
        if (kept.settings, kept.trials) != (point.settings, point.trials):
            raise InputError(f"Two different points are both labelled {point}.")
    for key, error in unread.items():
        if error and key not in read:
            raise error
    if idle := [key for key in unread if key not in read]:
        composed.notes.append(f"Nothing reads {listing(idle)}, so no result depends on that.")
    return list(jobs.values())


def _steps(combinations: list[Combination]) -> Iterator[tuple[DictConfig, list[str]]]:
    """Each combination at each step of its `sweep`, while `${hydra:…}` refers to it."""
    previous = combinations[0].config
    for each in combinations:
        config = each.config
        OmegaConf.copy_cache(previous, config)  # one `${now:…}` for the whole sweep
        HydraConfig.instance().set_config(config)
        if (key := config.sweep.get("key")) is None:
            yield config, each.overrides
        else:
            steps: Any = OmegaConf.to_container(config.sweep["values"], resolve=True)
            for step in steps:
                OmegaConf.update(config, key, step)
                yield config, [*each.overrides, f"{key}={as_override_value(step)}"]
        previous = config


def _sweep_key(combination: Combination) -> str | None:
    """The key that the chosen `sweep` steps through, if any."""
    config = combination.config
    HydraConfig.instance().set_config(config)
    key, values = config.sweep.get("key"), config.sweep.get("values")
    if key is None:
        if values:
            raise InputError("sweep.values needs a sweep, such as sweep=noise, or a sweep.key.")
        return None
    # `+key=…` only declares a key of the user's own, which the sweep may then step through.
    if any(
        key_of(text) == key and not text.startswith(f"+{key}") for text in combination.overrides
    ):
        raise InputError(f"The sweep sets {key}. Leave {key} out, or set sweep.values=[…].")
    if OmegaConf.is_dict(OmegaConf.select(config, str(key), default=config)):
        raise InputError(f"sweep.key={key} is not allowed: name one setting, such as noise_db.")
    if not OmegaConf.is_list(values) or not values:
        raise InputError(f"sweep.values={values} is not allowed: give a list, such as [1,2].")
    return key


def _label(config: DictConfig, key: str) -> Any:
    """A group's choice by its name, and any other key by its value."""
    chosen = config.hydra.runtime.choices
    value = chosen[key] if key in set(chosen) else OmegaConf.select(config, key)
    return str(value) if OmegaConf.is_config(value) or value is None else value


def _interpolations(config: DictConfig) -> dict[str, str]:
    raw: Any = OmegaConf.to_container(config)
    del raw["hydra"]
    return {key: str(value) for key, value in leaves(raw) if "${" in str(value)}
