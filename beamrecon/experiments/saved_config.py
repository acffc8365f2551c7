"""A run's `config.yaml`: a YAML document for each point, which can be run again.

A comment opens each document with the point's labels, since its values alone do not say
that the scene was called `hall`, or which keys were swept.
"""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from beamrecon.readers.config import read_documents

SETTINGS = (
    *("sampling_ratio", "noise_db", "reflected_noise_db", "domain", "trials", "seed", "out"),
    *("scenario", "method", "sweep"),
)
_LABELS_COMMENT = "# point: "
# Saving resolves these. Unless they are restored, `domain=linear` would not reach the method
# of a replayed run.
_INTERPOLATIONS = {
    "scenario.terms": "${beamrecon.conditions:${.walls},${.buildings}}",
    "method.terms": "${scenario.terms}",
    "method.floor_db": "${scenario.floor_db}",
    "method.domain": "${domain}",
}


@dataclass(frozen=True)
class Document:
    """Settings to lay over the shipped defaults, and the labels that they were saved with."""

    values: dict[str, Any]
    labels: dict[str, Any] = field(default_factory=dict)


def write_document(
    values: Mapping[str, Any], labels: Mapping[str, Any], origins: Mapping[str, str] | None = None
) -> str:
    """One point as YAML.

    Args:
        values: Its resolved config.
        labels: What sets it apart in a table.
        origins: Interpolations by dotted key, to show as a comment beside each value.
    """
    text = yaml.dump(dict(values), Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=1e9)
    lines = text.split("\n")
    for key, line in _key_lines(yaml.compose(text)):
        if origins and key in origins:
            lines[line] += "  # " + " ".join(origins[key].split())
    return f"{_LABELS_COMMENT}{json.dumps(labels)}\n" + "\n".join(lines)


def read_settings(path: Path) -> list[Document] | None:
    """The documents of a saved run, or of a file of plain settings.

    Returns:
        None for a file with a defaults list, which is for Hydra to compose.

    Raises:
        InputError: If the file cannot be read, or is not YAML.
    """
    text, documents = read_documents(path)
    if "defaults" in documents[0]:
        return None
    labels = _labels_in_comments(text)
    if len(labels) != len(documents):
        beside_reports = path.name == "config.yaml" and path.with_name("versions.json").exists()
        complete = all(set(SETTINGS) <= set(each) for each in documents)
        if not (complete and (beside_reports or len(documents) > 1)):
            return list(map(Document, documents, _labels_from_differences(documents)))
        # Version 0.1 wrote no labels, and saved keys that only served an interpolation.
        documents = [{key: each[key] for key in each if key in SETTINGS} for each in documents]
        labels = _labels_in_summary(path.with_name("summary.csv"))
        if len(labels) != len(documents):
            labels = _labels_from_differences(documents)
    return [Document(_replayable(each), row) for each, row in zip(documents, labels, strict=True)]


def leaves(values: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value that is not a filled mapping, with its dotted key.

    >>> list(leaves({"seed": 0, "method": {"k": 3}}))
    [('seed', 0), ('method.k', 3)]
    """
    for key, value in values.items():
        if isinstance(value, Mapping) and value:
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def name_after_class(target: object) -> str:
    """A label for a method whose own was not saved.

    >>> name_after_class("beamrecon.methods.knn.Knn")
    'knn'
    """
    return str(target).rpartition(".")[2].lower()


def _replayable(values: dict[str, Any]) -> dict[str, Any]:
    # The document is already one step of its sweep, and its folder holds the original's results.
    config = OmegaConf.create({key: values[key] for key in values if key not in ("sweep", "out")})
    for key, interpolation in _INTERPOLATIONS.items():
        if (saved := OmegaConf.select(config, key)) is not None:
            OmegaConf.update(config, key, interpolation)
            with suppress(OmegaConfBaseException):
                if OmegaConf.select(config, key) == saved:
                    continue
            OmegaConf.update(config, key, saved)
    restored: Any = OmegaConf.to_container(config)
    return restored


def _labels_in_comments(text: str) -> list[dict[str, Any]]:
    try:
        return [json.loads(row) for row in re.findall(rf"^{_LABELS_COMMENT}(\{{.*)", text, re.M)]
    except ValueError:
        return []


def _labels_in_summary(path: Path) -> list[dict[str, Any]]:
    """The columns before `trials`, of a summary that may be missing."""
    try:
        header, *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
        keys = header[: header.index("trials")]
    except (OSError, ValueError):
        return []
    return [dict(zip(keys, row, strict=False)) for row in rows]


def _labels_from_differences(documents: list[dict[str, Any]]) -> list[dict[str, Any]]:
    flat = [dict(leaves(each)) for each in documents]
    shared = [key for key in flat[0] if all(key in each for each in flat)]
    differing = [key for key in shared if any(each[key] != flat[0][key] for each in flat)]
    keys = [key for key in differing if not key.startswith(("sweep.", "out"))]
    labels = [{key: each[key] for key in keys} for each in flat]
    for row in labels:
        if "method._target_" in row:
            row["method"] = name_after_class(row.pop("method._target_"))
    return labels


class _Dumper(yaml.SafeDumper):
    """Writes a line for each key, with a list on its key's line."""

    def represent_sequence(self, tag: str, sequence: Any, flow_style: bool | None = None) -> Any:
        return super().represent_sequence(tag, sequence, flow_style=True)


def _key_lines(mapping: Any, prefix: str = "") -> Iterator[tuple[str, int]]:
    for key, value in mapping.value:
        yield f"{prefix}{key.value}", key.start_mark.line
        if isinstance(value, yaml.MappingNode):
            yield from _key_lines(value, f"{prefix}{key.value}.")
