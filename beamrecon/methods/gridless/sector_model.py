"""The whole method for one sector: its components, their blend, and the error bars."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence

import numpy as np

from beamrecon.core.arrays import SILENCE_DB, Floats, Ints, chunks
from beamrecon.core.errors import InputError
from beamrecon.core.messages import Setting
from beamrecon.core.threads import each
from beamrecon.methods.error_bars import ErrorBars, far_variance, widened
from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.blend import Blend
from beamrecon.methods.gridless.components import Component, Estimate
from beamrecon.methods.gridless.mast import Sector
from beamrecon.methods.gridless.propagation import Propagation, Query
from beamrecon.methods.gridless.unheard import UnheardError
from beamrecon.methods.hold_out import HoldOut
from beamrecon.numerics.extent import Extent
from beamrecon.numerics.ordinary_kriging import QUICK, WHOLE_BELOW
from beamrecon.numerics.tiles import Tiles

# Free space gains 8 dB at 0.4 of the distance. Nearer than that to a mast, the ground drops out of
# its vertical lobe about as fast as the path shortens. So no point gets more over the strongest
# reading.
_MOST_GAIN_DB = 8.0
# Of the estimated noise. The rest is the multipath fit's own misfit, which matters only where
# footprints bring the map's error down to the noise.
_TRACED_NOISE = 0.9
_WALLS_SHOWN_FROM = 0.5  # of the shape's weight: more than such components start with
_VALUES_AT_ONCE, _FEW_BEAMS = 2**19, 32  # with fewer beams, the points themselves take the memory
_FEW_POINTS = 1024  # which are not worth a second thread

_log = logging.getLogger(__name__)


class SectorModel:
    """Fits on creation. What it gives is in the survey's unit and order of beams.

    Args:
        sector: The measurements and the antenna.
        components: Not yet fitted. One at least must need no footprints.
        floor_db: Where the map stops, in the survey's unit.
        seeks_walls: Whether to look for reflecting walls in the measurements.

    Attributes:
        components: Those that had something to go on.
        noise_db: The measurement noise, which the variances leave out.
    """

    def __init__(
        self,
        sector: Sector,
        components: Sequence[Component],
        floor_db: float | None,
        seeks_walls: bool,
    ) -> None:
        readings, antenna = sector.readings, sector.learned.antenna
        floor_db = SILENCE_DB if floor_db is None else floor_db - sector.offset_db
        self.sector, self._extent = sector, Extent(readings.xy)
        self.propagation = fitted = Propagation(
            readings, antenna, sector.tracing, floor_db, seeks_walls, sector.row_order
        )
        _log.debug("kriging")
        is_usable = each(lambda component: component.fit(fitted), components)
        self.components = [own for own, usable in zip(components, is_usable, strict=True) if usable]
        if not self.components:
            raise InputError(Setting("without"), " must keep a component that suits this survey.")
        # Imputed values have no noise.
        self.noise_db = 0.0 if readings.is_censored else min(fitted.noise_db, fitted.roughness_db)
        if sector.tracing:
            self.noise_db *= _TRACED_NOISE
        self._far_variance = far_variance(fitted.power_db, sector.learned.beams_known)
        self._ceiling_db = max(float(np.nanmax(readings.power_db)) + _MOST_GAIN_DB, floor_db)
        self._tiles = Tiles(readings.xy, QUICK.support, WHOLE_BELOW)
        _log.debug("holding locations out")
        self._cross_validate()

    @property
    def walls(self) -> Floats:
        """(k, 2, 2) ends in metres; none unless components that use them prevail."""
        uses_walls = [own.uses_walls for own in self.components]
        is_shown = self.blend.shape_weights.mean(axis=0) @ uses_walls > _WALLS_SHOWN_FROM
        return self.propagation.walls if is_shown else np.zeros((0, 2, 2))

    def visit_order(self, xy: Floats) -> Ints:
        """An order of the points that keeps neighbours together, the same for a mast's sectors."""
        return self._tiles.visit_order(xy)

    def predict(
        self, xy: Floats, with_variance: bool = True, antenna: Antenna | None = None
    ) -> tuple[Floats, Floats]:
        """(m, beams) powers, and their variance if asked, or else 0.

        `antenna` stands in for the fitted one: at the same place, and with its beams in the
        sector's order. The variance does not count the error of that change.
        """
        fitted, antenna = self.propagation, antenna or self.propagation.antenna
        tracing, antennas = fitted.tracing, dict.fromkeys([fitted.antenna, antenna])
        traced = {own: tracing.at(xy, own) for own in antennas} if tracing else {}

        def at(rows: slice) -> tuple[Floats, Floats]:
            query = Query(fitted, xy[rows], with_variance, trace=lambda a: traced[a].select(rows))
            gaps = self._extent.gap(query.xy)
            estimates = [component.predict(query, antenna) for component in self.components]
            power_db, features = self._blended(*_stacked(estimates), gaps)
            gain_db = np.maximum(query.direct_change_db(antenna), 0)
            over_db = (power_db - gain_db - self._ceiling_db).max(axis=1, keepdims=True).clip(0)
            variance = np.zeros_like(power_db)
            if with_variance:
                variance = self._variance(query.xy, power_db, features, gaps) + over_db**2
            return np.maximum(power_db - over_db, fitted.floor_db), variance

        power_db, variance = self._in_pieces(at, len(xy))
        power_db += self.sector.offset_db
        return power_db, variance

    def held_out(self, xy: Floats) -> Floats:
        """(m, beams) at the surveyed location nearest to each point, without its nearest few."""
        surveyed, finest = self.propagation.xy, self.propagation.hold_outs[0]
        rows, place = np.unique(self._extent.nearest(xy), return_inverse=True)
        order = self.visit_order(surveyed[rows])

        def at(piece: slice) -> tuple[Floats]:
            hold_out = finest.at_rows(surveyed, rows[order[piece]])
            return self._blended(*self._held_out(hold_out), hold_out.gaps)[:1]

        [power_db] = self._in_pieces(at, len(rows))
        return power_db[np.argsort(order)[place]] + self.sector.offset_db

    def _in_pieces(self, work: Callable[[slice], Sequence[Floats]], count: int) -> list[Floats]:
        """Joins what `work` gives for some of the rows. A small map too has two pieces."""
        most = _VALUES_AT_ONCE // max(len(self.sector.columns), _FEW_BEAMS)

        def in_surveys_order(rows: slice) -> list[Floats]:
            return [self.sector.in_surveys_order(values) for values in work(rows)]

        pieces = each(in_surveys_order, chunks(count, min(most, max(-(-count // 2), _FEW_POINTS))))
        return [np.concatenate(alike, dtype=float) for alike in zip(*pieces, strict=True)]

    def _held_out(self, hold_out: HoldOut) -> tuple[Floats, Floats]:
        query = Query(self.propagation, self.propagation.xy[hold_out.rows], hold_out=hold_out)
        return _stacked([component.held_out(query, hold_out) for component in self.components])

    def _cross_validate(self) -> None:
        """Learn the blend and its error bars."""
        readings, hold_outs = self.sector.readings, self.propagation.hold_outs
        results = zip(*each(self._held_out, hold_outs), strict=True)
        held_out_db, features = (np.concatenate(alike, axis=1) for alike in results)
        rows = np.concatenate([own.rows for own in hold_outs])
        gaps = np.concatenate([own.gaps for own in hold_outs])
        measured_db, is_unheard = self.propagation.power_db[rows], np.isfinite(readings.bound_db)
        self.blend = Blend([own.prior for own in self.components]).fit(
            held_out_db, measured_db, gaps
        )
        power_db, features = self._blended(held_out_db, features, gaps)
        errors = np.where((readings.known | is_unheard)[rows], power_db - measured_db, np.nan)
        self._error_bars = ErrorBars(features, errors, gaps, self.noise_db)
        self._unheard = None
        if is_unheard.any():
            self._unheard = UnheardError(
                power_db, is_unheard[rows], self.sector.learned.beams_known
            )

    def _blended(self, power_db: Floats, features: Floats, gaps: Floats) -> tuple[Floats, Floats]:
        """(m, beams) dB, and the variance features with the components' spread as one more."""
        mean_db, spread = self.blend(power_db, gaps)
        return np.maximum(mean_db, self.propagation.floor_db), np.concatenate([features, [spread]])

    def _variance(self, xy: Floats, power_db: Floats, features: Floats, gaps: Floats) -> Floats:
        variance = self._error_bars(features, gaps)
        variance += self._unheard(power_db) if self._unheard else 0
        variance = widened(variance, xy, self._extent, self._far_variance)
        return variance + self.propagation.path_loss.extrapolation_variance(xy)[:, None]


def _stacked(estimates: Sequence[Estimate]) -> tuple[Floats, Floats]:
    """(C, m, beams) powers, and (F, m, beams) variance features."""
    power_db = np.array([estimate.power_db for estimate in estimates], np.float32)
    shape = power_db.shape[1:]
    features = [np.broadcast_to(f, shape) for own in estimates for f in own.variance_features]
    return power_db, np.array(features, np.float32).reshape(-1, *shape)
