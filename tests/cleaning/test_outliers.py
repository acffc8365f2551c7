"""Wild values go, and what the radio explains stays."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from beamrecon import Scene, Site, Survey, read_survey, simulate
from beamrecon.core.catalogue import choices, method_class


def drive(rng, count=200):
    """One beam along a road that passes the mast at (0, 0)."""
    x = np.linspace(-400, 400, count)
    rsrp = -30 - 30 * np.log10(np.hypot(x, 40)) + rng.normal(0, 2, count)
    return pd.DataFrame({"x": x, "y": 40.0, "rsrp": rsrp})


@pytest.mark.parametrize("value", [114, 75.2, -5, -260, -333.3, 400])
def test_a_wild_value_goes_and_its_line_is_named(wide, street, saved, value):
    wide.loc[40, "beam_7"] = value
    survey = read_survey(saved(wide.to_csv(index=False)), street[0].site)
    expected = street[0].power_db.copy()
    expected[40, 7] = np.nan
    assert_array_equal(survey.power_db, expected)
    assert f"({value:g}), on line 42" in survey.notes[0]


@pytest.mark.parametrize("value", [-300, -200, -140, -173.5, -120, 20])
def test_a_wild_row_goes(wide, street, saved, value):
    wide.loc[80] = [-49.7, 2.2, *[value] * 32]
    survey = read_survey(saved(wide.to_csv(index=False)), street[0].site)
    assert_array_equal(survey.power_db, street[0].power_db)
    assert survey.bound_db is None
    assert "line 82" in survey.notes[0]


def test_a_spike_within_the_surveys_range_goes(wide, street):
    weakest = street[0].power_db.max(axis=1).argmin()
    wide.loc[weakest, "beam_3"] = street[0].power_db.max()
    assert np.isnan(read_survey(wide).power_db[weakest, 3])


@pytest.mark.parametrize("value", [-200, -180.5, -20])
def test_a_wild_value_goes_from_a_log_of_one_beam(rng, value):
    log = drive(rng)
    log.loc[10, "rsrp"] = value
    assert len(read_survey(log)) == 199


@pytest.mark.parametrize("site", [Site(), Site(x=0, y=0)])
def test_the_strong_sample_beside_the_mast_stays(rng, site):
    log = pd.concat([drive(rng), pd.DataFrame({"x": [1.0], "y": [1.0], "rsrp": [-35.0]})])
    assert read_survey(log, site).power_db.max() == -35


def test_a_sharp_shadow_stays(rng):
    log = drive(rng)
    log.loc[20:24, "rsrp"] -= 55
    assert len(read_survey(log)) == 200


def test_a_deep_null_stays(wide, street):
    wide.loc[40, "beam_7"] = street[0].power_db.min() - 45
    assert read_survey(wide).notes == ()


@pytest.mark.parametrize("trial", range(4))
def test_the_nulls_and_shadows_of_an_ideal_array_stay(trial):
    scene = Scene(buildings=[[(32, 26), (26, 32), (30, 38), (38, 32)]])
    survey = simulate(scene, 0.1, trial=trial)
    assert read_survey((survey.xy, survey.power_db), survey.site).notes == ()


def test_keep_outliers_keeps_them(wide, cli):
    wide.loc[40, "beam_7"], wide.iloc[3, 2:] = 114, -300
    survey = read_survey(wide, keep_outliers=True)
    assert (survey.power_db.min(), survey.power_db.max()) == (-300, 114)
    wide.to_csv("log.csv", index=False)
    command = "reconstruct", "log.csv", "--method", "knn", "--out", "map.csv"
    assert "Pass --keep-outliers" in cli(*command)[1]
    assert pd.read_csv("map.csv")["beam_7"].max() < -40
    assert "wild" not in cli(*command, "--keep-outliers")[1]
    assert pd.read_csv("map.csv")["beam_7"].max() > -20


@pytest.mark.slow
@pytest.mark.parametrize("name", choices("method"))
def test_every_method_cleans_a_survey_of_arrays(street, name):
    survey, rest = street
    wild = Survey(
        np.r_[survey.xy, [[-49.7, 2.2]]],
        np.r_[survey.power_db, np.full((1, 32), -300)],
        survey.site,
    )
    spoiled, clean = (method_class(name)().fit(given) for given in (wild, survey))
    assert_allclose(spoiled.predict(rest.xy[:20]), clean.predict(rest.xy[:20]))
    assert "row 80" in spoiled.notes[-1]


def test_a_survey_that_is_marked_as_cleaned_is_taken_as_it_is(street):
    power_db = street[0].power_db.copy()
    power_db[0, 0] = 114
    survey = replace(street[0], power_db=power_db, cleaned=True)
    assert method_class("knn")(k=1).fit(survey).predict(survey.xy[0])[0, 0] == pytest.approx(114)
