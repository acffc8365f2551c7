"""Beyond the paper: a method without bins, for total power, that reports its uncertainty.

1. `mast` turns the surveys of a mast into sectors, each with its `antenna` as learned.
2. `propagation` fits what the survey shows of the ground: multipath, path loss, walls and shadows.
3. Each of the `components` makes a map of its own from that.
4. `sector_model` has held-out locations weigh those maps (`blend`), and set the error bars.
"""

from beamrecon.methods.gridless.estimator import Gridless

__all__ = ["Gridless"]
