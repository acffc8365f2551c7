"""Offsets between devices, against ones that the test put in."""

import numpy as np
import pandas as pd
import pytest

from beamrecon import read_survey


def signal(x):
    return -70 - x / 40 + 6 * np.sin(x / 50)


def route(rng, name, start, end, offset, step=2.0):
    x = np.arange(start, end, step) + rng.uniform(0, step)
    rsrp = signal(x) + offset + rng.normal(0, 2, len(x))
    return pd.DataFrame({"x": x, "y": rng.normal(0, 1, len(x)), "device": name, "rsrp": rsrp})


def bias(survey, start, end):
    inside = (survey.xy[:, 0] > start) & (survey.xy[:, 0] < end)
    return np.mean(survey.power_db[inside, 0] - signal(survey.xy[inside, 0]))


@pytest.mark.parametrize("column", ["device", "Phone Model", "IMEI", "UE_ID"])
def test_a_chain_of_overlaps_is_levelled(rng, column):
    routes = [("a", 0, 900, 0), ("b", 600, 1300, 8), ("c", 1000, 1600, -5)]
    survey = read_survey(
        pd.concat([route(rng, *r) for r in routes]).rename(columns={"device": column})
    )
    assert [bias(survey, s, s + 400) for s in (0, 600, 1200)] == pytest.approx([0] * 3, abs=0.8)
    assert "from a" in survey.notes[0]
    assert float(survey.notes[0].split(" b ")[1].split()[0]) == pytest.approx(8, abs=0.6)


def test_different_streets_are_no_evidence_of_an_offset(rng):
    survey = read_survey(pd.concat([route(rng, "a", 0, 500, 0), route(rng, "b", 700, 1100, 0)]))
    assert bias(survey, 700, 1100) == pytest.approx(0, abs=0.4)
    assert "hardly overlaps" in survey.notes[0]


def test_the_column_can_be_switched_off(rng):
    both = pd.concat([route(rng, "a", 0, 600, 0), route(rng, "b", 0, 500, 8)])
    assert bias(read_survey(both, columns={"device": ""}), 0, 500) == pytest.approx(4, abs=0.4)


def test_beams_at_the_same_places_give_the_offset_exactly(wide, street):
    other = wide[:30].copy()
    other.iloc[:, 2:] += 7.5
    survey = read_survey(pd.concat([wide.assign(device="a"), other.assign(device="b")]))
    np.testing.assert_allclose(survey.power_db, street[0].power_db, atol=0.2)


def test_a_number_for_each_point_is_no_device(wide):
    assert read_survey(wide.assign(ue_id=range(80))).notes == ()
