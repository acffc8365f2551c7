"""The paper's four methods with `domain=log`."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from beamrecon import Btd, InputError, Knn, Proposed, Scene, Site, Survey, Tps, simulate, true_map
from beamrecon.evaluation.scoring import score
from beamrecon.tensor.domain import Domain

SMALL = Scene(cell=3, beams=12, elements=4)
every_model = pytest.mark.parametrize(
    "method",
    [
        Proposed(domain="log", problem="hard", radii=10),
        Proposed(domain="log", problem="symmetric", radii=10),
        Proposed(domain="log", problem="soft", radii=10),
        Btd(domain="log", terms=1, radii=10),
        Btd(domain="log", terms=2, radii=10),
    ],
    ids=["hard", "symmetric", "soft", "btd-1", "btd-2"],
)


@pytest.mark.slow
def test_sharing_g_costs_the_reflected_map_on_levels_but_not_in_logarithms():
    scene = Scene(walls=[[(48, 0), (48, 48)]])
    survey, cells = simulate(scene, 0.04, seed=1), scene.cells[::5]

    def error(**settings):
        fitted = Proposed(terms=1, floor_db=-60, **settings).fit(survey)
        reflected = fitted.predict_paths(cells)["reflected"]
        return score(true_map(scene, "reflected")[::5], reflected, -60)["nmse"]

    on_levels = error(share_gain=False)
    assert error() > 1.4 * on_levels
    assert error(domain="log") < min(on_levels, 1.05 * error(domain="log", share_gain=False))


@pytest.mark.parametrize("method", [Knn, Tps])
def test_an_interpolator_has_no_product_to_fit_so_log_is_level(method):
    survey = simulate(SMALL, 0.3)
    log, level = (method(domain=name, floor_db=-30).fit(survey) for name in ("log", "level"))
    assert_array_equal(log.predict(SMALL.cells), level.predict(SMALL.cells))


@pytest.mark.parametrize("method", [Proposed, Btd])
def test_a_floor_below_every_measurement_does_not_matter(method):
    """A product of levels would move with the floor. One of powers only changes its unit."""
    survey = simulate(SMALL, 0.3)
    survey = Survey(survey.positions, np.maximum(survey.power_db, -45), survey.site)
    near, far = (
        method(domain="log", terms=1, floor_db=floor).fit(survey).predict(SMALL.cells)
        for floor in (-70, -150)
    )
    assert_allclose(near, far, atol=1e-3)


@pytest.mark.slow
@every_model
@pytest.mark.parametrize("beams", [1, 2, 5])
@pytest.mark.parametrize("floor_db", [None, -50])
def test_the_smallest_and_flattest_surveys(method, beams, floor_db):
    site = Site(x=0, y=0, boresight_deg=0, beam_angles_deg=np.linspace(-20, 40, beams))
    survey = Survey([[3, 4], [5, 0], [3, -4]], np.full((3, beams), -70.0), site)
    estimate = replace(method, floor_db=floor_db).fit(survey).predict([[5, 0]])
    assert_allclose(estimate, floor_db or -70, atol=0.1)


@every_model
def test_missing_beams_are_filled(method, rng):
    survey = simulate(SMALL, 0.5, noise_db=1)
    power = np.where(rng.random(survey.power_db.shape) < 0.3, np.nan, survey.power_db)
    power[:, 6] = np.nan
    fitted = replace(method, floor_db=-60).fit(Survey(survey.positions, power, survey.site))
    assert score(true_map(SMALL), fitted.predict(SMALL.cells), -60)["nmse"] < 0.02


def test_settings_that_cannot_work_are_refused():
    with pytest.raises(InputError, match="solver='literal' cannot fit the log domain"):
        Proposed(domain="log", solver="literal")
    with pytest.raises(InputError, match="level, linear, log"):
        Domain("db", -60)
