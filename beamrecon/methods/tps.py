"""The paper's second baseline."""

from dataclasses import dataclass

from beamrecon.core.arrays import Floats, Ints
from beamrecon.methods.pathwise import Interpolator
from beamrecon.numerics import spline


@dataclass(kw_only=True)
class Tps(Interpolator):
    """A thin plate spline through the measurements, with no smoothing.

    Args:
        domain: `level` fits max(dB − floor, 0), and `linear` fits linear power. `log` is the same
            as `level` here.
        floor_db: Where the map stops. By default, just below the weakest measurement.

    Raises:
        InputError: If a setting is not allowed.

    >>> model = Tps().fit([[0, 0], [10, 0], [0, 10], [10, 10]], [-60, -70, -60, -70])
    >>> model.predict([[5, 5]]).round(3).tolist()
    [-65.0]
    """

    name = "tps"

    def _interpolate(self, nodes: Floats, values: Floats, xy: Floats) -> Floats:
        return spline.interpolate(nodes, values, xy)

    def _visit_order(self, xy: Floats) -> Ints:
        return spline.tiles(self.survey.xy).visit_order(xy)
