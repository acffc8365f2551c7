"""The map of a log that has only the serving cell.

Such a log never compares two cells, so the power and the server are mapped as they were measured.
The cells' own maps, which know of their masts, help away from the roads.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beamrecon.core.arrays import Floats, Ints, weighted_means
from beamrecon.core.network_survey import NetworkSurvey
from beamrecon.core.radio_map import CellMap
from beamrecon.core.threads import together
from beamrecon.methods.best_power import Beams
from beamrecon.methods.error_bars import Z_90
from beamrecon.methods.level.warp import PeakWarp
from beamrecon.methods.network.places import Places
from beamrecon.methods.network.served_field import ServedField, Servers
from beamrecon.methods.network.server_chances import ServerChances
from beamrecon.numerics.tiles import group_rows

# Of what a listed cell's own map has over the kriged serving power. It never lowers that: where the
# cells that were heard are weak, one that was not may well serve.
_MAST_WEIGHT = 0.7


class ServingModel:
    """Fits on creation."""

    def __init__(self, log: NetworkSurvey, places: Places) -> None:
        self._log = log
        self._readings = {int(log.cell[rows[0]]): rows for rows in group_rows(log.cell)}
        power_db = places.as_if_alone(places.power_db)
        self._warp = PeakWarp(power_db)
        self._power, self._chances = together(
            lambda: ServedField(places.xy, places.cell, places.rows, self._warp(power_db)),
            lambda: ServerChances(places, log.strongest.xy, len(log.cells)),
        )

    def predict(
        self, xy: Floats, points: Ints, fitted: Sequence[tuple[int, CellMap]]
    ) -> tuple[Servers, Floats, Floats]:
        """The servers at (k, 2) points, the (k,) serving power, and its deviation.

        Args:
            xy: In metres.
            points: (k,) their ascending rows in the map.
            fitted: The maps of the cells that have one, each with its place among the log's cells.
        """
        beams = [(n, Beams(np.searchsorted(points, own.points), own.power_db)) for n, own in fitted]
        servers = self._chances.predict(xy, beams)
        power_db, variance = self._warp.moments(*self._power.predict(xy, servers))
        over_db = np.zeros(len(xy))
        for (_, own), (_, (rows, own_db, _)) in zip(fitted, beams, strict=True):
            if own.cell.site.states_position and not own.estimated_site:
                over_db[rows] = np.maximum(over_db[rows], own_db.max(axis=1) - power_db[rows])
        return servers, power_db + _MAST_WEIGHT * over_db, np.sqrt(variance)

    def cell_maps(
        self, fitted: Sequence[tuple[int, CellMap]], server: Ints, best_db: Floats, std_db: Floats
    ) -> dict[int, CellMap]:
        """Every cell's map by its place: the best power where it serves, and no more elsewhere.

        `server`, `best_db` and `std_db` are (m,), for all of the map's points.
        """
        own_maps, maps = dict(fitted), {}
        served = {int(server[rows[0]]): rows for rows in group_rows(server)}
        for place in self._readings:
            own = own_maps.get(place) or self._without_points(place)
            points = np.union1d(own.points, served.get(place, np.zeros(0, int)))
            known = np.searchsorted(points, own.points)
            power_db = best_db[points, None] + self._usual_shape_db(place, own.beams)
            deviations = np.broadcast_to(std_db[points, None], power_db.shape).copy()
            power_db[known], deviations[known] = own.power_db, own.std_db
            over_db = power_db.max(axis=1) - best_db[points]
            power_db -= np.where(server[points] == place, over_db, over_db.clip(0))[:, None]
            room_db = (best_db + Z_90 * std_db)[points, None] - power_db
            deviations = np.minimum(deviations, room_db / Z_90)
            maps[place] = replace(own, points=points, power_db=power_db, std_db=deviations)
        return maps

    def _without_points(self, place: int) -> CellMap:
        beams = np.unique(self._log.beam[self._readings[place]])
        nothing = np.zeros((0, len(beams)))
        return CellMap(self._log.cells[place], np.zeros(0, int), beams, nothing, nothing)

    def _usual_shape_db(self, place: int, beams: Ints) -> Floats:
        """(beams,) how far each is below the cell's strongest on average, for want of a map."""
        rows = self._readings[place]
        numbers, column = np.unique(self._log.beam[rows], return_inverse=True)
        mean_db = weighted_means(self._log.power_db[rows], column, np.ones(len(rows)))
        mean_db = mean_db[np.searchsorted(numbers, beams)]
        return mean_db - mean_db.max()
