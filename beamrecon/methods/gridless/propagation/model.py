"""The models that the components share, and their values at some points."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from beamrecon.core.arrays import Floats, Ints, to_db
from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.propagation.beam_trend import BeamTrend
from beamrecon.methods.gridless.propagation.level_trend import LevelTrend
from beamrecon.methods.gridless.propagation.multipath import estimate_noise, fit_paths, for_paths
from beamrecon.methods.gridless.propagation.path_loss import PathLoss
from beamrecon.methods.gridless.propagation.shadows import Shadows
from beamrecon.methods.gridless.propagation.similar_locations import Similar, SimilarLocations
from beamrecon.methods.gridless.propagation.tracing import SectorTracing, Traced
from beamrecon.methods.gridless.propagation.transport import Transport
from beamrecon.methods.gridless.propagation.walls import find_walls
from beamrecon.methods.gridless.readings import Readings
from beamrecon.methods.hold_out import HoldOut, hold_outs

_SAMPLE = 400  # locations, which are enough to learn the noise and to find the walls
_FEWEST_BEAMS_FOR_WALLS = 12  # fewer cannot resolve a reflection from the direct path
# From the shadow correlation of footprints to the chance that they are right. Those of another
# town stay near 0, and none are given a certainty.
_CORRELATIONS, _CHANCES = (0.15, 0.8), (0.0, 0.9)

_log = logging.getLogger(__name__)


class Propagation:
    """Fits on creation. Powers are in the readings' dB, and in their order of beams.

    Attributes:
        antenna: The one that the survey was made with.
        xy: (n, 2) the surveyed locations, in metres.
        power_db: (n, beams) with every gap filled from the location's paths, down to `floor_db`.
        row_order: The beams by their stated angles, or else by their numbers.
        noise_db: The measurement noise.
        roughness_db: A bound on that noise, from how smoothly the beams follow each other.
        typical_distance: The locations' RMS distance from the antenna, in metres.
        hold_outs: The ways in which they are held out, from the finest to the coarsest.
        walls: (k, 2, 2) the ends of the reflecting walls, in metres.
        tracing: The paths among the footprints, if there are any.
        shadow_correlation: Up to 1, how well the measured shadows follow the traced ones.
    """

    def __init__(
        self,
        readings: Readings,
        antenna: Antenna,
        tracing: SectorTracing | None,
        floor_db: float,
        seeks_walls: bool,
        row_order: Ints,
    ) -> None:
        self.row_order = row_order
        xy, source = readings.xy, antenna.source
        self.antenna, self.xy, self.tracing, self.floor_db = antenna, xy, tracing, floor_db
        self._readings, self.hold_outs = readings, hold_outs(xy)
        self.typical_distance = float(np.sqrt(np.mean(source.distance(xy) ** 2)))
        self._bare = bare = replace(antenna, array=for_paths(antenna.array, readings))
        sample = readings.patterned().thinned(_SAMPLE)
        self.noise_db = estimate_noise(sample, bare.array, source)
        walls = []
        if seeks_walls and readings.power_db.shape[1] >= _FEWEST_BEAMS_FOR_WALLS:
            _log.debug("looking for walls")
            walls = find_walls(sample, bare.array, source, self.noise_db)
        _log.debug("fitting the multipath")
        sources = [source, *(wall.image_of(source) for wall in walls)]
        paths = fit_paths(readings.with_a_power_everywhere(), bare.array, sources, self.noise_db)
        completed_db, direct_db = readings.completed(paths.fitted_db), to_db(paths.amplitudes[:, 0])
        self.power_db = np.maximum(completed_db, floor_db)
        self.roughness_db = _roughness_db(completed_db[:, row_order])
        self.path_loss = loss = PathLoss(antenna, xy, direct_db)
        self.level_trend = LevelTrend(bare, xy, self.power_db.mean(axis=1))
        self.beam_trend = BeamTrend(bare, xy, completed_db, loss, readings.is_censored)
        shadows = Shadows(source, xy, direct_db - loss(xy, antenna))
        in_line_of_sight = xy[shadows.blocked < 0.5]
        ends = [own for wall in walls for own in wall.stretches(source, in_line_of_sight)]
        self.walls = np.reshape(ends, (-1, 2, 2))
        _log.debug("finding similar locations")
        transport = Transport(bare, xy, paths, walls, loss, floor_db)
        self.similar_locations = SimilarLocations(source, walls, shadows, transport)
        trend_db = self.level_trend(xy, bare)
        self.similar_locations.fit(xy, paths, self.power_db.mean(axis=1), trend_db, self.hold_outs)
        self.shadow_correlation = 0.0
        if tracing is not None:
            terms = self.level_trend.scaled_terms(xy)
            self.shadow_correlation = tracing.shadow_correlation(self.power_db, terms)

    @property
    def footprint_odds(self) -> float:
        """That the footprints are right, before any location is held out."""
        chance = float(np.interp(self.shadow_correlation, _CORRELATIONS, _CHANCES))
        return chance / (1 - chance)

    def bare(self, antenna: Antenna) -> Antenna:
        """An antenna as a single path sees it: the other paths are what fills its nulls."""
        if antenna is self.antenna:
            return self._bare
        return replace(antenna, array=for_paths(antenna.array, self._readings))


def _roughness_db(power_db: Floats) -> float:
    """Independent noise adds six times its variance to the second differences along a row."""
    if power_db.shape[1] < 3:
        return np.inf
    return float(np.sqrt(np.diff(power_db, 2).var(axis=0).mean() / 6))


class Query:
    """The shared models at (m, 2) points `xy`. Each is evaluated once for each antenna.

    Args:
        propagation: The models.
        xy: The points, in metres.
        with_variance: Whether anyone will read the variance features.
        hold_out: If the points are its validation rows. `similar` and `traced` then leave them out.
        trace: What gives `traced`, for any other points.

    Attributes:
        antenna: The one that the survey was made with.
    """

    def __init__(
        self,
        propagation: Propagation,
        xy: Floats,
        with_variance: bool = True,
        hold_out: HoldOut | None = None,
        trace: Callable[[Antenna], Traced] | None = None,
    ) -> None:
        self.xy, self.antenna, self.with_variance = xy, propagation.antenna, with_variance
        self._fitted, self._hold_out, self._trace = propagation, hold_out, trace
        self._results: dict[tuple[Any, Antenna], Any] = {}

    def level_trend_db(self, antenna: Antenna) -> Floats:
        """(m,) a typical location's level, apart from a constant."""
        return self._once(self._fitted.level_trend, antenna)

    def direct_db(self, antenna: Antenna) -> Floats:
        """(m, beams) the direct path at a typical location's level, down to the floor."""
        return np.maximum(self._once(self._fitted.beam_trend, antenna), self._fitted.floor_db)

    def direct_change_db(self, antenna: Antenna) -> Floats | float:
        """(m, beams) what an antenna adds to `direct_db`, in place of the fitted one."""
        if antenna is self.antenna:
            return 0.0
        return self.direct_db(antenna) - self.direct_db(self.antenna)

    def similar(self, antenna: Antenna) -> Similar:
        """What the similar locations say."""
        return self._once(self._fitted.similar_locations, antenna, self._hold_out)

    def traced(self, antenna: Antenna) -> Traced:
        """What the footprints say. There must be some."""
        if self._hold_out and self._fitted.tracing:
            return self._fitted.tracing.held_out.select(self._hold_out.rows)
        assert self._trace is not None
        return self._trace(antenna)

    def _once(self, model: Callable[..., Any], antenna: Antenna, *more: Any) -> Any:
        if (model, antenna) not in self._results:
            self._results[model, antenna] = model(self.xy, self._fitted.bare(antenna), *more)
        return self._results[model, antenna]
