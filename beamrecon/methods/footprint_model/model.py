"""The fitted model: a geometry, an antenna and a weight for each mechanism."""

from __future__ import annotations

from copy import copy

import numpy as np

from beamrecon.core.arrays import Floats, Ints, chunks, evenly, to_db
from beamrecon.core.footprints import Footprints
from beamrecon.core.source import Source
from beamrecon.methods.footprint_model.buildings import height_prior
from beamrecon.methods.footprint_model.geometry import Geometry, Scene, Trace
from beamrecon.methods.footprint_model.geometry_fit import fit_geometry
from beamrecon.methods.footprint_model.observations import Observations
from beamrecon.methods.footprint_model.weights import Terms, Weights
from beamrecon.radio.gain_table import Gain, GainTable
from beamrecon.radio.paths import Mechanism, Paths
from beamrecon.radio.plan import Plan
from beamrecon.radio.rays import Mast

FEATURES = ("level_db", "direct_share", "reflected_share", "doubt_db", "depth_m")
_SPEED_OF_LIGHT = 299_792_458.0  # m/s
_LOWEST_MAST = 0.5  # m above the receiver; rays must descend
_MOST_LOCATIONS, _MOST_VALUES = 1200, 24_000  # that are fitted
_POINTS_AT_ONCE = 1500


class FootprintModel:
    """Every beam's power among buildings, fitted to a survey.

    Args:
        footprints: In the survey's local metres.
        source: The mast. Only its position and its height above the receiver are used.
        gain: The antenna: from azimuths, counter-clockwise from +x, and depressions below the
            horizon, both (...) in radians, to (..., beams) linear gains.
        xy: (n, 2) surveyed locations. Of a large survey, an even selection is fitted.
        power_db: (n, beams), with NaN where a beam is missing.
        bound_db: (n, beams) what each missing beam is weaker than; not finite if that is unknown.
        carrier_hz: It sets the loss by diffraction, whose weight is fitted, so a guess will do.
        geometry: That of another model of the same mast, to use instead of fitting one.

    Attributes:
        geometry: The fitted town, which knows no antenna.

    >>> import shapely
    >>> house = Footprints.of([shapely.box(20, -10, 30, 10)], [20.0])
    >>> mast = Source.facing(np.zeros(2), 0, height=10)
    >>> xy = np.array([[10.0, 30], [-40, 5], [50, 0], [60, 5]])
    >>> power_db = np.array([[-60.0], [-62], [-95], [-96]])
    >>> model = FootprintModel(house, mast, lambda a, d: np.ones((*a.shape, 1)), xy, power_db)
    >>> lit, shaded = model.predict(np.array([[0.0, 55], [55, 0]]))[0][:, 0]
    >>> bool(lit > shaded + 20)
    True
    """

    def __init__(
        self,
        footprints: Footprints,
        source: Source,
        gain: Gain,
        xy: Floats,
        power_db: Floats,
        bound_db: Floats | None = None,
        *,
        carrier_hz: float = 3.5e9,
        geometry: Geometry | None = None,
    ) -> None:
        bound_db = np.full(power_db.shape, np.inf) if bound_db is None else bound_db
        rows = _fitted_rows(xy, power_db, bound_db)
        self._observed = Observations(xy[rows], power_db[rows], bound_db[rows])
        self._table, start = GainTable(gain), None
        if geometry is None:
            mast = Mast(np.asarray(source.position, float), max(source.height, _LOWEST_MAST))
            # Leaves room for a detour to the farthest location, and for a map beyond the survey.
            reach = 1.5 * float(source.distance(xy).max()) + 250
            scene = Scene(Plan(footprints.outlines), mast, _SPEED_OF_LIGHT / carrier_hz, reach)
            heights = height_prior(footprints.heights, footprints.centres)
            geometry, start = fit_geometry(scene, heights, self._table, self._observed)
        self.geometry = geometry
        self._trace = geometry.trace(self._observed.xy)
        self._weights = Weights.fit(Terms.of(self._trace, self._table), self._observed, start)

    def with_gain(self, gain: Gain) -> FootprintModel:
        """The model with another antenna of the same beams. Only the weights are fitted again."""
        model = copy(self)
        model._table = GainTable(gain)
        model._weights = Weights.fit(Terms.of(self._trace, model._table), self._observed)
        return model

    def predict(self, xy: Floats) -> tuple[Floats, Floats]:
        """The power at any points. Each one's is the same whichever others are asked for.

        Args:
            xy: (m, 2) metres.

        Returns:
            (m, beams) dB, and (m, 5) `FEATURES`: the mean beam's power; the shares of it that are
            direct and reflected; its deviation between versions of the town; the metres indoors.
        """
        power = np.empty((len(xy), len(self._table.mean)))
        features = np.empty((len(xy), len(FEATURES)))
        order = np.lexsort(np.floor(xy / 64).T)  # points that lie together meet fewer ray tubes
        for part in chunks(len(xy), _POINTS_AT_ONCE):
            rows = order[part]
            power[rows], features[rows] = self.predict_traced(self.geometry.trace(xy[rows]))
        return power, features

    def predict_traced(self, trace: Trace) -> tuple[Floats, Floats]:
        """`predict` for the result of `geometry.trace`, which the sectors of a mast can share."""
        power, shares = self._weights.apply(trace, self._table)
        level, share = power.mean(axis=2), shares.mean(axis=0)
        reflected = share[:, Mechanism.ONE_REFLECTION : Mechanism.ROOF_DIFFRACTION].sum(axis=1)
        direct = share[:, Mechanism.DIRECT]
        features = [level.mean(axis=0), direct, reflected, level.std(axis=0), trace.depth]
        return power.mean(axis=0), np.column_stack(features)


def _fitted_rows(xy: Floats, power_db: Floats, bound_db: Floats) -> Ints:
    """The locations that tell something, thinned evenly, in an order that ignores the given one."""
    rows = np.flatnonzero((~np.isnan(power_db) | np.isfinite(bound_db)).any(axis=1))
    rows = rows[np.lexsort((*xy[rows].T, *np.floor(xy[rows] / 16).T))]
    most = np.clip(_MOST_VALUES // power_db.shape[1], 100, _MOST_LOCATIONS)
    return rows[evenly(len(rows), int(most))]
