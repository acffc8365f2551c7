"""Whether a cell of one beam faces as stated, by how its power changes round the mast."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.one_beam import stated_mast
from beamrecon.methods.level.evidence import LevelEvidence
from beamrecon.methods.level.priors import LevelPriors
from beamrecon.methods.locating.survey import Heard
from beamrecon.methods.table_check.azimuths import SURE, WELL_AWAY, angle_between

_TURNS = np.radians(np.arange(0, 360, 20))  # which are tried: three to a sector's usual width
_TURNED = 0.1  # before the powers are seen: the chance that a lone cell's azimuth is well away
_AHEAD, _FEWEST_AHEAD = np.radians(45), 5  # locations that lie before each of the two azimuths


def turn_by_level(
    heard: Heard, antenna: Antenna, priors: LevelPriors
) -> tuple[float, float] | None:
    """The radians counter-clockwise by which it is surely turned, and the chance that it is."""
    bearings = antenna.source.azimuth(heard.xy)
    is_driven = (angle_between(_TURNS[:, None], bearings) < _AHEAD).sum(axis=1) >= _FEWEST_AHEAD
    is_far = angle_between(_TURNS, 0) > WELL_AWAY + 1e-9
    if not (is_driven[0] and (is_driven & is_far).any()):
        return None
    evidence = LevelEvidence(heard.xy, heard.power_db[:, 0], priors)
    turned = (replace(antenna, source=antenna.source.turned(turn)) for turn in _TURNS)
    log_odds = np.array([evidence.of(stated_mast(own, is_aimed=True)) for own in turned])
    prior = np.where(is_far, _TURNED / is_far.sum(), _TURNED / (~is_far).sum())
    prior[0] += 1 - 2 * _TURNED
    chances = softmax(log_odds + np.log(prior))
    if chances[is_far].sum() < SURE or not is_driven[chances.argmax()]:
        return None
    return float(np.angle(chances @ np.exp(1j * _TURNS))), float(chances[is_far].sum())
