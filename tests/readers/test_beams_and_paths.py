"""Beams that a survey never reports, cells among the ranks, and separated paths."""

import numpy as np
import pytest

from beamrecon.core.errors import InputError
from beamrecon.core.site import Site
from beamrecon.readers.survey import read_survey

ANGLES = [-40, -20, 0, 20, 40]
NO_GEOMETRY = Site(beam_angles_deg=ANGLES)


def long_table(beams, name="beam", bearings=None):
    bearings = np.radians(bearings or range(len(beams)))
    reach = 10 + np.arange(len(beams))
    x, y = reach * np.cos(bearings), reach * np.sin(bearings)
    return {"x": x, "y": y, name: beams, "rsrp": np.full(len(beams), -70)}


@pytest.mark.parametrize(
    ("table", "first_beam", "first"),
    [
        (long_table([0, 2]), None, 0),
        (long_table([2, 5]), None, 1),
        (long_table([101, 105]), None, 101),
        (long_table([2, 3], "ssb_index"), None, 0),
        (long_table([2, 3], "ssb_index"), 1, 1),
    ],
)
def test_unreported_beams_are_filled_in(table, first_beam, first):
    survey = read_survey(table, NO_GEOMETRY, first_beam=first_beam)
    assert survey.beams.tolist() == list(range(first, first + 5))
    assert np.isnan(survey.power_db).all(axis=0).sum() == 3
    assert f"numbered from {first}" in survey.notes[-1]


@pytest.mark.parametrize("first", [0, 1])
def test_bearings_show_where_the_numbers_start(first):
    table = long_table(np.array([1, 2, 3] * 2) + first, bearings=[-20, 0, 20] * 2)
    survey = read_survey(table, Site(x=0, y=0, boresight_deg=0, beam_angles_deg=ANGLES))
    assert survey.beams[0] == first


@pytest.mark.parametrize(
    ("table", "first_beam", "message"),
    [
        (long_table([2, 3]), None, "unclear.*first_beam="),
        (long_table([0, 3]), 1, "does not fit"),
        (long_table([0, 9]), None, "0 to 9.*5 beams"),
        ({"x": [1], "y": [2], "b0": [-70], "b1": [-70]}, None, "2 beams in the survey, but 5"),
    ],
)
def test_numbers_that_do_not_fit_are_refused(table, first_beam, message):
    with pytest.raises(InputError, match=message):
        read_survey(table, NO_GEOMETRY, first_beam=first_beam)


def test_ranks_and_blanks_agree(saved):
    ranks = "x,y,ssb_1,rsrp_1,ssb_2,rsrp_2\n1,2,3,-60,1,-70\n3,4,2,-65,-1,-999\n"
    ranked = read_survey(saved(ranks), NO_GEOMETRY)
    blanks = read_survey(saved("x,y,b0,b1,b2,b3,b4\n1,2,,-70,,-60,\n3,4,,,-65,,\n"), NO_GEOMETRY)
    np.testing.assert_array_equal(ranked.power_db, blanks.power_db)
    assert (ranked.strongest_only, blanks.strongest_only) == (True, None)
    assert read_survey(saved(ranks), strongest_only=False).strongest_only is False


def test_each_rank_can_have_its_own_cell(saved):
    text = "x,y,pci_1,ssb_1,rsrp_1,pci_2,ssb_2,rsrp_2\n1,2,7,0,-60,8,5,-70\n3,4,8,0,-50,7,1,-55\n"
    survey = read_survey(saved(text), cell="7")
    np.testing.assert_array_equal(survey.power_db, [[-60, np.nan], [np.nan, -55]])


@pytest.mark.parametrize(
    "text",
    [
        "x,y,path,beam,power\n1,2,direct,0,-70\n1,2,Wall,0,-70\n1,2,wall,1,-80\n",
        "path,x,y,beam_0,beam_1\ndirect,1,2,-70,\nWALL,1,2,-70,-80\ntotal,1,2,-67,-80\n",
    ],
    ids=["long", "wide"],
)
def test_labelled_paths_are_kept_apart_and_added(saved, text):
    survey = read_survey(saved(text), Site(sources={"wall": (96, 0)}))
    np.testing.assert_array_equal(survey.paths["direct"], [[-70, np.nan]])
    np.testing.assert_array_equal(survey.paths["wall"], [[-70, -80]])
    np.testing.assert_allclose(survey.power_db, [[-66.99, -80]], atol=0.01)
