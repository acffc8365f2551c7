"""Multipath from the similar locations that share the point's line of sight, or its lack of one."""

from dataclasses import replace

import numpy as np

from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.components.interface import Component, Estimate, Prior
from beamrecon.methods.gridless.propagation import Propagation, Query
from beamrecon.methods.hold_out import HoldOut

_CLIPPING_DB = 10.0  # above the floor, over which a location goes from clipped to clear of it
# The evidence that it gains, in the units of `Prior`, if every location is clipped. A twentieth
# of them is then enough to outweigh the other components.
_LEVEL_IF_CLIPPED, _SHAPE_IF_CLIPPED = 5000.0, 1200.0


class LineOfSight(Component):
    """Where shadows take every beam to a stated floor, their outline is all there is to know."""

    name = "line_of_sight"
    prior = Prior(level=4, shape=3, far=0.1, follows_paths=True)
    uses_walls = True

    def fit(self, propagation: Propagation) -> bool:
        above_db = propagation.power_db.max(axis=1) - propagation.floor_db
        clipped_share = float(np.interp(above_db, (0, _CLIPPING_DB), (1, 0)).mean())
        self.prior = replace(
            self.prior,
            level=self.prior.level + _LEVEL_IF_CLIPPED * clipped_share,
            shape=self.prior.shape + _SHAPE_IF_CLIPPED * clipped_share,
        )
        return True

    def predict(self, query: Query, antenna: Antenna) -> Estimate:
        similar = query.similar(antenna)
        return Estimate(similar.by_line_of_sight_db, [similar.by_line_of_sight_variance])

    def held_out(self, query: Query, hold_out: HoldOut) -> Estimate:
        return self.predict(query, query.antenna)  # the query leaves the blocks out
