"""The paper's second baseline."""

from dataclasses import dataclass

import numpy as np

from beamrecon import spline
from beamrecon.arrays import Floats, Ints
from beamrecon.methods.pathwise import Interpolator


@dataclass(kw_only=True)
class Tps(Interpolator):
    """A thin plate spline through the measurements, with no smoothing."""

    name = "tps"

    def _interpolate(self, nodes: Floats, values: Floats, xy: Floats) -> Floats:
        return spline.interpolate(nodes, values, xy)

    def _visit_order(self, xy: Floats) -> Ints:
        return np.argsort(spline.tiles(self.survey.xy).tile_of(xy), kind="stable")
