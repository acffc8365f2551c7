"""The baseline that radio engineers know."""

from dataclasses import dataclass

import numpy as np

from beamrecon.core.arrays import Floats, Ints, add_powers, add_variances
from beamrecon.core.survey import Survey
from beamrecon.methods.base import FlooredEstimator
from beamrecon.methods.missing import fill_weak_beams
from beamrecon.numerics.ordinary_kriging import OrdinaryKriging


@dataclass(kw_only=True)
class Kriging(FlooredEstimator):
    """Ordinary kriging in dB, with one covariance fitted to all beams by maximum likelihood.

    It needs nothing of the site. Separated paths are kriged apart and then added.
    """

    name = "kriging"
    gives_std = True

    def _fit(self, survey: Survey) -> None:
        paths = fill_weak_beams(survey, self.notes).path_powers.values()
        floor = -np.inf if self.floor_db is None else self.floor_db
        self._paths = [OrdinaryKriging(survey.xy, np.maximum(path, floor)) for path in paths]

    def _predict(self, xy: Floats) -> Floats:
        return add_powers(path.predict(xy, with_variance=False)[0] for path in self._paths)

    def _predict_with_std(self, xy: Floats) -> tuple[Floats, Floats]:
        means, variances = zip(*(path.predict(xy, True) for path in self._paths), strict=True)
        return add_powers(means), np.sqrt(add_variances(means, variances))

    def _visit_order(self, xy: Floats) -> Ints:
        return self._paths[0].visit_order(xy)
