"""Shell completion, by Hydra's plugins for bash, zsh and fish.

Their scripts call `beamrecon -sc query=SHELL` with the line so far in COMP_LINE. They expect
overrides straight after the program's name, so the command and its flags are taken out first.
"""

import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress

from beamrecon.core.errors import BeamreconError, InputError

_PLACES = {
    "--config-dir": "config_dir",
    "-cd": "config_dir",
    "--config-path": "config_path",
    "-cp": "config_path",
    "--config-name": "config_name",
    "-cn": "config_name",
}


def shell_completion(request: str, commands: Sequence[str]) -> None:
    """Print the script that installs or removes completion, or the words that fit COMP_LINE.

    Args:
        request: `install`, `uninstall` or `query`, then `=` and the shell.
        commands: The program's commands, which complete its first word.

    Raises:
        InputError: If the request is not of that form.
    """
    if not re.fullmatch("(install|uninstall|query)=(bash|zsh|fish)", request):
        raise InputError(
            "--shell-completion takes install=SHELL or uninstall=SHELL, with bash, zsh or fish."
        )
    if not request.startswith("query"):
        sys.argv[0] = "beamrecon"  # what Hydra's script completes, even under `python -m`
        _ask_hydra(request, {})
        return
    line = os.environ.get("COMP_LINE", "")
    *words, current = re.split(r"\s+", line[: int(os.environ.get("COMP_POINT") or len(line))])
    if len(words) == 1:
        print("\n".join(name for name in commands if name.startswith(current)))
    elif "run" in words and not current.startswith("-") and words[-1] not in _PLACES:
        overrides, places = _without_flags(words[words.index("run") + 1 :])
        os.environ["COMP_LINE"] = " ".join(["beamrecon", "--multirun", *overrides, current])
        with suppress(BeamreconError):  # a half-typed line is no error
            _ask_hydra(request, places)


def _without_flags(words: list[str]) -> tuple[list[str], dict[str, str]]:
    """The overrides among `words`, and the values of the flags that say where configs are."""
    overrides, places = [], {}
    remaining = (word.strip("'\"") for word in words)
    for word in remaining:
        flag, _, value = word.partition("=")
        if flag in _PLACES:
            places[_PLACES[flag]] = value or next(remaining, "")
        elif value and not word.startswith(("-", "out=")):
            overrides.append(word)
    return overrides, places


def _ask_hydra(request: str, places: dict[str, str]) -> None:
    from beamrecon.experiments.hydra_session import hydra_session, short_errors
    from beamrecon.experiments.user_configs import UserConfigs

    user = UserConfigs(
        places.get("config_dir"), places.get("config_path"), places.get("config_name")
    )
    with short_errors(), hydra_session(user.sources) as hydra:
        hydra.shell_completion(user.sources.primary, [request])
