"""Result files: a map as CSV, or whole as NumPy or MATLAB arrays. See docs/formats.md."""

import json
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from beamrecon.arrays import Floats, Ints, chunks
from beamrecon.beam_map import BeamMap, grid_points
from beamrecon.errors import InputError
from beamrecon.io.atomic import replacing
from beamrecon.io.files import read_bytes, reading
from beamrecon.io.matlab import is_matlab, read_matlab
from beamrecon.io.numpy_files import is_numpy, read_numpy
from beamrecon.limits import MAX_MAP_VALUES, require_map_size
from beamrecon.site import Site

FORMAT_VERSION = 1
_SUFFIXES = (".csv", ".npz", ".mat")
_MAX_MAP_BYTES = 4 * 8 * MAX_MAP_VALUES  # three layers of doubles, and room for the geometry
_CSV_CHUNK_VALUES = 2**16
_NOT_A_MAP = "This is not a map that beamrecon saved as .npz or .mat"


def require_map_suffix(path: str | Path) -> None:
    """Refuse a name that does not say which format to write."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"Cannot write {path}: end its name in .csv, .npz or .mat.")


def save_map(beam_map: BeamMap, path: str | Path) -> None:
    """Write a map atomically, as .csv, .npz or .mat."""
    require_map_suffix(path)
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        _write_csv(Path(path), beam_map, beam_map.power_db, beam_map.best_beam)
        return
    with replacing(Path(path)) as scratch, scratch.open("wb") as file:
        if suffix == ".npz":
            np.savez(file, **_to_arrays(beam_map))
        else:
            from scipy.io import savemat

            savemat(file, _to_arrays(beam_map))


def save_std(beam_map: BeamMap, path: str | Path) -> None:
    """Write the standard deviations as CSV. A .npz or .mat file gets the whole map."""
    if beam_map.std_db is None:
        raise InputError(f"Cannot write {path}: this method gives no standard deviations.")
    if Path(path).suffix.lower() == ".csv":
        _write_csv(Path(path), beam_map, beam_map.std_db)
    else:
        save_map(beam_map, path)


def load_map(path: str | Path) -> BeamMap:
    """Read a map that `save_map` wrote as .npz or .mat."""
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


def _position_keys(geographic: bool) -> tuple[str, str]:
    return ("lat", "lon") if geographic else ("x", "y")


def _write_csv(path: Path, beam_map: BeamMap, values: Floats, best: Ints | None = None) -> None:
    names = [*_position_keys(beam_map.geographic), *(f"beam_{n}" for n in beam_map.beams)]
    formats = ["%r", "%r", *["%.3f"] * len(beam_map.beams)]
    blocks: list[np.ndarray] = [beam_map.positions, values]
    if best is not None:
        names, formats, blocks = [*names, "best_beam"], [*formats, "%d"], [*blocks, best]
    line = ",".join(formats) + "\n"
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(names) + "\n")
        for rows in chunks(len(values), _CSV_CHUNK_VALUES // len(names)):
            table = np.column_stack([block[rows] for block in blocks])
            file.write(line * len(table) % tuple(table.ravel().tolist()))


def _to_arrays(beam_map: BeamMap) -> dict[str, Any]:
    shape = beam_map.shape or (len(beam_map.positions),)
    first, second = beam_map.positions.T
    if beam_map.shape:
        along_row, along_column = slice(shape[-1]), slice(None, None, shape[-1])
        if beam_map.geographic:
            first, second = first[along_column], second[along_row]
        else:
            first, second = first[along_row], second[along_column]
    layers = {
        "estimate_db": beam_map.power_db,
        "std_db": beam_map.std_db,
        "truth_db": beam_map.truth_db,
    }
    site = {key: value for key, value in vars(beam_map.site).items() if value not in (None, {})}
    return {
        "format_version": FORMAT_VERSION,
        **dict(zip(_position_keys(beam_map.geographic), (first, second), strict=True)),
        **{key: layer.T.reshape(-1, *shape) for key, layer in layers.items() if layer is not None},
        "beams": beam_map.beams,
        "best_beam": beam_map.best_beam.reshape(shape),
        "unit": beam_map.unit,
        "position_unit": "deg" if beam_map.geographic else "m",
        "method": beam_map.method,
        "samples": beam_map.samples,
        "walls": beam_map.walls,
        "site": json.dumps(site),
    }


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
    geographic = "lat" in arrays
    first, second = (arrays[key].astype(float).ravel() for key in _position_keys(geographic))
    beams = arrays["beams"].astype(int).ravel()
    # MATLAB drops a last axis of length 1, so a grid of one column can come back with two axes.
    is_grid = arrays["estimate_db"].ndim == 3 or len(first) != len(second)
    require_map_size(len(first) * (len(second) if is_grid else 1), len(beams))
    if not is_grid:
        shape, positions = None, np.column_stack([first, second])
    elif geographic:
        shape, positions = (len(first), len(second)), grid_points(second, first)[:, ::-1]
    else:
        shape, positions = (len(second), len(first)), grid_points(first, second)

    def layer(key: str) -> Floats:
        return np.asarray(arrays[key], float).reshape(len(beams), len(positions)).T

    def text(key: str) -> str:
        return "".join(arrays[key].ravel().tolist())  # MATLAB's empty text has no element

    site = dict(json.loads(text("site")))
    return BeamMap(
        positions,
        layer("estimate_db"),
        beams,
        site=Site(**{field.name: site[field.name] for field in fields(Site) if field.name in site}),
        geographic=geographic,
        unit=text("unit"),
        method=text("method"),
        shape=shape,
        std_db=layer("std_db") if "std_db" in arrays else None,
        samples=arrays["samples"].astype(float).reshape(-1, 2),
        walls=arrays["walls"].astype(float).reshape(-1, 2, 2),
        truth_db=layer("truth_db") if "truth_db" in arrays else None,
    )
