"""Mapping every cell of a network from one log.

`scans` joins the rows that were measured together. `neighbourhoods` gives each cell the locations
round those that heard it, where its silence is evidence too, and `locating` joins what a node's
cells say of their mast. `mast_fit` fits the cells as any estimator fits one. `layers` then says
which cell serves each point, and how well: by `service` if the log compares cells, and by `serving`
if it has one at a time. `quality` maps what it measured of the SINR and the RSRQ.
"""

from beamrecon.methods.network.estimator import NetworkEstimator

__all__ = ["NetworkEstimator"]
