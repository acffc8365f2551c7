"""The paths traced among the footprints, as they are: sharp about which beam is the strongest."""

from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.components.interface import Component, Estimate, Prior
from beamrecon.methods.gridless.propagation import Propagation, Query
from beamrecon.methods.hold_out import HoldOut


class TracedPaths(Component):
    """Its prior is for even odds that the footprints are right."""

    name = "traced_paths"
    prior = Prior(level=0, shape=30, uses_footprints=True)

    def fit(self, propagation: Propagation) -> bool:
        self.prior = self.prior.times(propagation.footprint_odds)
        return propagation.tracing is not None

    def predict(self, query: Query, antenna: Antenna) -> Estimate:
        traced = query.traced(antenna)
        return Estimate(traced.power_db, [traced.level_std_db[:, None] ** 2])

    def held_out(self, query: Query, hold_out: HoldOut) -> Estimate:
        return self.predict(query, query.antenna)  # the query leaves each location out
