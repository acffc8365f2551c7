"""A user's own scenario, method or sweep, as YAML."""

from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from beamrecon.core.errors import InputError
from beamrecon.readers.files import read_bytes, reading
from beamrecon.readers.text import open_text

_MAX_BYTES = 2**20


def read_mapping(path: Path) -> dict[Any, Any]:
    """The file's keys and values, with interpolations left for Hydra."""
    with reading(path):
        with open_text(read_bytes(path, _MAX_BYTES)) as file:
            text = file.read().expandtabs(2).replace("\N{MINUS SIGN}", "-")
        try:
            content = OmegaConf.to_container(OmegaConf.create(text))
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            raise InputError(f"line {line} is not YAML: {error.problem}.") from error
        except (yaml.YAMLError, OmegaConfBaseException, AssertionError):
            content = None
        if not isinstance(content, dict) or not content:
            raise InputError("The file must hold YAML lines of the form key: value.")
        return content
