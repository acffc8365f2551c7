"""A location's level is its mean over the beams, in dB, and its shape is what is left."""

from collections.abc import Sequence

from beamrecon.core.arrays import Floats
from beamrecon.core.threads import each
from beamrecon.methods.hold_out import HoldOut
from beamrecon.numerics.metrics import Metric
from beamrecon.numerics.ordinary_kriging import QUICK, OrdinaryKriging

Kriged = tuple[Floats, Floats]  # (m, beams) dB, and the (m, 1) variance of the level


def shape_of(power_db: Floats) -> Floats:
    """(..., beams) powers less their level."""
    return power_db - power_db.mean(axis=-1, keepdims=True)


class LevelAndShapeKriging:
    """Kriges the level of (n, beams) values and any shape, each in its own coordinates."""

    def __init__(
        self,
        coordinates: Sequence[Floats],
        values_db: Floats,
        metrics: Sequence[Metric],
        alike_db: Floats | None = None,
    ) -> None:
        """The shapes of `alike_db` only help to fit the shape's covariance."""
        parts: list[tuple[Floats, Floats | None]] = [(values_db.mean(axis=1, keepdims=True), None)]
        if values_db.shape[1] > 1:
            parts.append((shape_of(values_db), None if alike_db is None else shape_of(alike_db)))

        def fit(place: int) -> OrdinaryKriging:
            values, alike = parts[place]
            return OrdinaryKriging(coordinates[place], values, metrics[place], QUICK, alike)

        self._models = each(fit, range(len(parts)))

    def predict(self, coordinates: Sequence[Floats], with_variance: bool) -> Kriged:
        """At any points."""
        given = zip(self._models, coordinates, (with_variance, False), strict=False)
        return _summed(each(lambda own: own[0].predict(*own[1:]), given))

    def held_out(self, hold_out: HoldOut) -> Kriged:
        """At the validation rows, each without its block."""
        return _summed(each(hold_out.kriged, self._models))


def _summed(parts: list[tuple[Floats, Floats]]) -> Kriged:
    (level_db, variance), *shapes = parts
    return sum((shape_db for shape_db, _ in shapes), level_db), variance
