"""How far a map can be trusted: its error on parts of the log that it was not shown."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from beamrecon.core.arrays import Bools, Floats
from beamrecon.core.errors import BeamreconError
from beamrecon.core.network_survey import NetworkSurvey
from beamrecon.core.survey import Survey
from beamrecon.evaluation.cross_validation import as_folded, spatial_folds
from beamrecon.evaluation.held_out_errors import Errors, of_best_power, of_each_beam
from beamrecon.methods.base import Estimator, Progress
from beamrecon.methods.error_bars import Z_90
from beamrecon.methods.hold_out import held_out_gaps
from beamrecon.methods.kriging import Kriging
from beamrecon.methods.network import NetworkEstimator
from beamrecon.methods.network.places import as_served
from beamrecon.methods.network.scans import is_of_serving_cells
from beamrecon.numerics.extent import Extent
from beamrecon.numerics.tiles import square_of

_FOLDS, _FEWEST_LOCATIONS = 5, 15
# Each fold costs a whole fit, so they stop at this many, once so many locations are held out.
_FEWEST_FOLDS, _ENOUGH_LOCATIONS = 2, 150
_GAPS_TESTED = 2000  # locations


@dataclass(frozen=True)
class Trust:
    """Errors in dB on held-out blocks of the log, with the readings' own noise in them.

    Attributes:
        quantity: What was scored, in words.
        locations: How many were held out.
        typical_gap_m: Their median distance from those that were kept.
        rmse_db, bias_db: Of the method. A positive bias is a map that is too strong.
        inside_90: The share of readings in its 90 % interval, if it gives one.
        kriging_rmse_db, kriging_inside_90: The same for plain kriging, on the same blocks.
    """

    quantity: str
    locations: int
    typical_gap_m: float
    rmse_db: float
    bias_db: float
    inside_90: float | None
    kriging_rmse_db: float
    kriging_inside_90: float | None


def held_out_trust(
    fitted: Estimator | NetworkEstimator, progress: Progress | None = None
) -> Trust | None:
    """Fits copies of an estimator, each without a fifth of its log. None if that is too small."""
    data = fitted.survey
    if isinstance(data, NetworkSurvey):
        quantity, places = "the best power", data.strongest
    else:
        quantity = "each beam's power" if len(data.beams) > 1 else "the power"
        data = places = as_folded(data)
    if len(places) < _FEWEST_LOCATIONS:
        return None
    # The ground that a map shows beside a road lies half of its reach from it, as a rule.
    fold_of = spatial_folds(places.xy, _FOLDS, Extent(places.xy).reach / 2)
    sizes = np.cumsum(np.bincount(fold_of))
    folds = min(max(int(np.searchsorted(sizes, _ENOUGH_LOCATIONS)) + 1, _FEWEST_FOLDS), len(sizes))
    ours, kriged = list[Errors](), list[Errors]()
    for fold in range(folds):
        try:
            own, baseline = _errors(fitted, data, fold_of == fold)
        except BeamreconError:  # what is left of a small log may be too little for the method
            return None
        ours, kriged = [*ours, own], [*kriged, baseline]
        if progress:
            progress(fold + 1, folds)
    some = square_of(places.xy, np.ptp(places.xy, axis=0).max() / _GAPS_TESTED + 1e-3)[0]
    gap_m = float(np.median(held_out_gaps(places.xy[some], fold_of[some])))
    (rmse_db, bias_db, inside), (kriging_db, _, kriging_inside) = _scores(ours), _scores(kriged)
    count = int(sizes[folds - 1])
    return Trust(quantity, count, gap_m, rmse_db, bias_db, inside, kriging_db, kriging_inside)


def _errors(
    fitted: Estimator | NetworkEstimator, data: Survey | NetworkSurvey, held: Bools
) -> tuple[Errors, Errors]:
    """The method's and kriging's."""
    if isinstance(data, Survey):
        assert isinstance(fitted, Estimator)
        own, baseline = (_of_one_cell(model, data, held) for model in (copy(fitted), Kriging()))
        return own, baseline
    assert isinstance(fitted, NetworkEstimator)
    kept, scored = data.select(~held), data.select(held)
    model = replace(fitted).fit(kept)
    if is_of_serving_cells(data):
        kept, scored = as_served(kept), as_served(scored)
    strongest = replace(kept.strongest, site=replace(kept.site, buildings=None))
    maps = (
        model.map_at(scored.positions),
        Kriging().fit(strongest).map_at(scored.positions).as_radio_map(),
    )
    own, baseline = (of_best_power(own, scored, np.ones(len(scored), bool)) for own in maps)
    return own, baseline


def _of_one_cell(model: Estimator, survey: Survey, held: Bools) -> Errors:
    result = model.fit(survey.select(~held)).map_at(survey.positions[held])
    found = of_each_beam(result.as_radio_map(), survey, held)
    return found._replace(deviations=np.hypot(found.deviations, model.noise_db))


def _scores(parts: list[Errors]) -> tuple[float, float, float | None]:
    errors: Floats = np.concatenate([own.errors for own in parts])
    deviations = np.concatenate([own.deviations for own in parts])
    inside = (
        None if np.isnan(deviations).all() else float(np.mean(np.abs(errors) <= Z_90 * deviations))
    )
    return float(np.sqrt(np.mean(errors**2))), float(errors.mean()), inside
