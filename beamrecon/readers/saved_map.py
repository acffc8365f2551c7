"""Reading back a map that was saved as .npz or .mat, by this release or an earlier one."""

import json
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.core.beam_map import FORMAT_VERSION, BeamMap
from beamrecon.core.errors import InputError
from beamrecon.core.frame import LAT_LON, XY
from beamrecon.core.grid import Grid
from beamrecon.core.limits import MAX_MAP_VALUES, require_map_size
from beamrecon.core.site import Site
from beamrecon.readers.files import read_bytes, reading
from beamrecon.readers.formats.matlab import is_matlab, read_matlab
from beamrecon.readers.formats.numpy_files import is_numpy, read_numpy

_MAX_MAP_BYTES = 4 * 8 * MAX_MAP_VALUES  # three layers of doubles, and room for the geometry
_NOT_A_MAP = "This is not a map that beamrecon saved as .npz or .mat"


def load_map(path: str | Path) -> BeamMap:
    """Read a map that `save_map` wrote as .npz or .mat.

    Args:
        path: The file.

    Returns:
        The map, with every field as it was saved.

    Raises:
        InputError: If the file is no such map, or is of a newer format version.

    >>> import tempfile
    >>> from beamrecon import save_map
    >>> beam_map = BeamMap(np.array([[1.0, 2.0]]), np.array([[-70.0]]), np.array([3]), unit="dBm")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_map(beam_map, f"{folder}/map.npz")
    ...     load_map(f"{folder}/map.npz").unit
    'dBm'
    """
    with reading(Path(path)):
        arrays = _read_arrays(Path(path))
        try:
            return _from_arrays(arrays)
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"{_NOT_A_MAP}: it has no {error.args[0]}.") from error
        except (TypeError, ValueError) as error:
            raise InputError(f"{_NOT_A_MAP}: its arrays do not fit together.") from error


def _read_arrays(path: Path) -> dict[str, np.ndarray]:
    data = read_bytes(path, _MAX_MAP_BYTES)
    if is_numpy(data, _MAX_MAP_BYTES):
        return read_numpy(data, _MAX_MAP_BYTES)
    if is_matlab(data):
        return read_matlab(data, _MAX_MAP_BYTES)
    raise InputError(f"{_NOT_A_MAP}.")


def _from_arrays(arrays: Mapping[str, np.ndarray]) -> BeamMap:
    version = int(arrays["format_version"].item())
    if version > FORMAT_VERSION:
        raise InputError(
            f"The map has format version {version}, and this beamrecon reads up to "
            f"{FORMAT_VERSION}. Upgrade beamrecon."
        )
    axes = LAT_LON if "lat" in arrays else XY
    first, second = (arrays[key].astype(float).ravel() for key in axes)
    beams = arrays["beams"].astype(int).ravel()
    # MATLAB drops a last axis of length 1, so a grid of one column can come back with two axes.
    is_grid = arrays["estimate_db"].ndim == 3 or len(first) != len(second)
    require_map_size(len(first) * (len(second) if is_grid else 1), len(beams))
    if is_grid:
        grid = Grid(second, first, axes) if axes == LAT_LON else Grid(first, second, axes)
        shape, positions = grid.shape, grid.positions
    else:
        shape, positions = None, np.column_stack([first, second])

    def layer(key: str) -> Floats:
        return np.asarray(arrays[key], float).reshape(len(beams), len(positions)).T

    def text(key: str) -> str:
        return "".join(arrays[key].ravel().tolist())  # MATLAB's empty text has no element

    def site(key: str) -> Site:
        values = dict(json.loads(text(key)))
        return Site(
            **{field.name: values[field.name] for field in fields(Site) if field.name in values}
        )

    return BeamMap(
        positions,
        layer("estimate_db"),
        beams,
        site=site("site"),
        geographic=axes == LAT_LON,
        unit=text("unit"),
        method=text("method"),
        shape=shape,
        std_db=layer("std_db") if "std_db" in arrays else None,
        samples=arrays["samples"].astype(float).reshape(-1, 2),
        walls=arrays["walls"].astype(float).reshape(-1, 2, 2),
        truth_db=layer("truth_db") if "truth_db" in arrays else None,
        extrapolated=arrays["extrapolated"].astype(bool).ravel()
        if "extrapolated" in arrays
        else None,
        outlines=np.asarray(arrays.get("outlines", []), float).reshape(-1, 2),
        learned_site=site("learned_site") if "learned_site" in arrays else None,
    )
