"""The paper's first baseline."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from beamrecon.core.arrays import Floats
from beamrecon.core.errors import require_number
from beamrecon.methods.pathwise import Interpolator


@dataclass(kw_only=True)
class Knn(Interpolator):
    """The plain mean of the `k` nearest locations.

    Args:
        k: How many locations. Each beam is averaged over those that report it.
        domain: `level` fits max(dB − floor, 0), and `linear` fits linear power. `log` is the same
            as `level` here.
        floor_db: Where the map stops. By default, just below the weakest measurement.

    Raises:
        InputError: If a setting is not allowed.

    >>> from beamrecon import Survey
    >>> survey = Survey([[0, 0], [1, 0], [0, 1], [9, 9]], [[-60], [-70], [-80], [-10]])
    >>> Knn().fit(survey).predict([[0, 0]]).round(6).tolist()
    [[-70.0]]
    """

    name = "knn"
    k: int = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("k", self.k, at_least=1, whole=True)

    @property
    def min_locations(self) -> int:
        return self.k

    def _interpolate(self, nodes: Floats, values: Floats, xy: Floats) -> Floats:
        ranks = np.arange(min(self.k, len(nodes))) + 1
        total = np.zeros((len(xy), values.shape[1]))
        for neighbour in KDTree(nodes).query(xy, ranks)[1].T:
            total += values[neighbour]
        return total / len(ranks)
