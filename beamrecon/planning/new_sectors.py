"""New cells on a mast that was surveyed. They have its shadows, so are no second chance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamrecon.core.arrays import Floats, least_rows
from beamrecon.core.frame import Points
from beamrecon.core.radio_map import CellMap, RadioMap
from beamrecon.planning.cell_forecast import CellForecast
from beamrecon.planning.fitted import FittedCell
from beamrecon.planning.new_cells import Addition
from beamrecon.planning.planned_sites import new_cell
from beamrecon.planning.siblings import by_siblings, siblings_of


@dataclass(frozen=True, eq=False)
class NewSector:
    """One such cell.

    Attributes:
        parts: By the place of each of the mast's sectors, the new one where that is the strongest.
    """

    addition: Addition
    parts: dict[int, CellForecast]

    @property
    def cell_map(self) -> CellMap:
        """Its parts as one."""
        points, power_db, variance, _ = _stacked([*self.parts.values()])
        order, numbers = np.argsort(points), self.addition.antenna.numbers
        values = points[order].astype(int), numbers, power_db[order], np.sqrt(variance[order])
        return CellMap(new_cell(self.addition), *values)


def new_sectors(
    additions: Sequence[Addition],
    cells: Mapping[int, FittedCell],
    before: Mapping[int, CellMap],
    today: RadioMap,
) -> list[NewSector]:
    """Those of the additions that stand with surveyed sectors of their carrier."""
    points, found = Points(today.positions, today.frame.axes), []
    for own in (own for own in additions if not own.new.is_moved):
        places = siblings_of(own.new.cell.site, own.like.cell.carrier, cells, today.frame)
        siblings = [(cells[place], before[place]) for place in places]
        parts = {
            places[number]: replace(part, power_db=part.power_db + own.power_db)
            for number, part in by_siblings(own.like, own.antenna, siblings, points, ~today.mask)
        }
        found += [NewSector(own, parts)] if parts else []
    return found


def with_new_sectors(place: int, kept: CellForecast, sectors: Sequence[NewSector]) -> CellForecast:
    """For the best power: a kept cell's best beam, or a new sector's where that tops it.

    The new one is derived from the kept one's map, so the two err alike and only the larger counts.
    """
    if not (parts := [own.parts[place] for own in sectors if place in own.parts]):
        return kept
    points, *values = _stacked([own.best_beam() for own in (kept, *parts)])
    strongest = least_rows(-values[0][:, 0], points)
    return CellForecast(points[strongest].astype(int), *(own[strongest] for own in values))


def _stacked(parts: Sequence[CellForecast]) -> list[Floats]:
    """Each field of some forecasts, one after the other."""
    return [np.concatenate(own) for own in zip(*(vars(p).values() for p in parts), strict=True)]
