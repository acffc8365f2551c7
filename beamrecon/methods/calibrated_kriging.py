"""Kriging in the plane, with error bars that are calibrated on held-out locations."""

from functools import cached_property

import numpy as np

from beamrecon.core.arrays import Floats, Ints
from beamrecon.methods.error_bars import ErrorBars, far_variance, widened
from beamrecon.methods.hold_out import finest_blocks, hold_outs
from beamrecon.numerics.extent import Extent
from beamrecon.numerics.metrics import PLANAR, ROUND
from beamrecon.numerics.ordinary_kriging import THOROUGH, Effort, OrdinaryKriging

_FEWEST_TO_CALIBRATE = 10  # locations
_FILLED_DB = 6.0  # the error of a weak beam that was put below its bound


class CalibratedKriging:
    """Its error bars cost a cross-validation, so they wait until asked for.

    Args:
        xy: (n, 2) metres.
        power_db: (n, beams).
        filled_share: Of those, how many stand in for a beam that was not heard.
        is_round: Whether the range is the same in every direction, as suits a winding drive.
        effort: How closely it follows the exact solution.

    Attributes:
        extent: The ground that the samples cover.
    """

    def __init__(
        self,
        xy: Floats,
        power_db: Floats,
        filled_share: float,
        is_round: bool = False,
        effort: Effort = THOROUGH,
    ) -> None:
        self._xy, self._power_db, self._filled_share = xy, power_db, filled_share
        self._model = OrdinaryKriging(xy, power_db, ROUND if is_round else PLANAR, effort)
        self.extent = Extent(xy)

    def visit_order(self, xy: Floats) -> Ints:
        """An order of the points that keeps neighbours together."""
        return self._model.visit_order(xy)

    def held_out(self, xy: Floats) -> Floats:
        """(m, beams) at the surveyed location nearest to each point, without its nearest few."""
        rows, place = np.unique(self.extent.nearest(xy), return_inverse=True)
        power_db = self._model.held_out(finest_blocks(self._xy), rows)[0]
        if (is_gap := np.isnan(self._power_db[rows])).any():
            power_db[is_gap] = self.predict(self._xy[rows], with_variance=False)[0][is_gap]
        return power_db[place]

    def predict(self, xy: Floats, with_variance: bool) -> tuple[Floats, Floats]:
        """(m, beams) dB, and its variance if asked, or else 0."""
        mean, variance = self._model.predict(xy, with_variance)
        if not with_variance:
            return mean, variance
        if self._error_bars:
            variance = self._error_bars(variance[None], self.extent.gap(xy))
        variance += self._filled_share * _FILLED_DB**2
        return mean, widened(variance, xy, self.extent, self._far_variance)

    @cached_property
    def _far_variance(self) -> float:
        return far_variance(self._power_db, beams_known=False)

    @cached_property
    def _error_bars(self) -> ErrorBars | None:
        if len(self._xy) < _FEWEST_TO_CALIBRATE:
            return None
        ways = hold_outs(self._xy)
        mean, variance = map(
            np.concatenate, zip(*(w.kriged(self._model) for w in ways), strict=True)
        )
        errors = mean - np.concatenate([self._power_db[way.rows] for way in ways])
        if np.isnan(errors).all():
            return None
        return ErrorBars(variance[None], errors, np.concatenate([way.gaps for way in ways]), 0)
