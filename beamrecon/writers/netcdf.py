"""A map as a compressed NetCDF-4 file, which holds what `to_xarray` gives."""

from pathlib import Path
from typing import Any

import numpy as np

from beamrecon.core.radio_map import RadioMap

_COMPRESSED: dict[str, Any] = {"compression": "gzip", "compression_opts": 2, "shuffle": True}


def write(source: RadioMap, path: Path) -> None:
    """With its quantities as 32-bit floats."""
    from beamrecon.core.dataset import as_dataset

    dataset = as_dataset(source, beams=bool(source.lone_cell))
    for variable in dataset.data_vars.values():
        variable.encoding = {"dtype": "float32", **_COMPRESSED, **variable.encoding}
    dataset.to_netcdf(path, engine="h5netcdf")
    if not source.lone_cell:
        _append_beams(source, path)


def _append_beams(network: RadioMap, path: Path) -> None:
    """A cell at a time, since every beam of a town at every point would not fit in memory."""
    import h5netcdf

    from beamrecon.core.dataset import beam_variables, by_cell, place_dims

    dims = ("cell", "beam", *place_dims(network))
    chunks = (1, 1, *(network.shape or (len(network.positions),)))
    with h5netcdf.File(path, "a") as file:
        summary = file["best_power"].attrs
        placing = {key: summary[key] for key in ("grid_mapping", "coordinates") if key in summary}
        for name, attrs in beam_variables(network).items():
            variable = file.create_variable(
                name, dims, "float32", fillvalue=np.float32("nan"), chunks=chunks, **_COMPRESSED
            )
            variable.attrs.update(attrs | placing)
            for cell, values in enumerate(by_cell(network, name)):
                variable[cell] = values
