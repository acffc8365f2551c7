"""A map as a pandas table, with a row for each point."""

from typing import Any

import pandas as pd

from beamrecon.core.beam_map import BeamMap
from beamrecon.core.layers import AnyMap, Layer, beam_layers, cell_keys, summary_layers
from beamrecon.core.limits import require_map_size


def as_data_frame(source: AnyMap, beams: bool) -> pd.DataFrame:
    """The position, the summary layers and, if `beams`, each beam's power."""
    layers = list(summary_layers(source).values())
    if beams:
        owners = [source] if isinstance(source, BeamMap) else source.cell_maps
        require_map_size(len(source.positions), sum(len(owner.beams) for owner in owners))
        layers += beam_layers(source)
    frame = source.frame
    table = pd.DataFrame(
        dict(zip(frame.axes, source.positions.T, strict=True))
        | {layer.name: _column(layer, source) for layer in layers}
    )
    table.attrs["units"] = dict.fromkeys(frame.axes, frame.unit) | {
        layer.name: layer.unit for layer in layers if layer.unit
    }
    table.attrs["crs"] = frame.crs or (frame.origin and "EPSG:4326")
    return table


def _column(layer: Layer, source: AnyMap) -> Any:
    """Whole numbers and flags take pandas's types that can be missing."""
    if layer.name == "best_cell" and not isinstance(source, BeamMap):
        return pd.Categorical.from_codes(source.server, cell_keys(source.cells))
    if layer.unit is not None:
        return layer.values
    return pd.array(layer.values, "boolean" if layer.name == "extrapolated" else "Int64")
