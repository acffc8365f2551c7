"""One point of a study: a scene, a method, and how the scene is surveyed."""

from __future__ import annotations

import inspect
from dataclasses import asdict, dataclass, fields
from functools import cached_property, partial
from typing import Any

from beamrecon.core.catalogue import import_class
from beamrecon.core.errors import InputError, require_choice, require_number, spelled_as, suggest
from beamrecon.core.messages import Setting, as_key
from beamrecon.core.survey import Survey
from beamrecon.experiments.cache import cache_key
from beamrecon.experiments.user_code import watch_imports
from beamrecon.methods.base import Estimator
from beamrecon.simulation import Scene, simulate
from beamrecon.simulation.sampling import check_sampling
from beamrecon.tensor.domain import DOMAINS

_SAMPLING = ("sampling_ratio", "noise_db", "reflected_noise_db", "seed")
_STUDY_KEYS = ("terms", "sampling_ratios")  # in a scenario's file, but not part of the scene
_MOST_TRIALS = 100_000
SCENARIO_KEYS = (*(field.name for field in fields(Scene)), *_STUDY_KEYS)


@dataclass(frozen=True, eq=False)
class Point:
    """A resolved config, checked on creation.

    Attributes:
        config: The whole config, as plain values.
        labels: What sets this point's rows apart in a table.
        extra_scores: Any of `polar` and `reflected`, to score those beside the whole map.
    """

    config: dict[str, Any]
    labels: dict[str, Any]
    extra_scores: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        with spelled_as(as_key):
            check_sampling(**self.sampling)
            require_number("trials", self.trials, at_least=1, at_most=_MOST_TRIALS, whole=True)
            require_choice("domain", self.config["domain"], DOMAINS)
        _ = self.scene, self.estimator()

    @property
    def trials(self) -> int:
        """How many surveys are drawn."""
        return self.config["trials"]

    @property
    def sampling(self) -> dict[str, Any]:
        """The settings that, with the scene and the trial, fix a survey."""
        return {key: self.config[key] for key in _SAMPLING}

    @cached_property
    def scene(self) -> Scene:
        """The simulated scene."""
        values = self.config["scenario"]
        _require_keys("scenario", values, list(SCENARIO_KEYS))
        with spelled_as(partial(_in_group, "scenario")):
            return Scene(**{key: value for key, value in values.items() if key not in _STUDY_KEYS})

    def survey(self, trial: int) -> Survey:
        """The survey of one trial, which is the same for every method."""
        return simulate(self.scene, **self.sampling, trial=trial)

    @property
    def estimator_class(self) -> type[Estimator]:
        """The class that `method._target_` names."""
        return _estimator_class(self.config["method"].get("_target_"))

    def estimator(self) -> Estimator:
        """A new, unfitted estimator."""
        values = dict(self.config["method"])
        _require_keys("method", values, ["_target_", *method_keys(values.get("_target_"))])
        del values["_target_"]
        with spelled_as(partial(_in_group, "method")):
            return self.estimator_class(**values)

    def spell(self, setting: Setting) -> str:
        """A setting that a trial's error names, as this config's key for it."""
        groups = [group for group in ("scenario", "method") if setting.name in self.config[group]]
        is_own = setting.name in self.config or not groups
        return as_key(setting) if is_own else _in_group(groups[0], setting)

    @property
    def settings(self) -> list[Any]:
        """Every value that a trial's numbers depend on, as plain data."""
        domain = self.config["domain"] if self.extra_scores else None  # they are taken in it
        return [asdict(self.scene), self.config["method"], self.sampling, self.extra_scores, domain]

    @cached_property
    def key(self) -> str:
        """Names saved results. It changes with anything that could change a trial's numbers."""
        return cache_key(self.estimator_class, self.settings)

    def __str__(self) -> str:
        return " ".join(f"{key}={value}" for key, value in self.labels.items())


def method_keys(target: object) -> list[str]:
    """The settings that the estimator at a dotted path takes."""
    return list(inspect.signature(_estimator_class(target)).parameters)


def _estimator_class(target: object) -> type[Estimator]:
    if not str(target).startswith("beamrecon."):
        watch_imports()
    with spelled_as(partial(_in_group, "method")):
        kind = import_class(target)
    if not (isinstance(kind, type) and issubclass(kind, Estimator)):
        raise InputError(f"method._target_={target} must be a subclass of beamrecon.Estimator.")
    return kind


def _in_group(group: str, setting: Setting) -> str:
    return f"{group}.{as_key(setting)}"


def _require_keys(group: str, values: dict[str, Any], allowed: list[str]) -> None:
    for key in values:
        if key not in allowed:
            raise InputError(f"Unknown key {group}.{key}. {suggest(str(key), allowed)}")
