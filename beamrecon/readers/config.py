"""A user's own scenario, method, sweep or saved run, as YAML."""

import re
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from beamrecon.core.errors import InputError
from beamrecon.readers.files import read_bytes, reading
from beamrecon.readers.text import open_text

_MAX_BYTES = 2**20
_MAX_SWEEP_BYTES = 2**26  # a saved sweep takes about 1 KB a point


def read_mapping(path: Path) -> dict[Any, Any]:
    """The file's keys and values, with interpolations left for Hydra."""
    with reading(path):
        return _parse(_read_text(path, _MAX_BYTES))


def read_documents(path: Path) -> tuple[str, list[dict[Any, Any]]]:
    """The text of a file that may hold several YAML documents, and the keys and values of each."""
    with reading(path):
        text = _read_text(path, _MAX_SWEEP_BYTES)
        documents, lines_before = [], 0
        for part in re.split(r"^---[ \r]*$", text, flags=re.M):
            if re.search(r"^ *[^#\s]", part, re.M):  # more than comments
                documents.append(_parse(part, lines_before))
            lines_before += part.count("\n")
        return text, documents or [{}]


def _read_text(path: Path, max_bytes: int) -> str:
    with open_text(read_bytes(path, max_bytes)) as file:
        return file.read().expandtabs(2).replace("\N{MINUS SIGN}", "-")


def _parse(text: str, lines_before: int = 0) -> dict[Any, Any]:
    try:
        content = OmegaConf.to_container(OmegaConf.create(text))
    except yaml.MarkedYAMLError as error:
        line = lines_before + (error.problem_mark.line + 1 if error.problem_mark else 1)
        raise InputError(f"line {line} is not YAML: {error.problem}.") from error
    except (yaml.YAMLError, OmegaConfBaseException, AssertionError):
        content = None
    if not isinstance(content, dict) or not content:
        raise InputError("The file must hold YAML lines of the form key: value.")
    return content
