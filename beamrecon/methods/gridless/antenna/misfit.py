"""How well the direct path through an array explains each location's beams.

A location's power is modelled as level × (gain + null floor). The null floor stands for all other
paths, so a location with no line of sight (NLOS) takes a high one, and then says little about the
beams. Misfits are in dB, under Student's t, since a reflection lifts a few far above the model.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from beamrecon.core.arrays import Bools, Floats, to_db, to_linear, weighted_quantile
from beamrecon.core.source import Source
from beamrecon.core.threads import kept
from beamrecon.methods.gridless.readings import Readings
from beamrecon.radio.array import PlanarArray, angles_of
from beamrecon.radio.sector import element_db

# Below a beam's peak: those that are tried, from open ground to deep shadow, and their prior.
_NULL_FLOORS_DB = np.array([-40, -32, -26, -21, -16, -11, -6, 0, 10], np.float32)
_USUAL_NULL_FLOOR_DB, _NULL_FLOOR_STD_DB = -22.0, 14.0
_HIGHEST_CENSORED_DB = -26.0  # reports of the strongest beams would take a higher one as side lobes
_BOUND_MARGIN = 0.65  # scales, whose cost is log 2: at its bound a beam is heard half of the time
# Among a few reported beams, one that a reflection feeds costs no more than picking it by chance.
# Otherwise each reflection would be an argument for wider lobes.
_REFLECTED = 2.0  # scales above the model
_FIRST_SCALE_DB = 4.0  # of the misfits, until it is fitted: twice a receiver's usual noise
_TAIL = 2.0  # (ν + 1) / 2, for ν = 3
_INDEPENDENT = 80  # locations, at most: those of a dense survey share their reflections
CORRELATION = 2.0  # neighbouring locations' misfits are alike, so a cost overstates its evidence
_NLOS_DB = 14.0  # below the strongest locations, where one is as likely in line of sight as not
_MAIN_LOBE = 0.4  # of the best beam's gain: beams within 4 dB of it are aimed at a location
# Of the array: by overlapping, or in several rows. Reports of the strongest beams would also fit
# lobes so wide that every beam is just under its bound.
_MOST_BEAMS_A_COLUMN = 4
LINE_OF_SIGHT_QUANTILE = 0.85  # of strength, which finds such locations if a sixth of all are
_DB_PER_LOG_ODDS = 3.0  # about the scatter of those
# Log odds of a line of sight: the most that strength alone gives, and what a location gains by
# being strongest on a beam that is aimed at it, or loses by not.
_SUREST, _IF_AGREEING, _IF_NOT = 2.0, 1.5, -2.0
# Bounds on `scale_db`: a receiver's step, more where a few reported beams can be fitted exactly,
# and the scale beyond which a reflection would no longer be an outlier.
_LEAST_SCALE_DB, _LEAST_CENSORED_SCALE_DB, _MOST_SCALE_DB = 1.0, 3.0, 5.0


@dataclass(frozen=True, eq=False)
class Departures:
    """The K strongest paths to each of n locations, strongest first.

    Attributes:
        directions: (n, K, 3) in which they leave, in the antenna's frame.
        shares: (n, K) of the location's power, before the beams' gain.
        level_db: (n,) that power.
    """

    directions: Floats
    shares: Floats
    level_db: Floats


@dataclass(frozen=True, eq=False)
class AntennaFit:
    """An array on a mast, held against some readings.

    Attributes:
        scale_db: The misfit from which a value counts as an outlier.
        line_of_sight: (n,) the chance that each location has one, as its weight. By default 1.
        held_db: (n,) levels to use for the beams' costs, in place of the fitted ones.
        departures: The paths to each location, if they were traced. By default the direct one.
    """

    readings: Readings
    source: Source
    array: PlanarArray
    scale_db: float = _FIRST_SCALE_DB
    line_of_sight: Floats | None = None
    held_db: Floats | None = None
    departures: Departures | None = None

    def with_array(self, **changes: object) -> AntennaFit:
        """The fit with some of the array's values changed."""
        return replace(self, array=replace(self.array, **changes))  # type: ignore[arg-type]

    def with_aperture(self, columns: Floats | float, **changes: object) -> AntennaFit:
        """The same, with apertures that were learned, and so must be plausible for its beams."""
        beams = len(self.array.sines)
        least = beams / _MOST_BEAMS_A_COLUMN if self.readings.is_censored else 0.0
        columns = np.broadcast_to(columns, beams)
        return self.with_array(
            columns=columns * max(least / float(np.median(columns)), 1.0), **changes
        )

    @kept
    def directions(self) -> Floats:
        """(n, 3) toward each location or along its strongest path, in the antenna's frame."""
        if self.departures is not None:
            return self.departures.directions[:, 0]
        return self.source.direction(self.readings.xy)

    def gain_of(self, array: PlanarArray) -> Floats:
        """(n, beams) an array's linear gain at each location, over all of its paths."""
        if self.departures is None:
            return array.gain(self.directions)
        gains = array.gain(self.departures.directions)
        return np.einsum("nk,nkb->nb", self.departures.shares, gains)

    @property
    def level_db(self) -> Floats:
        """(n,) each location's level."""
        return self._locations[0]

    @property
    def null_floor(self) -> Floats:
        """(n,) each location's null floor, as a share of its level."""
        return self._locations[1]

    @property
    def costs(self) -> Floats:
        """(n,) each location's negative log likelihood, discounted in a dense survey."""
        return self._locations[2] * self.weight

    @property
    def cost(self) -> float:
        """The sum of `costs`."""
        return float(self.costs.sum())

    @property
    def weight(self) -> Floats:
        """(n,) what each location's evidence is worth."""
        chance = np.ones(len(self.readings)) if self.line_of_sight is None else self.line_of_sight
        return chance * min(1.0, _INDEPENDENT / chance.sum())

    def weighted_by_line_of_sight(self, agreement: bool) -> AntennaFit:
        """With `line_of_sight` set by strength, and perhaps by `agreement` with the array."""
        log_odds = line_of_sight_log_odds(self.readings, self.source)
        if self.departures is not None:
            log_odds = np.maximum(log_odds + 2, -1)  # a shadow counts too, if less
        if agreement:
            log_odds = np.minimum(log_odds, _SUREST) + np.where(
                self.agreement(), _IF_AGREEING, _IF_NOT
            )
        return replace(self, line_of_sight=expit(log_odds))

    @kept
    def free_space_db(self) -> Floats:
        """(n,) the levels that free space and a standard element would give."""
        law_db = element_db(*angles_of(self.directions)) - 20 * np.log10(
            self.source.distance(self.readings.xy)
        )
        if self.departures is not None:
            law_db = self.departures.level_db
        return law_db + weighted_quantile(self.level_db - law_db, self.weight, 0.5)

    def in_free_space(self) -> AntennaFit:
        """The fit with its levels held to free space.

        A vertical lobe that all beams share would otherwise pass for a change of level.
        """
        return replace(self, held_db=self.free_space_db.astype(np.float32))

    def reweighted(self, model_db: Floats) -> tuple[Floats, Floats]:
        """(n, beams) residuals, and weights under which their squares have the slope of `cost`."""
        residual = self._residual(model_db[:, None])[:, 0]
        counts = (self.readings.known | (residual < 0)) * self.weight[:, None]
        if self.readings.is_censored:
            counts *= residual < _REFLECTED * self.scale_db
        return residual, 2 * _TAIL * counts / (self.scale_db**2 + residual**2)

    def rescaled(self) -> AntennaFit:
        """The fit with `scale_db` matched to its own misfits."""
        model_db = self.level_db[:, None] + to_db(
            self.gain_of(self.array) + self.null_floor[:, None]
        )
        misfit = np.abs(self.readings.power_db - model_db)
        weights = (self.readings.known * self.weight[:, None]).ravel()
        typical = weighted_quantile(np.nan_to_num(misfit).ravel(), weights, 0.5)
        least = _LEAST_CENSORED_SCALE_DB if self.readings.is_censored else _LEAST_SCALE_DB
        return replace(self, scale_db=float(np.clip(2 * typical, least, _MOST_SCALE_DB)))

    def beam_costs(self, gains: Floats) -> Floats:
        """(K, beams) each beam's cost under K alternative (n, K, beams or 1) gains.

        Every location keeps its level and null floor, so the beams can be tried one by one.
        """
        level_db = self.level_db if self.held_db is None else self.held_db
        null_floor = (self.null_floor * to_linear(self.level_db - level_db)).astype(np.float32)
        model_db = to_db(gains + null_floor[:, None, None])
        model_db += level_db[:, None, None]
        return np.tensordot(
            self.weight.astype(np.float32), self._losses(self._residual(model_db)), 1
        )

    def agreement(self) -> Bools:
        """(n,) whether each location's strongest beam is one that the array aims at it."""
        gain = self.gain_of(self.array)
        if not self.readings.is_censored:  # the beam that faces it may just not have been measured
            gain = gain * self.readings.known
        strongest = gain[np.arange(len(gain)), np.nanargmax(self.readings.power_db, axis=1)]
        return strongest >= _MAIN_LOBE * gain.max(axis=1)

    @kept
    def _locations(self) -> tuple[Floats, Floats, Floats]:
        """The level, null floor and cost of each location, at the best of `_NULL_FLOORS_DB`."""
        floors_db = _NULL_FLOORS_DB
        if self.readings.is_censored:
            floors_db = floors_db[floors_db <= _HIGHEST_CENSORED_DB]
        floors = to_linear(floors_db).astype(np.float32)
        known = self.readings.known[:, None]
        total = self.gain_of(self.array).astype(np.float32)[:, None] + floors[:, None]
        excess_db = self.readings.at_most_db[:, None] - to_db(total)  # (n, floors, beams)
        # The strongest beams are the least disturbed, so the level starts from those.
        level_db = _weighted_mean(excess_db, np.sqrt(total, out=total) * known)
        for _ in range(2):
            residual = self._censored(excess_db - level_db[..., None])
            weight = np.reciprocal(residual**2 + np.float32(self.scale_db**2))
            if not self.readings.is_complete:
                weight *= known | (residual < 0)
            level_db += _weighted_mean(residual, weight)
        costs = np.einsum("nfb->nf", self._losses(self._censored(excess_db - level_db[..., None])))
        costs += 0.5 * ((floors_db - _USUAL_NULL_FLOOR_DB) / _NULL_FLOOR_STD_DB) ** 2
        best = np.arange(len(costs)), costs.argmin(axis=1)
        return level_db[best], floors[best[1]], costs[best].astype(float)

    def _residual(self, model_db: Floats) -> Floats:
        """Measured less (n, K, beams) modelled dB, as by `_censored`."""
        return self._censored(self.readings.at_most_db[:, None] - model_db)

    def _censored(self, residual: Floats) -> Floats:
        """(n, K, beams) residuals, where a missing beam counts only near or over its bound."""
        if self.readings.is_complete:
            return residual
        beyond = np.minimum(residual - np.float32(_BOUND_MARGIN * self.scale_db), 0)
        return np.where(self.readings.known[:, None], residual, beyond)

    def _losses(self, residual: Floats) -> Floats:
        residual /= np.float32(self.scale_db)
        if self.readings.is_censored:
            np.minimum(residual, np.float32(_REFLECTED), out=residual)
        residual *= residual
        residual += 1
        return np.float32(_TAIL) * np.log(residual, out=residual)


def line_of_sight_log_odds(readings: Readings, source: Source) -> Floats:
    """(n,) that each location sees the mast, from its strength. No reflection is as strong."""
    strength_db = np.nanmax(readings.power_db, axis=1) + 20 * np.log10(source.distance(readings.xy))
    return (
        strength_db - np.quantile(strength_db, LINE_OF_SIGHT_QUANTILE) + _NLOS_DB
    ) / _DB_PER_LOG_ODDS


def _weighted_mean(values: Floats, weights: Floats) -> Floats:
    """Along the last axis, where these are faster than `sum`."""
    return np.vecdot(values, weights) / np.einsum("...b->...", weights)
