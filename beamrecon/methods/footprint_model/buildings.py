"""What a survey tells of each building: its height, and how well it reflects.

Each is a distribution over a few levels. Rays are launched once, keeping every path that some
heights allow. A path's expected power is then a product with a factor for each building that it
meets, so one building after another is updated against the survey with no new rays (mean field).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.special import softmax

from beamrecon.core.arrays import Floats, Ints, to_db, to_linear
from beamrecon.methods.footprint_model.geometry import Draw
from beamrecon.methods.footprint_model.observations import Observations
from beamrecon.methods.footprint_model.weights import Terms, Weights
from beamrecon.radio.gain_table import GainTable
from beamrecon.radio.paths import Mechanism, ramp
from beamrecon.radio.rays import Legs, launch
from beamrecon.radio.tubes import Tubes

RECEIVER_HEIGHT = 1.5  # m above the ground
_SCORES = np.linspace(-2.4, 2.4, 13)  # the levels, in prior deviations
_USUAL_HEIGHT, _USUAL_SPREAD = 12.0, 0.5  # m, and of its logarithm, where a file states none
_STATED_SPREAD = 0.15  # of the logarithm; storeys differ, and a pitched roof has no one height
_NEIGHBOURHOOD = 60.0  # m
_REFLECTIVITY_SPREAD_DB = 2.5
_ROOF_BLUR = 0.5  # m
_SWEEPS = 2
_MOST_BUILDINGS = 200  # that are updated; those that the most power depends on
_TEMPER = 1.0


@dataclass(frozen=True, eq=False)
class Belief:
    """A distribution for each building.

    Attributes:
        levels: (buildings, levels) ascending values.
        probability: (buildings, levels), with rows that add up to 1.
    """

    levels: Floats
    probability: Floats

    @classmethod
    def normal(cls, levels: Floats) -> Belief:
        """The prior, for levels that lie at the standard scores `_SCORES`."""
        return cls(levels, np.tile(softmax(-(_SCORES**2) / 2), (len(levels), 1)))

    def quantile(self, share: Floats | float) -> Floats:
        """(buildings,) values, each at its share of the distribution, interpolated."""
        below = np.cumsum(self.probability, axis=1) - self.probability
        filled = (np.reshape(share, (-1, 1)) - below) / np.maximum(self.probability, 1e-12)
        last = len(_SCORES) - 1
        place = np.clip(np.clip(filled, 0, 1).sum(axis=1) - 0.5, 0, last - 1e-9)
        rows, level = np.arange(len(place)), place.astype(int)
        low, high = self.levels[rows, level], self.levels[rows, level + 1]
        return low + (place - level) * (high - low)


def height_prior(stated: Floats, centres: Floats) -> Belief:
    """Log-normal heights above the receiver. An unknown one is like those stated near it.

    Args:
        stated: (buildings,) metres above the ground, or NaN.
        centres: (buildings, 2) metres.
    """
    known = stated > 0
    logs = np.log(stated[known])
    # The usual values count as two more buildings, and the town's mean as one more neighbour.
    mean = (logs.sum() + 2 * np.log(_USUAL_HEIGHT)) / (len(logs) + 2)
    spread = np.sqrt((((logs - mean) ** 2).sum() + 8 * _USUAL_SPREAD**2) / (len(logs) + 8))
    middle = np.full(len(stated), mean)
    if known.any():
        gap, nearest = KDTree(centres[known]).query(centres, np.arange(min(len(logs), 12)) + 1)
        weight = np.exp(-((gap / _NEIGHBOURHOOD) ** 2))
        middle = ((weight * logs[nearest]).sum(axis=1) + mean) / (weight.sum(axis=1) + 1)
    middle[known] = logs
    deviation = np.where(known, _STATED_SPREAD, spread)
    return Belief.normal(np.exp(middle[:, None] + deviation[:, None] * _SCORES) - RECEIVER_HEIGHT)


def reflectivity_prior(buildings: int) -> Belief:
    """Log-normal factors on the reflectance of concrete, which span wood to coated glass."""
    return Belief.normal(np.tile(to_linear(_REFLECTIVITY_SPREAD_DB * _SCORES), (buildings, 1)))


def fit_buildings(
    draw: Draw,
    priors: tuple[Belief, Belief],
    terms: Terms,
    weights: Weights,
    table: GainTable,
    observed: Observations,
) -> tuple[Belief, Belief]:
    """The heights and the reflectivities, given the survey.

    Args:
        draw: The town so far, whose shift is kept.
        priors: Of the heights, and of the reflectivities.
        terms: Of that town at the surveyed locations. All but the specular paths are kept.
        weights: Fitted to those terms.
        table: The antenna.
        observed: The survey.
    """
    walls, mast = draw.scene.plan.walls, draw.mast
    levels = np.minimum(priors[0].levels, draw.ceiling[:, None])
    legs = launch(walls, mast, (levels[:, 1], levels[:, -2]), draw.rays, draw.scene.reach)
    tubes = Tubes(legs, walls, mast, draw.rays)
    paths, last_leg, length = tubes.paths_with_legs(draw.receivers(observed.xy)[0])
    path, building, over, under, bounces = _encounters(legs, walls.building, last_leg, length)

    # (2, encounters, levels) the factor on a path for each height, and for each reflectivity.
    roof = levels[building]
    fits = ramp((mast.height * over[:, None] - roof) / _ROOF_BLUR)
    fits *= ramp((roof - mast.height * under[:, None]) / _ROOF_BLUR)
    factors = np.array([fits + 1e-6, priors[1].levels[building] ** bounces[:, None]])
    probability = np.array([prior.probability for prior in priors])
    log_prior = np.log(probability)
    expected = (factors * probability[:, building]).sum(axis=-1)
    share = np.exp(np.bincount(path, np.log(expected).sum(axis=0), len(length)))

    count, first_other = len(length), Mechanism.ROOF_DIFFRACTION
    power = table.total(paths, np.arange(count), count, weights.linear[paths.mechanism])
    rest = terms.power[0, ..., first_other:] @ weights.linear[first_other:]
    total = rest.copy()
    np.add.at(total, paths.receiver, share[:, None] * power)
    trend = weights.trend_db(terms.trend)

    # What each encounter could add to its location, if its building were just right.
    stake = (share * power.mean(axis=1) / (total.mean(axis=1) + 1e-30)[paths.receiver])[path]
    stake = np.minimum(stake / expected[0], 1)
    order = np.lexsort((paths.receiver[path], building))
    order = order[stake[order] > 1e-3]
    bounds = np.searchsorted(building[order], np.arange(len(levels) + 1))
    stakes = np.bincount(building[order], stake[order], len(levels))
    updated = np.argsort(-stakes, kind="stable")[: min(_MOST_BUILDINGS, np.count_nonzero(stakes))]
    for one in np.tile(updated, _SWEEPS):
        met = order[bounds[one] : bounds[one + 1]]
        own = path[met]
        rows, starts = np.unique(paths.receiver[own], return_index=True)
        for kind in range(2):
            without = share[own] / expected[kind, met]
            change = without[:, None] * (factors[kind, met] - expected[kind, met, None])
            added = np.add.reduceat(change.T[:, :, None] * power[own], starts, axis=1)
            candidates = np.maximum(total[rows] + added, rest[rows])  # (levels, rows, beams)
            misfit = observed.misfit(to_db(candidates) + trend[rows], weights.variance, rows)
            belief = probability[kind, one] = softmax(log_prior[kind, one] - _TEMPER * misfit)
            expected[kind, met] = factors[kind, met] @ belief
            share[own] = without * expected[kind, met]
            total[rows] = np.tensordot(belief, candidates, 1)
    return replace(priors[0], probability=probability[0]), replace(
        priors[1], probability=probability[1]
    )


def _encounters(
    legs: Legs, wall_building: Ints, last_leg: Ints, length: Floats
) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    """Every pair of a path and a building that it meets.

    Returns:
        The path and the building. Then, as shares of the mast's height, what the roof must stay
        under for the path to pass, and what it must reach to reflect it. Last, how often it does.
    """
    path, leg = np.arange(len(last_leg)), last_leg
    steps = [(path[:0], leg[:0])]
    while len(leg):
        began_at_wall = legs.parent[leg] >= 0
        path, leg = path[began_at_wall], leg[began_at_wall]
        steps.append((path, leg))
        leg = legs.parent[leg]
    path, leg = (np.concatenate(column) for column in zip(*steps, strict=True))
    reflected = legs.reflections[leg] > legs.reflections[legs.parent[leg]]
    altitude = 1 - legs.start[leg] / length[path]
    paths = max(len(length), 1)
    keys, pair = np.unique(wall_building[legs.start_wall[leg]] * paths + path, return_inverse=True)
    over, under = np.full(len(keys), np.inf), np.full(len(keys), -np.inf)
    np.minimum.at(over, pair[~reflected], altitude[~reflected])
    np.maximum.at(under, pair[reflected], altitude[reflected])
    return keys % paths, keys // paths, over, under, np.bincount(pair, reflected).astype(float)
