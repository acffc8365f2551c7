"""Fitting the town to a survey: the buildings, then the footprints' shift, then both again."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from beamrecon.core.arrays import Floats
from beamrecon.methods.footprint_model.buildings import Belief, fit_buildings, reflectivity_prior
from beamrecon.methods.footprint_model.geometry import Draw, Geometry, Scene
from beamrecon.methods.footprint_model.observations import Observations
from beamrecon.methods.footprint_model.weights import Terms, Weights
from beamrecon.radio.gain_table import GainTable
from beamrecon.radio.plan import CLEARANCE

_DRAWS = 8
_SEARCH_RAYS, _FINAL_RAYS = 720, 1440
_SHIFT_DEVIATION = 1.5  # m along each axis, before the survey is seen
_SEARCH_RADII = (2.4, 1.2, 0.6, 0.3)  # m
_SEARCH_POINTS = 5  # on each circle
_JITTER = 0.7 * CLEARANCE  # m along each axis at most, so that no wall moves over a receiver


def fit_geometry(
    scene: Scene, heights: Belief, table: GainTable, observed: Observations
) -> tuple[Geometry, Weights]:
    """The town given the survey, and weights from which to start the last fit.

    Args:
        scene: The footprints and the mast.
        heights: What the file tells of the heights.
        table: The antenna.
        observed: The survey.
    """
    priors = (heights, reflectivity_prior(len(heights.levels)))

    def median(beliefs: tuple[Belief, Belief], shift: Floats) -> Draw:
        return Draw(scene, shift, beliefs[0].quantile(0.5), beliefs[1].quantile(0.5), _SEARCH_RAYS)

    draw = median(priors, np.zeros(2))
    trace = Geometry(draw, [draw]).trace(observed.xy)

    def terms_of(draw: Draw) -> Terms:
        # The paths that all draws share are too smooth to be worth tracing again.
        return Terms.of(replace(trace, draws=[draw.paths(observed.xy)]), table)

    terms = Terms.of(trace, table)
    weights = Weights.fit(terms, observed)
    draw = median(fit_buildings(draw, priors, terms, weights, table, observed), draw.shift)
    weights = Weights.fit(terms_of(draw), observed, weights)

    def misfit(shift: Floats) -> float:
        predicted = weights.predict(terms_of(replace(draw, shift=shift)))
        return float(observed.misfit(predicted, weights.variance))

    shift, covariance = _search_shift(misfit)
    draw = replace(draw, shift=shift)
    terms = terms_of(draw)
    weights = Weights.fit(terms, observed, weights)
    beliefs = fit_buildings(draw, priors, terms, weights, table, observed)
    typical = median(beliefs, shift)
    return Geometry(typical, _draws(typical, covariance, beliefs)), weights


def _search_shift(misfit: Callable[[Floats], float]) -> tuple[Floats, Floats]:
    """The (2,) mean and (2, 2) covariance of the shift, from ever smaller circles of trials.

    Each circle is centred on the posterior mean so far. Unlike the best trial, that moves smoothly
    with the survey, and stays near 0 if the survey has nothing to say.
    """
    mean = np.zeros(2)
    trials, costs, areas = [mean], [misfit(mean)], [_SEARCH_RADII[1] ** 2]
    for turn, radius in enumerate(_SEARCH_RADII):
        angles = 2 * np.pi * (np.arange(_SEARCH_POINTS) + turn / 2) / _SEARCH_POINTS
        for shift in mean + radius * np.column_stack([np.cos(angles), np.sin(angles)]):
            trials.append(shift)
            costs.append(misfit(shift) + shift @ shift / (2 * _SHIFT_DEVIATION**2))
            areas.append(radius**2)  # of the plane that this trial stands for
        weight = softmax(np.log(areas) - costs)
        mean = weight @ trials
    offsets = np.array(trials) - mean
    return mean, (offsets.T * weight) @ offsets + (_SEARCH_RADII[-1] / 2) ** 2 * np.eye(2)


def _draws(typical: Draw, covariance: Floats, beliefs: tuple[Belief, Belief]) -> list[Draw]:
    """A Latin hypercube: over the draws, every unknown takes each of its quantiles once."""
    rng = np.random.default_rng(0)
    quantiles = (np.arange(_DRAWS) + 0.5) / _DRAWS
    shares = rng.permuted(np.tile(quantiles, (4, len(typical.heights), 1)), axis=-1)
    # A sunflower's spiral of standard normal points.
    angles = np.arange(_DRAWS) * np.pi * (3 - 5**0.5)
    spiral = np.sqrt(-2 * np.log(quantiles)) * np.array([np.cos(angles), np.sin(angles)])
    offsets = np.linalg.cholesky(covariance) @ (spiral - spiral.mean(axis=1, keepdims=True))
    return [
        replace(
            typical,
            shift=typical.shift + offset,
            heights=beliefs[0].quantile(share[0]),
            reflectivity=beliefs[1].quantile(share[1]),
            rays=_FINAL_RAYS,
            jitter=_JITTER * (2 * share[2:].T - 1),
        )
        for offset, share in zip(offsets.T, np.moveaxis(shares, -1, 0), strict=True)
    ]
