"""What `gridless` does with a survey that has no geometry to learn."""

import numpy as np

from beamrecon.core.arrays import Floats, Ints
from beamrecon.core.survey import Survey
from beamrecon.methods.kriging import Kriging

_DB_PER_DECADE = 30.0  # of distance: a usual path loss in a town
_REACH = 0.5  # of the survey's diameter: about how far its edge is from a mast that it surrounds


class FadingKriging:
    """Fits on creation. Well beyond the survey it fades, where kriging would cover any distance."""

    def __init__(self, survey: Survey, floor_db: float | None) -> None:
        self._kriging = Kriging(floor_db=floor_db).fit(survey)
        self._floor_db, self.notes = -np.inf if floor_db is None else floor_db, self._kriging.notes

    def visit_order(self, xy: Floats) -> Ints:
        """An order of the points that keeps neighbours together."""
        return self._kriging._visit_order(xy)

    def predict(self, xy: Floats, with_variance: bool) -> tuple[Floats, Floats]:
        """(m, beams) dB, and its variance."""
        power_db, std_db = self._kriging._predict_with_std(xy)
        extent = self._kriging._paths[0].extent
        reach = max(_REACH * extent.diameter, extent.horizon, 1)
        loss_db = _DB_PER_DECADE * np.log10(np.maximum(extent.gap(xy) / reach, 1))
        return np.maximum(power_db - loss_db[:, None], self._floor_db), std_db**2

    def held_out(self, xy: Floats) -> Floats:
        """At the surveyed location nearest to each point, without its nearest few."""
        return self._kriging._held_out(xy)
