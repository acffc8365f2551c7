"""Beyond the paper: a method without bins, for total power, that reports its uncertainty.

`antenna` learns the beams, for a `sector`'s readings. Each location's beams are then explained as a
few `arrivals`: the direct one, one from each wall (`walls`), and the rest. A forest of wedges
and strips (`regions`) says which locations resemble a point, and their arrivals are turned to its
geometry (`transport`, `similar_locations`). Its rivals are `polar_kriging` and, with footprints,
`traced_paths`. `path_model` has held-out locations weigh them all (`blend`).
"""

from beamrecon.methods.gridless.estimator import Gridless

__all__ = ["Gridless"]
