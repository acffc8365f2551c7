"""The baseline that radio engineers know."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamrecon.core.arrays import Bools, Floats, Ints, add_powers, add_variances
from beamrecon.core.survey import Survey
from beamrecon.methods.base import FlooredEstimator
from beamrecon.methods.error_bars import ErrorBars, far_variance, widened
from beamrecon.methods.hold_out import hold_outs
from beamrecon.methods.missing import fill_weak_beams
from beamrecon.methods.stops import merge_stops
from beamrecon.numerics.extent import Extent
from beamrecon.numerics.metrics import PLANAR, ROUND
from beamrecon.numerics.ordinary_kriging import OrdinaryKriging

_FEWEST_TO_CALIBRATE = 10  # locations
_FILLED_DB = 6.0  # the error of a weak beam that was put below its bound


@dataclass(kw_only=True)
class Kriging(FlooredEstimator):
    """Ordinary kriging in dB, with one covariance fitted to all beams by maximum likelihood.

    It needs nothing of the site. Separated paths are kriged apart and then added. Its standard
    deviations are calibrated on held-out locations, and include the measurement noise.

    Args:
        floor_db: Where the map stops. By default no measurement is clipped.

    Raises:
        InputError: If a setting is not allowed.

    >>> model = Kriging().fit([[0, 0], [10, 0], [20, 0], [30, 0]], [-60, -70, -80, -90])
    >>> model.predict([[15, 0]]).round().tolist()
    [-75.0]
    """

    name = "kriging"
    gives_std = True

    def _fit(self, survey: Survey) -> None:
        survey = merge_stops(survey, self.notes)
        filled = fill_weak_beams(survey, self.notes).path_powers
        floor = -np.inf if self.floor_db is None else self.floor_db
        self._paths = [
            KrigedPath(
                survey.xy, np.maximum(filled[name], floor), np.isnan(path) & ~np.isnan(filled[name])
            )
            for name, path in survey.path_powers.items()
        ]

    def _predict(self, xy: Floats) -> Floats:
        return add_powers(path.predict_mean(xy) for path in self._paths)

    def _predict_with_std(self, xy: Floats) -> tuple[Floats, Floats]:
        means, variances = zip(*(path.predict(xy) for path in self._paths), strict=True)
        return add_powers(means), np.sqrt(add_variances(means, variances))

    def _visit_order(self, xy: Floats) -> Ints:
        return self._paths[0].visit_order(xy)


class KrigedPath:
    """One path's model. Its error bars cost a cross-validation, so they wait until asked for.

    Args:
        xy: (n, 2) metres.
        power_db: (n, beams).
        is_filled: Which of those stand in for a beam that was not heard.
        is_round: Whether the range is the same in every direction, as suits a winding drive.
    """

    def __init__(
        self, xy: Floats, power_db: Floats, is_filled: Bools, is_round: bool = False
    ) -> None:
        self._xy, self._power_db, self._filled_share = xy, power_db, float(is_filled.mean())
        self.beams, self._model = (
            power_db.shape[1],
            OrdinaryKriging(xy, power_db, ROUND if is_round else PLANAR),
        )

    def visit_order(self, xy: Floats) -> Ints:
        """An order of the points that keeps neighbours together."""
        return self._model.visit_order(xy)

    def held_out(self) -> Floats:
        """(n, beams) powers at the surveyed locations, each without its nearest few."""
        trial = hold_outs(self._xy)[0]
        return self._model.held_out(trial.blocks, np.arange(len(self._xy)))[0]

    def predict_mean(self, xy: Floats) -> Floats:
        """(m, beams) dB."""
        return self._model.predict(xy, with_variance=False)[0]

    def predict(self, xy: Floats) -> tuple[Floats, Floats]:
        """(m, beams) dB, and its variance."""
        mean, variance = self._model.predict(xy, with_variance=True)
        if self._error_bars:
            variance = self._error_bars(variance[None], self.extent.gap(xy))
        variance += self._filled_share * _FILLED_DB**2
        return mean, widened(variance, xy, self.extent, self._far_variance)

    @cached_property
    def extent(self) -> Extent:
        """The ground that the samples cover."""
        return Extent(self._xy)

    @cached_property
    def _far_variance(self) -> float:
        return far_variance(self._power_db, beams_known=False)

    @cached_property
    def _error_bars(self) -> ErrorBars | None:
        if len(self._xy) < _FEWEST_TO_CALIBRATE:
            return None
        trials = hold_outs(self._xy)
        results = [
            self._model.held_out(trial.blocks, trial.judges, trial.among) for trial in trials
        ]
        mean, variance = map(np.concatenate, zip(*results, strict=True))
        errors = mean - np.concatenate([self._power_db[trial.judges] for trial in trials])
        if np.isnan(errors).all():
            return None
        return ErrorBars(
            variance[None], errors, np.concatenate([trial.gaps for trial in trials]), 0
        )
