"""The multipath components of similar locations, carried to the point."""

from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.components.interface import Component, Estimate, Prior
from beamrecon.methods.gridless.propagation import Query
from beamrecon.methods.hold_out import HoldOut


class Multipath(Component):
    """The paths' own level follows the loss in line of sight, which is too mild in a shadow.

    So the level lies halfway between that and the typical trend with those locations' shadowing.
    """

    name = "multipath"
    prior = Prior(level=16, shape=30, far=0.35, follows_paths=True)
    uses_walls = True

    def predict(self, query: Query, antenna: Antenna) -> Estimate:
        similar = query.similar(antenna)
        typical_db = query.level_trend_db(antenna) + similar.shadowing_db
        change_db = (typical_db - similar.power_db.mean(axis=1)) / 2
        return Estimate(similar.power_db + change_db[:, None], [similar.variance])

    def held_out(self, query: Query, hold_out: HoldOut) -> Estimate:
        return self.predict(query, query.antenna)  # the query leaves the blocks out
