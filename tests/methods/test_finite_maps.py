"""Any small survey maps to finite values. The suite makes every numerical warning an error."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest

from beamrecon import Gridless, Knn, NetworkEstimator, Setting, SolverError, read_network
from beamrecon.core.source import Source
from beamrecon.evaluation.generated_sites import TUNING_SITES
from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.propagation.path_loss import PathLoss
from beamrecon.radio.array import PlanarArray


@cache
def whole_map(name):
    return TUNING_SITES[name].whole_map(pixels_across=40, rays=60_000)


@pytest.mark.slow
@pytest.mark.parametrize("name", TUNING_SITES)
@pytest.mark.parametrize("seed", range(6))
def test_every_small_survey_maps(name, seed):
    """With noise, a site that may be wrong or incomplete, and points far behind the antenna."""
    whole, rng = whole_map(name), np.random.default_rng([seed, *name.encode()])
    survey = whole.select(rng.permutation(len(whole))[: rng.choice([3, 5, 8, 12, 20, 40])])
    site = replace(
        whole.site,
        boresight_deg=rng.choice([None, whole.site.boresight_deg, rng.uniform(0, 360)]),
        height=rng.choice([None, whole.site.height, 0]),
    )
    noise_db = rng.normal(0, rng.choice([0, 2, 5]), survey.power_db.shape)
    survey = replace(survey, site=site, power_db=survey.power_db + noise_db, cleaned=False)
    result = Gridless().fit(survey).map_at(rng.uniform(-2, 2, (50, 2)) * whole.xy.max())
    assert np.isfinite(result.power_db).all()
    assert np.isfinite(result.std_db).all()


@pytest.mark.parametrize("rise_db", [50, -50])
def test_the_sectors_shape_is_not_extrapolated_round_to_the_back(rise_db):
    """A parabola through the front radian would be 400 dB off at the lone location behind."""
    azimuth = np.r_[np.linspace(-1, 1, 60), 3.0]
    xy = 100 * np.column_stack([np.cos(azimuth), np.sin(azimuth)])
    direct_db = np.r_[-60 + rise_db * azimuth[:-1] ** 2, -90 if rise_db > 0 else -510]
    antenna = Antenna(Source.facing(np.zeros(2), 0), PlanarArray.row([0.0], 1))
    loss_db = PathLoss(antenna, xy, direct_db)(xy, antenna)
    assert np.abs(loss_db - direct_db)[:-1].max() < 6
    assert -125 < loss_db[-1] < direct_db.max() + 1


@dataclass(kw_only=True)
class Failing(Knn):
    how: str = ""

    def _fit(self, survey):
        if self.how == "singular":
            np.linalg.inv(np.zeros((2, 2)))
        if self.how == "not a number":
            np.asarray_chkfinite([np.nan])
        if self.how == "a slip":
            int("seven")

    def _predict(self, xy):
        return np.full((len(xy), 1), np.inf)


LOG = {"x": [0, 9, 20, 31], "y": [0] * 4, "pci": [7] * 4, "rsrp": [-60, -66, -78, -90]}


@pytest.mark.parametrize("how", ["singular", "not a number", "an infinite map"])
@pytest.mark.parametrize("is_network", [False, True])
def test_a_numerical_failure_is_a_short_error(how, is_network):
    method = Failing(how=how)
    estimator, log = (NetworkEstimator(method), read_network(LOG)) if is_network else (method, LOG)
    with pytest.raises(SolverError, match="failed numerically") as failure:
        estimator.fit(log).map_at([[1, 1]])
    assert failure.value.settings == (Setting("method", "kriging"),)


def test_a_slip_in_a_users_method_keeps_its_own_error():
    with pytest.raises(ValueError, match="invalid literal"):
        Failing(how="a slip").fit(LOG)
