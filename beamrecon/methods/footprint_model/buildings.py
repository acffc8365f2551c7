"""What a survey tells of each building: its height, and how well it reflects.

Each is a distribution over a few levels. Rays are launched once, keeping every path that some
heights allow. A path's expected power is then a product with a factor for each building that it
meets, so one building after another is updated against the survey with no new rays (mean field).
"""

from __future__ import annotations

from itertools import product

import numpy as np
from scipy.special import softmax

from beamrecon.core.arrays import Floats, Ints, to_db
from beamrecon.methods.footprint_model.geometry import Draw
from beamrecon.methods.footprint_model.observations import Observations
from beamrecon.methods.footprint_model.priors import Belief, Beliefs
from beamrecon.methods.footprint_model.weights import Terms, Weights
from beamrecon.radio.gain_table import GainTable
from beamrecon.radio.paths import Mechanism, ramp
from beamrecon.radio.rays import Legs, launch
from beamrecon.radio.tubes import Tubes

_ROOF_BLUR = 0.5  # m
_SWEEPS = 2
_MOST_BUILDINGS = 200  # that are updated; those that the most power depends on
_TEMPER = 1.0


def fit_buildings(
    draw: Draw,
    priors: Beliefs,
    terms: Terms,
    weights: Weights,
    table: GainTable,
    observed: Observations,
) -> tuple[Beliefs, Floats]:
    """The heights and the reflectivities, given the survey.

    Args:
        draw: The town so far, whose shift is kept.
        priors: What the file tells.
        terms: Of that town at the surveyed locations. All but the specular paths are kept.
        weights: Fitted to those terms.
        table: The antenna.
        observed: The survey.

    Returns:
        The beliefs, and (n, beams) dB by which each location's prediction would change if they had
        been fitted without it.
    """
    walls, mast = draw.scene.plan.walls, draw.mast
    levels = np.minimum(priors.height.levels, draw.ceiling[:, None])
    legs = launch(walls, mast, (levels[:, 1], levels[:, -2]), draw.rays, draw.reach)
    tubes = Tubes(legs, walls, mast, draw.rays)
    paths, last_leg, length, _ = tubes.arrivals(draw.receivers(observed.xy)[0])
    path, building, over, under, bounces = _encounters(legs, walls.building, last_leg, length)

    # (2, encounters, levels) the factor on a path for each height, and for each reflectivity.
    roof = levels[building]
    fits = ramp((mast.height * over[:, None] - roof) / _ROOF_BLUR)
    fits *= ramp((roof - mast.height * under[:, None]) / _ROOF_BLUR)
    factors = np.array([fits + 1e-6, priors.reflectivity.levels[building] ** bounces[:, None]])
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
    held_out_change = np.zeros_like(total)
    for sweep, one in product(range(_SWEEPS), updated):
        met = order[bounds[one] : bounds[one + 1]]
        own = path[met]
        rows, starts = np.unique(paths.receiver[own], return_index=True)
        for kind in range(2):
            without = share[own] / expected[kind, met]
            change = without[:, None] * (factors[kind, met] - expected[kind, met, None])
            added = np.add.reduceat(change.T[:, :, None] * power[own], starts, axis=1)
            candidates = np.maximum(total[rows] + added, rest[rows])  # (levels, rows, beams)
            predicted = to_db(candidates) + trend[rows]
            misfits = _TEMPER * observed.misfits(
                predicted, weights.variance, rows
            )  # (levels, rows)
            log_belief = log_prior[kind, one] - misfits.sum(axis=1)
            belief = probability[kind, one] = softmax(log_belief)
            expected[kind, met] = factors[kind, met] @ belief
            share[own] = without * expected[kind, met]
            total[rows] = np.tensordot(belief, candidates, 1)
            if sweep == _SWEEPS - 1:
                swing = softmax(log_belief[:, None] + misfits, axis=0) - belief[:, None]
                held_out_change[rows] += np.einsum("lr,lrb->rb", swing, predicted)
    fitted = (Belief(prior.levels, p) for prior, p in zip(priors, probability, strict=True))
    return Beliefs(*fitted), held_out_change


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
