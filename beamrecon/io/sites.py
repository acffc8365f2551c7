"""Site files: JSON or YAML, as people type them. See docs/formats.md."""

import re
from pathlib import Path
from typing import Any

import yaml

from beamrecon.errors import InputError
from beamrecon.io.files import read_bytes, reading
from beamrecon.io.text import open_text
from beamrecon.site import Site
from beamrecon.tables.site import as_site

_MAX_SITE_BYTES = 2**20
_TYPOGRAPHY = str.maketrans("“”„‘’\u00a0", '"""\'\' ')
_FENCE = re.compile(r"^```.*$", re.MULTILINE)
_STRING_OR_COMMENT = re.compile(r"""("(?:\\.|[^"\\\n])*"|'[^'\n]*')|(?<!:)//.*|/\*[\s\S]*?\*/""")
_BARE_KEY = re.compile(r"((?:^|[{,]) *\w+) *[:=](?=[-+\d\[{ ])", re.MULTILINE)


class _Loader(yaml.BaseLoader):
    """Leaves every value as text, since YAML would make 045 octal and 1e3 a word."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key in (key for key, _ in node.value if isinstance(key, yaml.ScalarNode)):
            if key.value in seen:
                raise InputError(f"line {key.start_mark.line + 1} gives {key.value} a second time.")
            seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_site(path: str | Path) -> Site:
    """Read a base station's description."""
    with reading(Path(path)):
        with open_text(read_bytes(Path(path), _MAX_SITE_BYTES)) as file:
            text = _as_yaml(file.read())
        try:
            return as_site(yaml.load(text, _Loader))
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            raise InputError(f"line {line} is not JSON or YAML: {error.problem}.") from error
        except (yaml.YAMLError, RecursionError) as error:
            raise InputError("The file is not JSON or YAML.") from error


def _as_yaml(text: str) -> str:
    """YAML reads JSON, trailing commas included, once tabs and // comments are out of the way."""
    text = _FENCE.sub("", text.translate(_TYPOGRAPHY).expandtabs(4))
    text = _STRING_OR_COMMENT.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text)
    return _BARE_KEY.sub(r"\1: ", text)
