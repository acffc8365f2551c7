"""A site as a file that `read_site` reads back."""

import json
import os
from pathlib import Path

from beamrecon.core.codebook import plain
from beamrecon.core.site import Site
from beamrecon.writers.atomic import write_text


def save_site(site: Site, path: str | Path) -> None:
    """Write a site as JSON, with a line for each beam. YAML readers take it too.

    Args:
        site: Such as the `learned_site` of a map, for a later survey of the same antenna.
        path: The file.

    Raises:
        InputError: If the file cannot be written.

    >>> import tempfile
    >>> from beamrecon import Beam, read_site
    >>> site = Site(x=0, y=0, codebook=[Beam(0, angle_deg=-20), Beam(1, angle_deg=20)])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_site(site, f"{folder}/site.json")
    ...     read_site(f"{folder}/site.json") == site
    True
    """
    values = plain(site)
    if site.buildings is not None and site.buildings.path is not None:
        values["buildings"] = _seen_from(Path(path).absolute().parent, site.buildings.path)
    codebook = values.pop("codebook", {})
    beams = codebook.pop("beams", ())
    lines = [
        f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in (values | codebook).items()
    ]
    if beams:
        rows = ",\n".join(f"    {json.dumps(beam)}" for beam in beams)
        lines.append(f'  "beams": [\n{rows}\n  ]')
    write_text(Path(path), "{\n" + ",\n".join(lines) + "\n}\n")


def _seen_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()
