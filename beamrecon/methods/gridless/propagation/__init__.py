"""What a survey shows of the ground round a sector, which all components may draw on.

Each location's beams are explained as a few paths (`multipath`): the direct one, one from each of
the `walls`, and others. `path_loss`, `level_trend` and `beam_trend` describe the direct path, and
`shadows` where it is blocked. `similar_locations` picks the locations that resemble a point, and
`transport` carries their paths to it. `tracing` follows rays among footprints.

`Propagation` fits them all, and a `Query` evaluates each at most once for some points.
"""

from beamrecon.methods.gridless.propagation.model import Propagation, Query

__all__ = ["Propagation", "Query"]
