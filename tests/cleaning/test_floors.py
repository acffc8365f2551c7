"""'Not heard' is a bound, not a power."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from beamrecon import Kriging, Survey, read_survey
from beamrecon.core.catalogue import choices, method_class
from beamrecon.evaluation.scoring import rmse

FLOOR = -74.0


def with_marker(wide, marker):
    beams = wide.filter(like="beam_")
    return pd.concat([wide[["x", "y"]], beams.astype(object).where(beams > FLOOR, marker)], axis=1)


def assert_is_censored(survey, clean, bound):
    weak = clean.power_db <= FLOOR
    assert_array_equal(survey.power_db, np.where(weak, np.nan, clean.power_db))
    assert_array_equal(survey.bound_db, np.where(weak, bound, np.nan))


@pytest.mark.parametrize("marker", [-140, -156, -200, -300, -131.5, "-inf"])
def test_a_marker_is_weaker_than_what_was_heard(wide, street, marker):
    assert_is_censored(read_survey(with_marker(wide, marker)), street[0], -73.9)


@pytest.mark.parametrize("cell", [FLOOR, f"<{FLOOR}"])
def test_a_floor_that_clips_or_is_written_out_is_its_own_bound(wide, street, cell):
    assert_is_censored(read_survey(with_marker(wide, cell)), street[0], FLOOR)


@pytest.mark.parametrize("marker", [0, -999, "N/H", "low"])
def test_the_user_names_a_marker(wide, street, marker):
    survey = read_survey(with_marker(wide, marker), missing=[77, marker])
    assert_is_censored(survey, street[0], -73.9)


def test_the_user_states_a_floor(wide, street):
    assert_is_censored(read_survey(wide, floor_db=FLOOR), street[0], FLOOR)
    assert_is_censored(read_survey(street[0], floor_db=FLOOR), street[0], FLOOR)


def test_flags_do_the_same(wide, cli):
    with_marker(wide, -1).to_csv("marked.csv", index=False)
    wide.to_csv("clean.csv", index=False)
    common = "--method", "kriging", "--resolution", 20, "--out"
    cli(
        "reconstruct",
        "marked.csv",
        "--missing",
        "-1",
        "--missing",
        "x",
        "--floor",
        FLOOR,
        *common,
        "a.csv",
    )
    cli("reconstruct", "clean.csv", "--floor", FLOOR, *common, "b.csv")
    pd.testing.assert_frame_equal(pd.read_csv("a.csv"), pd.read_csv("b.csv"))


def test_zero_in_a_linear_unit_is_not_heard(street):
    power_db = street[0].power_db
    survey = read_survey((street[0].xy, 10 ** (power_db / 10) * (power_db > FLOOR)), unit="mW")
    assert_array_equal(~np.isnan(survey.bound_db), power_db <= FLOOR)


def test_a_marker_beside_the_strongest_few_is_bounded_by_those(street):
    power_db = street[0].power_db
    fourth = np.sort(power_db, axis=1)[:, [-4]]
    survey = read_survey((street[0].xy, np.where(power_db >= fourth, power_db, -156)))
    assert_array_equal(survey.bound_db, np.where(power_db >= fourth, np.nan, fourth))


def test_a_marker_that_falls_at_random_is_a_mere_gap(street, rng):
    lost = rng.random(street[0].power_db.shape) < 0.2
    survey = read_survey((street[0].xy, np.where(lost, -140, street[0].power_db)))
    assert_array_equal(np.isnan(survey.power_db), lost)
    assert survey.bound_db is None


def test_whole_decibels_are_no_pile_up(street):
    assert read_survey((street[0].xy, street[0].power_db.round())).notes == ()


def test_a_street_where_nothing_is_heard_stays_in_the_map(rng):
    x = np.arange(0.0, 1000, 5)
    rsrp = np.where(x < 700, -70 - x / 14 + rng.normal(0, 1, len(x)), -140)
    rsrp[20] = -140  # a dropout amid a strong signal
    survey = read_survey({"x": x, "y": 0 * x, "rsrp": rsrp})
    assert len(survey) == 199
    strong, deaf = Kriging().fit(survey).predict([[100, 0], [900, 0]])[:, 0]
    assert strong == pytest.approx(-77, abs=2)
    assert -135 < deaf < np.nanmin(survey.power_db)


@pytest.mark.slow
@pytest.mark.parametrize("name", choices("method"))
def test_every_method_is_as_good_where_beams_are_heard(street, name):
    survey, rest = street
    marked = Survey(
        survey.xy, np.where(survey.power_db > FLOOR, survey.power_db, -140), survey.site
    )
    truth = np.where(rest.power_db > FLOOR, rest.power_db, np.nan)
    estimate, clean = (method_class(name)().fit(s).predict(rest.xy) for s in (marked, survey))
    assert rmse(truth, estimate) < 1.1 * rmse(truth, clean)
    assert np.median(estimate[rest.power_db < FLOOR - 5]) < FLOOR
