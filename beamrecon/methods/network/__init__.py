"""Mapping every cell of a network from one log.

`scans` joins the rows that were measured together. `neighbourhoods` gives each cell the locations
round those that heard it, where its silence is evidence too, and `locating` looks for masts that
no table places. `mast_fit` fits the cells as any estimator fits one, and `service` says which cell
serves each point, and how well.
"""

from beamrecon.methods.network.estimator import NetworkEstimator

__all__ = ["NetworkEstimator"]
