"""The baseline that radio engineers know."""

from dataclasses import dataclass

import numpy as np

from beamrecon.core.arrays import Floats, Ints, add_powers, add_variances
from beamrecon.core.survey import Survey
from beamrecon.methods.base import FlooredEstimator
from beamrecon.methods.calibrated_kriging import CalibratedKriging
from beamrecon.methods.missing import fill_weak_beams
from beamrecon.methods.stops import merge_stops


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
        self._fitted_db, survey = survey.power_db, merge_stops(survey, self.notes)
        filled = fill_weak_beams(survey, self.notes).path_powers
        floor = -np.inf if self.floor_db is None else self.floor_db
        self._paths = [
            CalibratedKriging(
                survey.xy,
                np.maximum(filled[name], floor),
                float(np.mean(np.isnan(path) & ~np.isnan(filled[name]))),
                is_round=len(survey.beams) == 1,  # one beam's few values cannot show a direction
            )
            for name, path in survey.path_powers.items()
        ]

    def _predict(self, xy: Floats) -> Floats:
        return add_powers(path.predict(xy, with_variance=False)[0] for path in self._paths)

    def _predict_with_std(self, xy: Floats) -> tuple[Floats, Floats]:
        means, variances = zip(*(path.predict(xy, True) for path in self._paths), strict=True)
        return add_powers(means), np.sqrt(add_variances(means, variances))

    def _held_out(self, xy: Floats) -> Floats:
        return add_powers(path.held_out(xy) for path in self._paths)

    def _visit_order(self, xy: Floats) -> Ints:
        return self._paths[0].visit_order(xy)
