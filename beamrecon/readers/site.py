"""Site files: JSON or YAML, as people type them. See docs/sites.md."""

import re
from pathlib import Path
from typing import Any

import yaml

from beamrecon.core.errors import InputError, spelled_as
from beamrecon.core.frame import crs_name
from beamrecon.core.messages import as_key
from beamrecon.core.site import Site
from beamrecon.readers.files import read_bytes, reading
from beamrecon.readers.site_keys import as_site
from beamrecon.readers.text import open_text

_MAX_SITE_BYTES = 2**21  # room for 64 patterns written out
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


def read_site(path: str | Path, crs: Any = None) -> Site:
    """Read a base station's description from JSON or YAML.

    Args:
        path: The file. Its keys are the arguments of `Site`, with `beams` for the codebook. Files
            of patterns and buildings are looked for beside it.
        crs: What x and y are, in place of any `crs` in the file.

    Returns:
        The site.

    Raises:
        InputError: If the file cannot be read, or a key looks like a slip for a missing one.

    >>> from importlib.resources import files
    >>> read_site(files("beamrecon.examples") / "site.json").height
    8.5
    """
    crs = None if crs is None else crs_name(crs)
    with reading(Path(path)), spelled_as(as_key):
        with open_text(read_bytes(Path(path), _MAX_SITE_BYTES)) as file:
            text = file.read()
        return site_of_text(text, crs, Path(path).parent)


def site_of_text(text: str, crs: str | None, folder: Path) -> Site:
    """The site in some JSON or YAML, whose files are looked for in `folder`."""
    try:
        return as_site(yaml.load(_as_yaml(text), _Loader), crs, folder)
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
