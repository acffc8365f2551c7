"""The base predictors that `gridless` blends. To add one, write its module and list it here."""

from beamrecon.methods.gridless.components.aligned_beams import AlignedBeams
from beamrecon.methods.gridless.components.direct_path import DirectPath
from beamrecon.methods.gridless.components.interface import Component, Estimate, Prior
from beamrecon.methods.gridless.components.level_model import LoneBeamLevel
from beamrecon.methods.gridless.components.line_of_sight import LineOfSight
from beamrecon.methods.gridless.components.multipath import Multipath
from beamrecon.methods.gridless.components.planar_kriging import PlanarKriging
from beamrecon.methods.gridless.components.polar_kriging import PolarKriging
from beamrecon.methods.gridless.components.traced_paths import TracedPaths
from beamrecon.methods.gridless.components.traced_residuals import TracedResiduals

COMPONENTS: tuple[type[Component], ...] = (
    DirectPath,
    Multipath,
    LineOfSight,
    PolarKriging,
    PlanarKriging,
    AlignedBeams,
    LoneBeamLevel,
    TracedPaths,
    TracedResiduals,
)

__all__ = ["COMPONENTS", "Component", "Estimate", "Prior"]
