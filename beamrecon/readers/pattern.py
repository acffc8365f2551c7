"""Antenna patterns in the MSI Planet format that vendors publish, as .msi, .pln or .txt."""

import re
from pathlib import Path

import numpy as np

from beamrecon.core.codebook import Pattern
from beamrecon.core.errors import InputError
from beamrecon.readers.files import read_bytes, reading
from beamrecon.readers.table.numbers import parse_number
from beamrecon.readers.text import open_text

_MAX_BYTES = 2**20
_CUTS = ("HORIZONTAL", "VERTICAL")
_DIPOLE_DBI = 2.15  # the format's gain is over a dipole, unless it says dBi
_WIDEST_STEP_DEG = 30


def read_pattern(path: str | Path) -> Pattern:
    """Read an antenna's horizontal and vertical cuts.

    Args:
        path: A text file with the sections HORIZONTAL and VERTICAL, each a list of angles in
            degrees with the attenuation there. Horizontal angles run clockwise from the boresight,
            and vertical ones downward from the horizon.

    Returns:
        The pattern, for `Site` or for a `Beam`.

    Raises:
        InputError: If a section is missing or cut short, or a line in one is not two numbers.

    >>> import tempfile
    >>> cut = "".join(f"{angle} {min(angle, 360 - angle) / 6}\\n" for angle in range(360))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "panel.msi")
    ...     _ = path.write_text(f"GAIN 17 dBi\\nHORIZONTAL 360\\n{cut}VERTICAL 360\\n{cut}")
    ...     read_pattern(path).gain_dbi
    17.0
    """
    with reading(Path(path)), open_text(read_bytes(Path(path), _MAX_BYTES)) as file:
        cuts: dict[str, list[tuple[float, float]]] = {}
        counts: dict[str, float | None] = {}
        section, gain_dbi = None, 0.0
        for number, line in enumerate(file, start=1):
            words = re.split(r"[\s;]+", line.strip().strip(";").upper())
            if words[0] in _CUTS:
                if (section := words[0]) in cuts:
                    raise InputError(f"line {number} starts {section} a second time.")
                cuts[section], counts[section] = [], parse_number("".join(words[1:2]))
            elif words[0] == "GAIN":
                gain_dbi = _gain_dbi(line, number)
            elif section and words[0] and not words[0].startswith(("#", "COMMENT")):
                cuts[section].append(_point(words, line, number))
        horizontal, vertical = (
            _resampled(name, cuts.get(name), counts.get(name)) for name in _CUTS
        )
        return Pattern(horizontal, vertical, gain_dbi)


def _gain_dbi(line: str, number: int) -> float:
    found = re.search(r"[-+−]?\d+(?:[.,]\d+)?", line)
    if not found or (gain := parse_number(found[0])) is None:
        raise InputError(f"line {number} gives no number for the GAIN.")
    return gain + (0 if "dbi" in line.lower() else _DIPOLE_DBI)


def _point(words: list[str], line: str, number: int) -> tuple[float, float]:
    if len(words) == 1 or words[0].endswith(","):  # set off by a comma
        words = "".join(words).split(",")
    angle, loss = [*map(parse_number, words), None][:2]
    if len(words) != 2 or angle is None or loss is None or not np.isfinite([angle, loss]).all():
        raise InputError(
            f"line {number}: {line.strip()[:40]!r} is not an angle and an attenuation."
        )
    return angle, loss


def _resampled(
    name: str, points: list[tuple[float, float]] | None, count: float | None
) -> list[float]:
    """A cut's attenuation at each whole degree."""
    if not points:
        raise InputError(f"It has no {name} section, so it is no MSI Planet pattern.")
    angles, losses = np.array(points).T
    steps = np.diff(np.sort(angles % 360), append=(angles % 360).min() + 360)
    if len(points) < (count or 0) or steps.max() > _WIDEST_STEP_DEG:
        raise InputError(f"Its {name} section is cut short, at {len(points)} lines.")
    # Some files give the relative gain, which is the attenuation with a minus sign.
    losses = -losses if np.median(losses) < 0 else losses
    return np.interp(np.arange(360), angles, losses, period=360).round(3).tolist()
