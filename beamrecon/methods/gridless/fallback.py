"""What `gridless` does with a survey that has no geometry to learn."""

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.methods.kriging import Kriging

_DB_PER_DECADE = 30.0  # of distance: a usual path loss in a town
_REACH = 0.5  # of the survey's diameter: about how far its edge is from a mast that it surrounds


class FadingKriging(Kriging):
    """Well beyond the survey it fades, where kriging would cover any distance."""

    def _predict(self, xy: Floats) -> Floats:
        return self._faded(xy, super()._predict(xy))

    def _predict_with_std(self, xy: Floats) -> tuple[Floats, Floats]:
        power_db, std_db = super()._predict_with_std(xy)
        return self._faded(xy, power_db), std_db

    def _faded(self, xy: Floats, power_db: Floats) -> Floats:
        extent = self._paths[0].extent
        reach = max(_REACH * extent.diameter, extent.horizon, 1)
        loss_db = _DB_PER_DECADE * np.log10(np.maximum(extent.gap(xy) / reach, 1))
        return np.maximum(
            power_db - loss_db[:, None], -np.inf if self.floor_db is None else self.floor_db
        )
