"""The level of a lone beam, by a Gaussian process whose priors come from measured cells."""

from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.components.interface import Component, Estimate, Prior
from beamrecon.methods.gridless.one_beam import stated_mast
from beamrecon.methods.gridless.propagation import Propagation, Query
from beamrecon.methods.hold_out import HoldOut
from beamrecon.methods.level.model import LevelModel
from beamrecon.methods.level.priors import shipped_priors


class LoneBeamLevel(Component):
    """It is blended only beside footprints. Without them, see `one_beam`."""

    name = "level_model"
    prior = Prior(level=80, shape=0, far=2)

    def fit(self, propagation: Propagation) -> bool:
        if propagation.power_db.shape[1] > 1:
            return False
        masts = [stated_mast(propagation.antenna, is_aimed=True)]
        power_db = propagation.power_db[:, 0]
        self._model = LevelModel(propagation.xy, power_db, masts, shipped_priors())
        return True

    def predict(self, query: Query, antenna: Antenna) -> Estimate:
        power_db, variance = self._model.predict(query.xy)
        return Estimate(power_db[:, None] + query.direct_change_db(antenna), [variance[:, None]])

    def held_out(self, query: Query, hold_out: HoldOut) -> Estimate:
        power_db, variance = self._model.held_out(hold_out.blocks, hold_out.rows, hold_out.among)
        return Estimate(power_db[:, None], [variance[:, None]])
