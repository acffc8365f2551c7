"""From each cell's beams to the one that serves a point, its lead, and its SINR."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamrecon.core.arrays import Floats, Ints, to_db, to_linear
from beamrecon.core.radio_map import CellMap
from beamrecon.methods.network.noise import thermal_noise_dbm

_MOST_SINR_DB = 40.0  # the top of the reporting range in 3GPP TS 38.133


@dataclass(frozen=True, eq=False)
class Service:
    """Each is (m,), and is −1 or NaN at a point that no cell reaches.

    Attributes:
        server: The serving cell's place among the cells.
        beam: The number of its strongest beam.
        power_db, std_db: That beam's.
        margin_db: Its lead over the best beam of any other cell.
    """

    server: Ints
    beam: Ints
    power_db: Floats
    std_db: Floats
    margin_db: Floats


def service(cell_maps: Sequence[CellMap], count: int) -> Service:
    """Who serves each of `count` points."""
    server, beam = np.full((2, count), -1)
    first_db, second_db = np.full((2, count), -np.inf)
    std_db = np.full(count, np.nan)
    for place, own in enumerate(cell_maps):
        column, own_db = own.power_db.argmax(axis=1), own.power_db.max(axis=1)
        before_db = first_db[own.points]
        second_db[own.points] = np.maximum(second_db[own.points], np.minimum(before_db, own_db))
        leads = own_db > before_db
        won = own.points[leads]
        server[won], beam[won], first_db[won] = place, own.beams[column[leads]], own_db[leads]
        if own.std_db is not None:
            std_db[won] = own.std_db[leads, column[leads]]
    first_db, second_db = (np.where(np.isinf(v), np.nan, v) for v in (first_db, second_db))
    return Service(server, beam, first_db, std_db, first_db - second_db)


def computed_sinr_db(
    cell_maps: Sequence[CellMap], served: Service, unit: str, noise_dbm: float | None
) -> Floats:
    """(m,) the serving beam's power over that of the noise and of the other cells on its carrier.

    Thermal noise counts only if the `unit` is absolute. A given `noise_dbm` always does.
    """
    by_cell = [thermal_noise_dbm(own.cell) if noise_dbm is None else noise_dbm for own in cell_maps]
    offset_db = {"dBm": 0, "dBW": -30}.get(unit, -np.inf if noise_dbm is None else 0)
    noise = to_linear(np.array(by_cell)[served.server] + offset_db)
    unwanted = _interference(cell_maps, served.server, served.beam) + noise
    return np.minimum(served.power_db - to_db(unwanted), _MOST_SINR_DB)


def _interference(cell_maps: Sequence[CellMap], server: Ints, beam: Ints) -> Floats:
    """(m,) linear power. Cells are in step, so each sends its beam of the serving one's number."""
    total = np.zeros(len(server))
    carriers = np.array([own.cell.carrier or "" for own in cell_maps])
    for place, own in enumerate(cell_maps):
        # A cell of an unknown carrier may be on any.
        is_rival = (carriers == carriers[place]) | (carriers == "") | (not carriers[place])
        is_rival[place] = False
        column = np.searchsorted(own.beams, beam[own.points]).clip(max=len(own.beams) - 1)
        collides = (own.beams[column] == beam[own.points]) | (len(own.beams) == 1)
        power = to_linear(own.power_db[np.arange(len(column)), column])
        total[own.points] += power * (collides & is_rival[server[own.points]])
    return total
