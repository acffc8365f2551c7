"""Several sectors' models as one: separated paths add up, and a mast's positions are averaged."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamrecon.core.arrays import Floats, Ints, add_powers, add_variances
from beamrecon.core.survey import Survey
from beamrecon.methods.gridless.sector_model import SectorModel

# The held-out error with an estimated mast over that with a stated one, at which the first has all
# of the weight, and none. It was placed by those very locations, which can gain it 4 % on a drive.
_ERROR_RATIOS = 0.945, 0.968


@dataclass(frozen=True, eq=False)
class SumOfPaths:
    """A model for each path. It gives (m, beams) values, as each of them does."""

    sectors: Sequence[SectorModel]

    def visit_order(self, xy: Floats) -> Ints:
        """An order of the points that keeps neighbours together."""
        return self.sectors[0].visit_order(xy)

    def predict(self, xy: Floats, with_variance: bool) -> tuple[Floats, Floats]:
        """dB, and its variance if asked."""
        means, variances = zip(
            *(own.predict(xy, with_variance) for own in self.sectors), strict=True
        )
        return self._mean(means), self._variance(means, variances)

    def held_out(self, xy: Floats) -> Floats:
        """At the surveyed location nearest to each point, without its nearest few."""
        return self._mean([own.held_out(xy) for own in self.sectors])

    def _mean(self, means: Sequence[Floats]) -> Floats:
        return add_powers(means) if len(means) > 1 else means[0]  # which spares a large copy

    def _variance(self, means: Sequence[Floats], variances: Sequence[Floats]) -> Floats:
        return add_variances(means, variances)


@dataclass(frozen=True, eq=False)
class MeanOverMasts(SumOfPaths):
    """A model of the total power for each position of the mast, and the chances of those."""

    chances: Floats

    def _mean(self, means: Sequence[Floats]) -> Floats:
        return np.tensordot(self.chances, means, axes=1)

    def _variance(self, means: Sequence[Floats], variances: Sequence[Floats]) -> Floats:
        # Each one's held-out errors include those of its position, so their spread is not added.
        return self._mean(variances)


def weighed_by_error(
    stated: SectorModel, estimated: MeanOverMasts, survey: Survey
) -> tuple[SumOfPaths, float]:
    """The model for a stated mast that is in doubt, and the weight that it keeps in it."""
    own_db, rival_db = (
        np.sqrt(np.nanmean((model.held_out(survey.xy) - survey.power_db) ** 2))
        for model in (stated, estimated)
    )
    weight = float(np.interp(rival_db / max(own_db, 1e-9), _ERROR_RATIOS, (0, 1)))
    if weight in (0, 1):
        return SumOfPaths([stated]) if weight else estimated, weight
    chances = np.r_[weight, (1 - weight) * estimated.chances]
    return MeanOverMasts([stated, *estimated.sectors], chances), weight
