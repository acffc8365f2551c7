"""The names that `import beamrecon` offers."""

from beamrecon.beam_map import BeamMap
from beamrecon.errors import BeamreconError, InputError, SolverError
from beamrecon.methods.base import Estimator
from beamrecon.methods.btd import Btd
from beamrecon.methods.knn import Knn
from beamrecon.methods.proposed import Proposed
from beamrecon.methods.tps import Tps
from beamrecon.scoring import score
from beamrecon.simulation import Scene, simulate, true_map
from beamrecon.site import Site
from beamrecon.survey import Survey

__all__ = [
    "BeamMap",
    "BeamreconError",
    "Btd",
    "Estimator",
    "InputError",
    "Knn",
    "Proposed",
    "Scene",
    "Site",
    "SolverError",
    "Survey",
    "Tps",
    "score",
    "simulate",
    "true_map",
]
