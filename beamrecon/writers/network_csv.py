"""A network's map as CSV, with a row for each point."""

from pathlib import Path

import numpy as np
import pandas as pd

from beamrecon.core.layers import summary_layers
from beamrecon.core.network_map import NetworkMap

_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


def write(network: NetworkMap, path: Path) -> None:
    """The serving cell and beam, and every other layer. Fields without a value are empty."""
    columns: dict[str, object] = dict(zip(network.frame.axes, network.positions.T, strict=True))
    layers = summary_layers(network)

    def of_server(field: str) -> np.ndarray:
        texts = [_as_text(getattr(cell, field) or "") for cell in network.cells]
        return np.array([*texts, ""], object)[network.server]

    columns["best_cell"] = of_server("id")
    for name in ("best_beam", *(name for name in layers if name != "best_cell")):
        values = layers[name].values
        columns[name] = values.round(3) if layers[name].unit else pd.array(values, "Int64")
    for field in ("mast", "carrier"):
        if any(getattr(cell, field) for cell in network.cells):
            columns[f"best_{field}"] = of_server(field)
    pd.DataFrame(columns).to_csv(path, index=False, lineterminator="\n", encoding="utf-8")


def _as_text(name: str) -> str:
    """With a leading quote where a spreadsheet would take it for a formula."""
    return f"'{name}" if name.startswith(_FORMULA_SIGNS) else name
