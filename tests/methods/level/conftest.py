import numpy as np
import pytest
from scipy.spatial.distance import cdist


@pytest.fixture(scope="session")
def shadowed_cell():
    """Makes positions round a mast at the origin, and powers that fall by 32 dB a decade."""

    def make(seed, count, half_width=500, shadow_db=5.0):
        rng = np.random.default_rng(seed)
        xy = rng.uniform(-half_width, half_width, (count, 2)) + rng.normal(0, half_width / 3, 2)
        shadowing = np.exp(-cdist(xy, xy) / 60) * shadow_db**2 + 4 * np.eye(count)
        power_db = -16 * np.log10((xy**2).sum(axis=1) + 40**2) - 10
        return xy, (power_db + np.linalg.cholesky(shadowing) @ rng.normal(size=count))[:, None]

    return make
