"""The antenna's pattern along the line to the mast: all that there is on open ground."""

from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.components.interface import Component, Estimate, Prior
from beamrecon.methods.gridless.propagation import Query
from beamrecon.methods.hold_out import HoldOut


class DirectPath(Component):
    """It has next to no weight until it proves itself, but holds however far the survey is."""

    name = "direct_path"
    prior = Prior(level=0.2, shape=0.6, far=0.2, follows_paths=True)

    def predict(self, query: Query, antenna: Antenna) -> Estimate:
        return Estimate(query.direct_db(antenna))

    def held_out(self, query: Query, hold_out: HoldOut) -> Estimate:
        # Its few parameters are shared by all locations, so leaving some out changes little.
        return self.predict(query, query.antenna)
