"""The paper's second baseline."""

from dataclasses import dataclass

from beamrecon.core.arrays import Floats, Ints
from beamrecon.methods.pathwise import Interpolator
from beamrecon.numerics import spline


@dataclass(kw_only=True)
class Tps(Interpolator):
    """A thin plate spline through the measurements, with no smoothing."""

    name = "tps"

    def _interpolate(self, nodes: Floats, values: Floats, xy: Floats) -> Floats:
        return spline.interpolate(nodes, values, xy)

    def _visit_order(self, xy: Floats) -> Ints:
        return spline.tiles(self.survey.xy).visit_order(xy)
