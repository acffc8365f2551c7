"""The masts that no table places, from all that the log says of each node's cells.

A lone cell with nothing but its powers is left to locate its own mast as it is fitted.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from beamrecon.core.arrays import Floats, Ints, weighted_means
from beamrecon.core.frame import Frame
from beamrecon.core.network_survey import NetworkSurvey
from beamrecon.core.site import Ellipse
from beamrecon.methods.level.priors import LevelPriors
from beamrecon.methods.locating.posterior import MastPosterior
from beamrecon.methods.locating.survey import FEWEST_TO_LOCATE, Heard, Locator
from beamrecon.numerics.tiles import group_rows

# A node's cells that were never heard this near each other are on remote radio heads, not one mast.
_ONE_MAST_M = 500.0
_SAME_ROOF = Ellipse(50.0, 50.0, 0.0)  # round a listed cell of the same node


class Node(NamedTuple):
    """Cells that share a mast.

    Attributes:
        cells: The places among the log's cells of those that no table places.
        heard: Where and how each was heard.
        listed_at: (2,) metres, if the table places another of its cells.
    """

    cells: list[int]
    heard: list[Heard]
    listed_at: Floats | None

    def locate(self, priors: LevelPriors) -> MastPosterior:
        """In the log's local metres."""
        if self.listed_at is not None:
            return MastPosterior.of_region(self.listed_at, _SAME_ROOF)
        return Locator(self.heard, priors).posterior


def nodes_to_locate(log: NetworkSurvey) -> list[Node]:
    """Those that have several cells, or a timing advance."""
    by_node: dict[object, list[tuple[int, Heard]]] = defaultdict(list)
    for readings in group_rows(log.cell):
        place = int(log.cell[readings[0]])
        cell = log.cells[place]
        by_node[(cell.technology, cell.node) if cell.node else place].append(
            (place, _heard(log, readings))
        )
    nodes = [
        _node(log, [cells[n] for n in together])
        for cells in by_node.values()
        for together in _heard_together([heard for _, heard in cells])
    ]
    return [node for node in nodes if node.cells and _knows_more(node)]


def in_frame(posterior: MastPosterior, ours: Frame, theirs: Frame) -> MastPosterior:
    """The same positions, in another survey's local metres."""
    return replace(posterior, xy=theirs.to_metres(ours.from_metres(posterior.xy)))


def _heard(log: NetworkSurvey, readings: Ints) -> Heard:
    locations, row = np.unique(log.location[readings], return_inverse=True)
    beams, column = np.unique(log.beam[readings], return_inverse=True)
    power_db = np.full((len(locations), len(beams)), np.nan)
    power_db[row, column] = log.power_db[readings]
    range_m = None
    if log.range_m is not None:
        range_m = weighted_means(log.range_m[readings], row, np.ones(len(row)))
    return Heard(log.strongest.xy[locations], power_db, range_m)


def _heard_together(cells: Sequence[Heard]) -> list[Ints]:
    trees = [KDTree(own.xy) for own in cells]
    is_near = [[a.query(b.xy)[0].min() < _ONE_MAST_M for a in trees] for b in cells]
    return group_rows(connected_components(np.array(is_near))[1])


def _node(log: NetworkSurvey, cells: Sequence[tuple[int, Heard]]) -> Node:
    sites = [log.cells[place].site for place, _ in cells]
    stations = [log.strongest.frame.station(s) if s.states_position else None for s in sites]
    unplaced = [own for own, station in zip(cells, stations, strict=True) if station is None]
    listed_at = next((station for station in stations if station is not None), None)
    return Node([place for place, _ in unplaced], [heard for _, heard in unplaced], listed_at)


def _knows_more(node: Node) -> bool:
    """Than a lone cell's own fit does."""
    has_range = any(
        own.range_m is not None and np.isfinite(own.range_m).any() for own in node.heard
    )
    is_enough = sum(len(own.xy) for own in node.heard) >= FEWEST_TO_LOCATE
    return node.listed_at is not None or (is_enough and (len(node.cells) > 1 or has_range))
