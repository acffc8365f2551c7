"""The names that `import beamrecon` offers."""

from beamrecon.beam_map import BeamMap
from beamrecon.errors import BeamreconError, InputError, SolverError
from beamrecon.experiments.cross_validation import compare
from beamrecon.io.maps import load_map, save_map
from beamrecon.io.sites import read_site
from beamrecon.io.surveys import read_points, read_survey
from beamrecon.methods.base import Estimator
from beamrecon.methods.btd import Btd
from beamrecon.methods.gridless import Gridless
from beamrecon.methods.knn import Knn
from beamrecon.methods.kriging import Kriging
from beamrecon.methods.proposed import Proposed
from beamrecon.methods.tps import Tps
from beamrecon.plots.coverage import plot_map
from beamrecon.scoring import score
from beamrecon.simulation import Scene, simulate, true_map
from beamrecon.site import Site
from beamrecon.survey import Survey

__all__ = [
    "BeamMap",
    "BeamreconError",
    "Btd",
    "Estimator",
    "Gridless",
    "InputError",
    "Knn",
    "Kriging",
    "Proposed",
    "Scene",
    "Site",
    "SolverError",
    "Survey",
    "Tps",
    "compare",
    "load_map",
    "plot_map",
    "read_points",
    "read_site",
    "read_survey",
    "save_map",
    "score",
    "simulate",
    "true_map",
]
