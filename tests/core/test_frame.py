"""Degrees, projected systems and local metres."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pyproj import Transformer

from beamrecon import Frame, InputError, Kriging, Site, Survey, load_map, read_site, read_survey
from beamrecon.core.catalogue import method_class

# A UTM zone far from its meridian, a state plane in US feet, and one that lists northings first.
SYSTEMS = {"EPSG:32632": (48.0, 11.9), "EPSG:2264": (36.0, -78.9), "EPSG:31468": (48.1, 11.5)}


def projected(lat_lon, crs):
    return np.column_stack(
        Transformer.from_crs(4326, crs, always_xy=True).transform(
            *np.atleast_2d(lat_lon).T[::-1].tolist()
        )
    )


def test_vincentys_published_line():
    """Flinders Peak to Buninyong: 54,972.271 m, leaving at 306° 52′ 05.37″."""
    peak, buninyong = (-37.95103342, 144.42486789), (-37.65282114, 143.92649554)
    east, north = Frame(peak).to_metres(buninyong)
    assert np.hypot(east, north) == pytest.approx(54_972.271, abs=0.01)
    assert np.degrees(np.arctan2(east, north)) % 360 == pytest.approx(306.868158, abs=1e-5)


def test_a_grid_across_the_180th_meridian(rng):
    lat_lon = Frame((-17, 179.9995)).from_metres(rng.uniform(-200, 200, (30, 2)))
    assert np.abs(lat_lon[:, 1]).max() <= 180
    grid = Kriging().fit(Survey(lat_lon, rng.normal(-80, 5, (30, 1)), geographic=True)).grid(20)
    assert max(grid.shape) <= 22
    assert np.abs(grid.positions[:, 1]).max() <= 180
    assert_allclose(np.diff(grid.frame.to_metres(grid.positions[:2]), axis=0), [[20, 0]], atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["proposed", "gridless"])
@pytest.mark.parametrize("crs", SYSTEMS)
def test_a_projected_survey_gives_the_map_that_local_metres_give(street, crs, name):
    """`proposed` takes the azimuth on trust, so it would show a turn from true north."""
    survey, rest = street
    frame, antenna = (
        Frame(SYSTEMS[crs]),
        {"height": 8.5, "azimuth_deg": 90, "beam_angles_deg": survey.site.beam_angles_deg},
    )
    xy, points = (
        projected(frame.from_metres(p - survey.station), crs) for p in (survey.xy, rest.xy)
    )
    x, y = projected(frame.origin, crs)[0]
    local = Survey(survey.xy, survey.power_db, Site(x=-85, y=0, **antenna))
    mapped = method_class(name)().fit(
        Survey(xy, survey.power_db, Site(x=x, y=y, crs=crs, **antenna))
    )
    assert_allclose(
        mapped.predict(points), method_class(name)().fit(local).predict(rest.xy), atol=0.05
    )


@pytest.mark.slow
@pytest.mark.parametrize("survey_in", ["degrees", "system"])
@pytest.mark.parametrize("points_in", ["degrees", "system"])
@pytest.mark.parametrize("site_in", ["degrees", "system"])
def test_survey_points_and_site_may_each_be_in_either(
    cli, street, wide, survey_in, points_in, site_in
):
    survey, crs = street[0], "EPSG:2264"
    frame = Frame(SYSTEMS[crs])

    def positions(xy, kind):
        lat_lon = frame.from_metres(np.atleast_2d(xy) - survey.station)
        if kind == "degrees":
            return pd.DataFrame(lat_lon, columns=["lat", "lon"])
        return pd.DataFrame(projected(lat_lon, crs), columns=["Easting (ft)", "Northing (ft)"])

    positions(survey.xy, survey_in).join(wide.iloc[:, 2:]).to_csv("survey.csv", index=False)
    positions(street[1].xy, points_in).to_csv("points.csv", index=False)
    Path("site.json").write_text(json.dumps(positions(survey.station, site_in).iloc[0].to_dict()))
    inputs = "survey.csv", "--site", "site.json", "--at", "points.csv", "--crs", crs
    code, printed = cli("reconstruct", *inputs, "--method", "kriging", "--out", "map.mat")
    assert code == 0, printed
    saved = load_map("map.mat")
    assert saved.site.crs == crs
    assert_allclose(saved.positions, pd.read_csv("points.csv"))
    assert_allclose(
        saved.frame.to_metres(saved.positions), street[1].xy - survey.station, atol=0.01
    )
    assert_allclose(saved.power_db, Kriging().fit(survey).predict(street[1].xy), atol=0.01)


def test_a_grid_is_regular_in_the_users_system_and_its_resolution_is_in_metres(street, tmp_path):
    from beamrecon import save_map

    xy = [2_030_000, 820_000] + street[0].xy / 0.3048
    grid = Kriging().fit(Survey(xy, street[0].power_db, Site(crs=2264))).grid(10)
    assert_allclose(grid.positions[1] - grid.positions[0], [10 * 3937 / 1200, 0])
    save_map(grid, tmp_path / "map.npz")
    with np.load(tmp_path / "map.npz") as arrays:
        assert (arrays["crs"], arrays["position_unit"]) == ("EPSG:2264", "US survey foot")
    assert_allclose(load_map(tmp_path / "map.npz").positions, grid.positions)


def test_a_site_file_names_the_system(saved):
    assert read_site(saved("x_km: 650\ny: 5.3e6\nEPSG: 32632")) == Site(
        x=65e4, y=53e5, crs="EPSG:32632"
    )


@pytest.mark.parametrize(
    ("site", "words"),
    [
        ({"crs": "EPSG:999999"}, "not a known system"),
        ({"crs": "EPSG:5703"}, "not a known system"),  # heights only
        ({"lat": 48, "lon": 11}, "say what x and y are"),
        ({"lat": 48, "lon": 11, "crs": "EPSG:32633"}, "km from the site"),
    ],
)
def test_a_wrong_or_missing_system_is_named(site, words):
    with pytest.raises(InputError, match=words) as refusal:
        read_survey(
            {"x": [649_000, 649_050], "y": [5_318_000] * 2, "rsrp": [-70, -80]}, Site(**site)
        )
    assert refusal.value.settings[0].name == "crs"
