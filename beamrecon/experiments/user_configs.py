"""A user's own folders, files and saved runs, as configs that Hydra can compose."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from beamrecon.core.catalogue import GROUPS, choices
from beamrecon.core.errors import InputError
from beamrecon.core.messages import Setting
from beamrecon.experiments.hydra_session import PRIMARY_CONFIG, ConfigSources
from beamrecon.experiments.saved_config import Document, read_settings
from beamrecon.readers.config import read_mapping

DOCUMENT_GROUP = "_document"


class UserConfigs:
    """What the user brings to a run, besides overrides.

    Args:
        config_dir: As `--config-dir`.
        config_path: As `--config-path`, relative to the working folder.
        config_name: As `--config-name`.
        settings: Values to lay over the shipped defaults.

    Attributes:
        sources: What to open a Hydra session with.
        documents: The points of a saved run, or the one set of plain settings, if any.
        inputs: The files that were read, which no output may replace.

    Raises:
        InputError: If a folder or the primary config is missing or unreadable.
    """

    def __init__(
        self,
        config_dir: str | Path | None = None,
        config_path: str | Path | None = None,
        config_name: str | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        self.sources = ConfigSources(primary=config_name or PRIMARY_CONFIG)
        self.documents: list[Document] = []
        self.inputs: list[Path] = []
        self._files: dict[str, Path] = {}  # by their names in Hydra's store
        if config_path is not None:
            self.sources.before["config-path"] = _search_path("config_path", config_path)
        if config_dir is not None:
            self.sources.after["config-dir"] = _search_path("config_dir", config_dir)
        if primary := _primary_file(config_dir, config_path, config_name):
            self.inputs.append(primary)
            self.documents = read_settings(primary) or []
        if primary and self.documents:
            # The shipped config becomes the primary one, so nothing may hide it. A run's own
            # folder is not searched at all: Hydra would take its trials/ for a config group.
            paths = self.sources.before | self.sources.after
            is_a_run = primary.with_name("trials").is_dir()
            skipped = _search_path("", primary.parent) if is_a_run else None
            self.sources = ConfigSources(after={f: p for f, p in paths.items() if p != skipped})
        if settings is not None:
            if self.documents:
                raise InputError("Give either settings or a saved config, not both.")
            self.documents = [Document(_resolved(settings))]

    def store_files(self, override: str) -> str:
        """Let a group's value be a YAML file anywhere. Gives the override that selects it."""
        group, _, values = override.partition("=")
        if group not in GROUPS or not values:
            return override
        options = values.split(",")
        for index, choice in enumerate(options):
            path = Path(choice.strip("'\" ")).expanduser()
            if path.suffix.lower() in (".yaml", ".yml"):
                options[index] = self._store_file(group, path)
        return f"{group}={','.join(options)}"

    def store_document(self, document: Document) -> str:
        """Make a document act as an experiment file. Gives the override that selects it."""
        values, selected = dict(document.values), []
        for group in GROUPS:
            content = values.get(group)
            if isinstance(content, str):
                choice = self.store_files(f"{group}={content}").partition("=")[2]
            elif isinstance(content, dict) and (group == "scenario" or "_target_" in content):
                choice = self.sources.store(group, content)  # so that an override replaces it whole
            else:
                continue
            del values[group]
            selected.append({f"override /{group}": choice})
        name = self.sources.store(DOCUMENT_GROUP, {"defaults": selected} | values, "_global_")
        return f"+{DOCUMENT_GROUP}={name}"

    def file_labels(self) -> dict[str, str]:
        """By each file's name in Hydra's store: its stem, or its path if that name is taken."""
        taken = [path.stem for path in self._files.values()]
        taken += [name for group in GROUPS for name in choices(group)]
        return {
            name: path.stem if taken.count(path.stem) == 1 else str(path)
            for name, path in self._files.items()
        }

    def _store_file(self, group: str, path: Path) -> str:
        for entry in self.sources.stored:
            if entry["group"] == group and self._files.get(entry["name"]) == path:
                return entry["name"]
        content = read_mapping(path)
        if defaults := content.pop("defaults", None):
            defaults = defaults if isinstance(defaults, list) else [defaults]
            content["defaults"] = defaults if "_self_" in defaults else [*defaults, "_self_"]
        name = self.sources.store(group, content)
        self._files[name] = path
        self.inputs.append(path)
        return name


def _is_package(location: str | Path) -> bool:
    return str(location).startswith("pkg://")


def _folder(location: str | Path) -> Path:
    return Path(str(location).removeprefix("file://")).expanduser()


def _search_path(setting: str, location: str | Path) -> str:
    if _is_package(location):
        return str(location)
    if not _folder(location).is_dir():
        raise InputError(Setting(setting, str(location)), " is not a folder.")
    return f"file://{_folder(location).resolve()}"


def _primary_file(
    config_dir: str | Path | None, config_path: str | Path | None, config_name: str | None
) -> Path | None:
    """The primary config, if it is in one of the user's folders."""
    name = (config_name or PRIMARY_CONFIG).removesuffix(".yaml") + ".yaml"
    for location in (config_path, config_dir if config_name else None):
        if location is not None and (_folder(location) / name).is_file():
            return _folder(location) / name
    if config_path is not None and not _is_package(config_path):
        raise InputError(
            Setting("config_path", str(config_path)),
            f" has no {name}. Check ",
            Setting("config_name"),
            ".",
        )
    return None


def _resolved(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Plain values. Part of a caller's config is resolved while its own Hydra is still in place."""
    values: Any = (
        OmegaConf.to_container(settings, resolve=True)
        if OmegaConf.is_config(settings)
        else OmegaConf.to_container(OmegaConf.create(dict(settings)))
    )
    return values
