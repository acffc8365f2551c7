"""Saving a map. To add a format, write its module and list it in `FORMATS`."""

from collections.abc import Callable
from pathlib import Path

from beamrecon.core.beam_map import BeamMap
from beamrecon.core.errors import InputError
from beamrecon.writers import map_arrays, map_csv
from beamrecon.writers.atomic import replacing

# For each suffix, what writes a map to a path.
FORMATS: dict[str, Callable[[BeamMap, Path], None]] = {
    ".csv": map_csv.write_power,
    ".npz": map_arrays.write_npz,
    ".mat": map_arrays.write_mat,
}


def require_map_suffix(path: str | Path) -> None:
    """Refuse a name that does not say which format to write."""
    if Path(path).suffix.lower() not in FORMATS:
        *others, last = FORMATS
        raise InputError(f"Cannot write {path}: end its name in {', '.join(others)} or {last}.")


def save_map(beam_map: BeamMap, path: str | Path) -> None:
    """Write a map. A failure leaves whatever was at `path` before.

    Args:
        beam_map: The map.
        path: Its suffix picks the format. `.npz` and `.mat` hold the whole map, for `load_map`,
            and `.csv` a row of powers for each point.

    Raises:
        InputError: If the suffix is unknown, or the file cannot be written.

    >>> import numpy as np, tempfile
    >>> beam_map = BeamMap(np.array([[1.0, 2.0]]), np.array([[-70.0, -60.0]]), np.array([0, 1]))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_map(beam_map, f"{folder}/map.csv")
    ...     print(Path(folder, "map.csv").read_text(), end="")
    x,y,beam_0,beam_1,best_beam
    1.0,2.0,-70.000,-60.000,1
    """
    require_map_suffix(path)
    with replacing(Path(path)) as scratch:
        FORMATS[scratch.suffix.lower()](beam_map, scratch)


def save_std(beam_map: BeamMap, path: str | Path) -> None:
    """Write the standard deviations as CSV. A file of another format gets the whole map."""
    if beam_map.std_db is None:
        raise InputError(f"Cannot write {path}: this method gives no standard deviations.")
    if Path(path).suffix.lower() != ".csv":
        save_map(beam_map, path)
        return
    with replacing(Path(path)) as scratch:
        map_csv.write_std(beam_map, scratch)
