"""Footprints in the default method, and in what the commands write."""

import json
from dataclasses import replace
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_array_equal

from beamrecon import (
    Footprints,
    Gridless,
    NetworkEstimator,
    Site,
    load_map,
    plot_map,
    read_buildings,
    read_network,
    read_site,
    read_survey,
    save_site,
)
from beamrecon.evaluation.generated_sites import TUNING_SITES
from beamrecon.evaluation.reference_site import draw_survey
from beamrecon.evaluation.scoring import rmse
from beamrecon.simulation.streets import Streets

pytestmark = pytest.mark.slow

SITE = TUNING_SITES["3+3+2"]


@cache
def drawn():
    """Three surveys, each with the rest of the map and its RMSE without footprints."""
    whole = SITE.whole_map(36, 120_000)
    pairs = [draw_survey(whole, 80, seed) for seed in range(3)]
    return [(s, rest, rmse(rest.power_db, Gridless().fit(s).predict(rest.xy))) for s, rest in pairs]


def with_footprints(footprints):
    """The estimators, their RMSE over that without footprints, and the share inside 90 %."""
    models, scores = [], []
    for survey, rest, without in drawn():
        models.append(Gridless().fit(survey, replace(survey.site, buildings=footprints)))
        result = models[-1].map_at(rest.xy)
        inside = np.mean(np.abs(result.power_db - rest.power_db) < 1.645 * result.std_db)
        scores.append([rmse(rest.power_db, result.power_db) / without, inside])
    return models, *np.mean(scores, axis=0)


def test_they_lower_the_error_and_the_intervals_hold():
    _, ratio, inside = with_footprints(SITE.streets.footprints.shifted([2, -1]))
    assert ratio < 0.85
    assert 0.85 < inside < 0.97


def test_those_of_another_place_cost_little_and_get_a_note():
    models, ratio, _ = with_footprints(Streets.generate(77, 330, blocks=8).footprints)
    assert ratio < 1.03
    for model in models:
        assert "Check that they, and the station, are of this place" in " ".join(model.notes)


def test_samples_just_inside_a_wall_are_used():
    """Grown by 3 m, the buildings swallow the samples beside them, as a GPS error would."""
    exact = SITE.streets.footprints
    grown = replace(exact, outlines=shapely.buffer(exact.outlines, 3, join_style="mitre"))
    models, ratio, _ = with_footprints(grown)
    assert grown.contains(models[0].survey.xy).sum() >= 3
    assert ratio < 1


@pytest.mark.parametrize("as_network", [False, True])
@pytest.mark.parametrize(("roof", "shadow_db"), [(15, 0), (40, 20)])
def test_roofs_count_from_the_receivers_height(rng, as_network, roof, shadow_db):
    """A drone at 20 m, a mast of 30 m, and a block that the drone never flew behind."""
    xy = rng.uniform([10, -60], [90, 60], (40, 2))
    power_db = -40 - 20 * np.log10(np.sqrt((xy**2).sum(axis=1) + 10**2)) + rng.normal(0, 0.3, 40)
    log = {"x": xy[:, 0], "y": xy[:, 1], "z": [20] * 40, "pci": [7] * 40, "rsrp": power_db}
    given = {"buildings": Footprints.of([shapely.box(95, -20, 110, 20)], [roof])}
    given["receiver_height"] = 20
    if as_network:
        table = {"pci": [7], "x": [0], "y": [0], "height": [30], "azimuth": [90]}
        [model] = NetworkEstimator().fit(read_network(log, table, **given))._masts[0].models
    else:
        site = Site(x=0, y=0, height=10, azimuth_deg=90)
        model = Gridless().fit(read_survey(log, site, **given))
    [fitted] = model.sectors
    points = np.array([[125.0, 0], [120, 35]])  # as far away, behind the block and beside it
    behind, beside = fitted.sector.tracing.at(points, fitted.propagation.antenna).power_db[:, 0]
    assert beside - behind > shadow_db if shadow_db else abs(beside - behind) < 2
    assert model.survey.indoors(np.array([[100, 0]])).tolist() == [roof > 20]


def test_a_site_file_keeps_the_receivers_height(tmp_path):
    save_site(Site(x=0, y=0, receiver_height=20), tmp_path / "site.json")
    assert read_site(tmp_path / "site.json").receiver_height == 20


@pytest.fixture
def demo(cli):
    assert cli("example", "demo")[0] == 0
    return "reconstruct", "demo/survey.csv", "--method", "knn", "--resolution", 6


def test_cells_indoors_have_no_value_unless_asked_for(cli, demo):
    command = *demo, "--buildings", "demo/buildings.geojson"
    assert cli(*command, "--out", "map.csv", "--out", "map.mat")[0] == 0
    saved, table = load_map("map.mat"), pd.read_csv("map.csv")
    town = shapely.union_all(
        read_buildings(files("beamrecon.examples") / "buildings.geojson").outlines
    )
    is_indoors = shapely.intersects_xy(town, table["x"], table["y"])
    assert 0.1 < is_indoors.mean() < 0.9
    assert_array_equal(saved.mask, is_indoors)
    assert_array_equal(table.iloc[:, 2:].isna().all(axis=1), is_indoors)
    assert "buildings" in [text.get_text() for text in plot_map(saved).legends[0].texts]
    assert cli(*command, "--indoors", "--out", "all.npz")[0] == 0
    assert not load_map("all.npz").mask.any()
    table[is_indoors][["x", "y"]].to_csv("inside.csv", index=False)
    assert cli(*command[:4], *command[6:], "--at", "inside.csv", "--out", "at.npz")[0] == 0
    assert not load_map("at.npz").mask.any()


def test_a_site_file_names_them_and_a_learned_site_keeps_them(cli, demo):
    site = json.loads(Path("demo/site.json").read_text()) | {"buildings": "buildings.geojson"}
    Path("demo/site.json").write_text(json.dumps(site))
    options = "--site", "demo/site.json", "--at", "demo/points.csv", "--site-out", "learned.json"
    code, printed = cli(*demo[:2], *options, "--out", "map.csv")
    assert (code, "Paths traced among the footprints" in printed) == (0, True)
    assert len(read_site("learned.json").buildings) == 6


def test_a_remark_under_that_key_is_still_passed_over(saved):
    assert (
        read_site(saved('{"x": 0, "y": 0, "buildings": "3 or 4"}', "site.json")).buildings is None
    )


def test_footprints_that_lie_elsewhere_are_refused(cli, demo):
    far = shapely.to_geojson(shapely.box(5000, 7000, 5030, 7020))
    Path("far.geojson").write_text(far)
    code, printed = cli(*demo, "--buildings", "far.geojson", "--out", "map.npz")
    assert (code, "They lie at x 5000 to 5030" in printed, Path("map.npz").exists()) == (
        1,
        True,
        False,
    )
