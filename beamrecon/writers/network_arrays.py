"""A network's map as named arrays, for .npz and .mat. See docs/networks.md."""

import json
from typing import Any

import numpy as np

from beamrecon.core.cell import IDENTITY
from beamrecon.core.codebook import plain
from beamrecon.core.layers import cell_codes
from beamrecon.core.network_map import NETWORK_FORMAT_VERSION, POINT_ARRAYS
from beamrecon.core.radio_map import CellMap, RadioMap


def to_arrays(network: RadioMap) -> dict[str, Any]:
    """Everything but the positions, which are saved as a single cell's are."""
    shape = network.shape or (len(network.positions),)
    layers = {name: getattr(network, name) for name in POINT_ARRAYS}
    layers["best_cell"] = np.append(cell_codes(network.cells), -1)[network.server]
    arrays = {name: values.reshape(shape) for name, values in layers.items() if values is not None}
    for place, own in enumerate(network.cell_maps):
        parts = {name: getattr(own, name) for name in ("points", "beams", "power_db", "std_db")}
        arrays |= {f"cell_{place}_{name}": v for name, v in parts.items() if v is not None}
        arrays |= {f"cell_{place}_walls": own.walls} if len(own.walls) else {}
    details = {"threshold_db": network.threshold_db, "crs": network.crs}
    return {
        "format_version": NETWORK_FORMAT_VERSION,
        **arrays,
        **{name: value for name, value in details.items() if value is not None},
        "cells": json.dumps([_described(own) for own in network.cell_maps]),
        # Apart from `cells`, to which release 0.2 allows no other key.
        "cell_identities": json.dumps(
            [
                {name: getattr(cell, name) for name in (*IDENTITY, "frequency_mhz")}
                for cell in network.cells
            ]
        ),
        "sinr_source": network.sinr_source or "",
        "is_grid": network.shape is not None,
    }


def _described(own: CellMap) -> dict[str, Any]:
    cell = own.cell
    names = {"id": cell.id, "mast": cell.mast, "carrier": cell.carrier, "located": cell.located}
    learned = None if own.learned_site is None else plain(own.learned_site)
    return {**names, "site": plain(cell.site), "learned_site": learned}
