"""Kriging in the plane, which needs no physics, and so holds where that fails."""

from dataclasses import replace

from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.components.interface import Component, Estimate, Prior
from beamrecon.methods.gridless.propagation import Propagation, Query
from beamrecon.methods.hold_out import HoldOut
from beamrecon.numerics.metrics import PLANAR
from beamrecon.numerics.ordinary_kriging import QUICK, OrdinaryKriging

_METRIC = replace(PLANAR, tolerance=1e-7)  # one part of a blend needs no finer fit


class PlanarKriging(Component):
    """It knows no antenna, so another one changes it as it would change the direct path."""

    name = "planar_kriging"
    prior = Prior(level=8, shape=24)

    def fit(self, propagation: Propagation) -> bool:
        local = propagation.antenna.source.local(propagation.xy)
        self._model = OrdinaryKriging(local, propagation.power_db, _METRIC, QUICK)
        return True

    def predict(self, query: Query, antenna: Antenna) -> Estimate:
        local = query.antenna.source.local(query.xy)
        power_db, variance = self._model.predict(local, query.with_variance)
        return Estimate(power_db + query.direct_change_db(antenna), [variance[:, :1]])

    def held_out(self, query: Query, hold_out: HoldOut) -> Estimate:
        power_db, variance = hold_out.kriged(self._model)
        return Estimate(power_db, [variance[:, :1]])
