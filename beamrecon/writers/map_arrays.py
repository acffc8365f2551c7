"""A whole map as NumPy or MATLAB arrays, which `load_map` reads back. See docs/formats.md."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from beamrecon.core.beam_map import FORMAT_VERSION, BeamMap
from beamrecon.core.codebook import plain
from beamrecon.core.frame import LAT_LON
from beamrecon.core.layers import AnyMap
from beamrecon.writers import network_arrays


def write_npz(source: AnyMap, path: Path) -> None:
    """As NumPy's .npz."""
    with path.open("wb") as file:
        np.savez(file, **_to_arrays(source))


def write_mat(source: AnyMap, path: Path) -> None:
    """As a MATLAB file of version 5."""
    from scipy.io import savemat

    with path.open("wb") as file:
        savemat(file, _to_arrays(source))


def _to_arrays(source: AnyMap) -> dict[str, Any]:
    frame = source.frame
    first, second = source.positions.T
    if grid := source.grid:
        first, second = (grid.north, grid.east) if grid.axes == LAT_LON else (grid.east, grid.north)
    return {
        **(
            _of_one_cell(source)
            if isinstance(source, BeamMap)
            else network_arrays.to_arrays(source)
        ),
        **dict(zip(frame.axes, (first, second), strict=True)),
        "unit": source.unit,
        "position_unit": frame.unit,
        **({"crs": frame.crs} if frame.crs else {}),
        "method": source.method,
        "samples": source.samples,
        **({"outlines": source.outlines} if len(source.outlines) else {}),
    }


def _of_one_cell(beam_map: BeamMap) -> dict[str, Any]:
    shape = beam_map.shape or (len(beam_map.positions),)
    layers = {
        "estimate_db": beam_map.power_db,
        "std_db": beam_map.std_db,
        "truth_db": beam_map.truth_db,
    }
    return {
        "format_version": FORMAT_VERSION,
        **{key: layer.T.reshape(-1, *shape) for key, layer in layers.items() if layer is not None},
        "beams": beam_map.beams,
        "best_beam": beam_map.best_beam.reshape(shape),
        "walls": beam_map.walls,
        "site": json.dumps(plain(beam_map.site)),
        **_what_was_learned(beam_map, shape),
    }


def _what_was_learned(beam_map: BeamMap, shape: tuple[int, ...]) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    if beam_map.extrapolated is not None:
        arrays["extrapolated"] = beam_map.extrapolated.reshape(shape)
    if beam_map.learned_site is not None:
        arrays["learned_site"] = json.dumps(plain(beam_map.learned_site))
    if beam_map.codebook is not None:  # again as plain vectors, for a reader without JSON
        codebook = beam_map.codebook.of(beam_map.beams.tolist())
        names = "angle_deg", "tilt_deg", "width_deg", "vertical_width_deg"
        arrays |= {f"codebook_{name}": codebook.column(name) for name in names}
    return arrays
