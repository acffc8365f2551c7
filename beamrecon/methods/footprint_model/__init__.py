"""A propagation model on building footprints, fitted to a survey."""

from beamrecon.methods.footprint_model.geometry import Geometry, Trace
from beamrecon.methods.footprint_model.model import FEATURES, FootprintModel

__all__ = ["FEATURES", "FootprintModel", "Geometry", "Trace"]
