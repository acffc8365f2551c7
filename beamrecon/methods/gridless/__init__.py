"""Beyond the paper: a method without bins, for total power, that reports its uncertainty.

Each location's beams are explained as a few arrivals (`arrivals`): the direct one, one from each
wall (`walls`), and the rest. A forest of random wedges and strips (`regions`) says which locations
resemble a point. Their arrivals are turned to that point's geometry and averaged (`experts`), and
cross-validation weighs the result against simpler predictions, kriging among them (`blend`).
"""

from beamrecon.methods.gridless.estimator import Gridless

__all__ = ["Gridless"]
