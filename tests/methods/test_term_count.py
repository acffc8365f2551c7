"""`terms="auto"`."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from beamrecon import Btd, InputError, Proposed, Scene, Site, Survey, simulate
from beamrecon.experiments.plan import make_plan
from beamrecon.methods.term_count import choose_terms
from beamrecon.tensor.domain import Domain

pytestmark = pytest.mark.slow

OPEN = Scene(beams=20, elements=6)
SHADOWED = replace(OPEN, buildings=[[(32, 26), (26, 32), (30, 38), (38, 32)]])


@pytest.mark.parametrize(
    ("errors", "expected"),
    [([1, 2], 1), ([3, 2, 2], 2), ([3, 2, 1, 4], 3), (range(20, 0, -1), 8)],
)
def test_terms_are_added_while_the_held_out_error_falls(errors, expected, rng):
    survey, held_out = Survey(rng.random((200, 2)), np.zeros((200, 1))), []

    def fit_and_predict(terms, training, xy):
        assert len(training) + len(xy) == 200
        assert not np.isin(xy, training.xy).any()
        assert training.area == survey.area
        held_out.extend(xy[:, 0] if terms == 1 else [])
        return np.full((len(xy), 1), errors[terms - 1])

    assert choose_terms(survey, Domain("level", -60), fit_and_predict) == expected
    assert sorted(held_out) == sorted(survey.xy[:, 0])


@pytest.mark.parametrize("domain", ["level", "log"])
@pytest.mark.parametrize(("scene", "conditions"), [(OPEN, 1), (SHADOWED, 2)])
def test_proposed_finds_the_number_of_conditions_and_refits_on_everything(
    scene, conditions, domain
):
    survey, settings = simulate(scene, 0.1), {"domain": domain, "floor_db": -60, "radii": 15}
    chosen = Proposed(terms="auto", **settings).fit(survey)
    assert (chosen.terms, chosen.fitted_terms) == ("auto", conditions)
    assert len(chosen.notes) == 1
    assert f"chose {conditions} term" in chosen.notes[0]
    told = Proposed(terms=conditions, **settings).fit(survey)
    assert_array_equal(chosen.predict(scene.cells[::50]), told.predict(scene.cells[::50]))


def test_btd_needs_several_terms_for_a_shadow_and_takes_their_tuned_settings():
    survey, points = simulate(SHADOWED, 0.1), SHADOWED.cells[::50]
    chosen = Btd(terms="auto", floor_db=-60, radii=15).fit(survey)
    assert chosen.fitted_terms > 1
    told = Btd(terms=chosen.fitted_terms, floor_db=-60, radii=15, rank=24, ridge=0.01).fit(survey)
    assert_array_equal(chosen.predict(points), told.predict(points))


def test_a_problem_of_one_term_has_nothing_to_choose():
    fitted = Proposed(terms="auto", problem="hard", radii=15).fit(simulate(SHADOWED, 0.1))
    assert (fitted.fitted_terms, fitted.notes) == (1, [])


@pytest.mark.parametrize("method", [Proposed, Btd])
def test_three_locations_are_enough(method):
    site = Site(x=0, y=0, boresight_deg=0, beam_angles_deg=[-20, 40])
    survey = Survey([[0, 0], [5, 1], [3, -4]], np.full((3, 2), -70.0), site)
    assert_allclose(method(terms="auto").fit(survey).predict([[5, 1]]), -70, atol=1)


@pytest.mark.parametrize("method", ["proposed", "btd"])
def test_the_config_takes_auto_and_no_other_word(method):
    assert (
        make_plan([f"method={method}", "method.terms=auto"]).points[0].estimator().terms == "auto"
    )
    with pytest.raises(InputError, match="give auto or a whole number"):
        make_plan([f"method={method}", "method.terms=many"])
