"""The fit, on a small town whose truth comes from closed forms and not from the tracer."""

from importlib.resources import files

import numpy as np
import pytest
import shapely

from beamrecon.core.arrays import to_db
from beamrecon.core.footprints import Footprints
from beamrecon.core.source import Source
from beamrecon.methods.footprint_model import FEATURES, FootprintModel
from beamrecon.radio.paths import Mechanism
from beamrecon.readers.footprints import read_buildings
from beamrecon.simulation.blockage import meets_building
from beamrecon.simulation.propagation import beam_gain

pytestmark = pytest.mark.slow

MAST = Source.facing(np.zeros(2), 0, height=20)
SINES = np.linspace(-0.8, 0.8, 6)
TOWER, HALL = shapely.box(30, 10, 45, 25), shapely.box(30, -30, 40, -10)
TOWN = Footprints.of([TOWER, HALL], [60, np.nan])


def antenna(azimuth, depression):
    sine = np.sin(azimuth) * np.cos(depression)
    return beam_gain(sine[..., None] - SINES, 6) / 36 + 0.01


def truth(xy):
    """Free space, and 25 dB less in shadow. The hall's roof is 12 m above the receiver."""
    shaded = meets_building(MAST.position, xy, shapely.get_coordinates(TOWER)[:-1])
    below_hall_roof = xy * (1 - 12 / 20)
    shaded |= meets_building(below_hall_roof, xy, shapely.get_coordinates(HALL)[:-1])
    depression = np.arcsin(20 / MAST.distance(xy))
    level = -30 - 2 * to_db(MAST.distance(xy)) - 25 * shaded
    return to_db(antenna(MAST.azimuth(xy), depression)) + level[:, None]


def places(count, seed):
    return np.random.default_rng(seed).uniform([48, -80], [140, 80], (count, 2))


def rms(errors):
    return np.sqrt(np.mean(errors**2))


XY, ELSEWHERE = places(250, 1), places(600, 2)
POWER = truth(XY) + np.random.default_rng(3).normal(0, 1, (250, 6))


@pytest.fixture(scope="module")
def model():
    return FootprintModel(TOWN, MAST, antenna, XY, POWER)


def test_it_finds_the_shadows_and_the_unknown_height(model):
    power, features = model.predict(ELSEWHERE)
    assert np.median(np.abs(power - truth(ELSEWHERE))) < 0.7
    assert rms(power - truth(ELSEWHERE)) < 3
    assert model.geometry.footprints.heights[1] == pytest.approx(13.5, abs=0.8)
    assert model.weights_db[Mechanism.UNOBSTRUCTED] == pytest.approx(-25, abs=3)
    assert features.shape == (600, len(FEATURES))


def test_it_moves_the_footprints_back():
    moved = Footprints.of([TOWER, HALL], [60, 13.5]).shifted([0, 2.0])
    shift = FootprintModel(moved, MAST, antenna, XY, POWER).geometry.shift
    assert shift[1] == pytest.approx(-2, abs=0.7)


def test_a_value_depends_on_neither_the_other_points_nor_any_order(model):
    power = model.predict(ELSEWHERE)[0]
    assert model.predict(ELSEWHERE[7:8])[0] == pytest.approx(power[7:8], abs=1e-3)
    turned = FootprintModel(
        TOWN, MAST, lambda *to: antenna(*to)[..., ::-1], XY[::-1], POWER[::-1, ::-1]
    )
    assert turned.predict(ELSEWHERE)[0][:, ::-1] == pytest.approx(power, abs=0.01)


def test_bounds_keep_unheard_shadows_dark(model):
    heard = np.where(POWER > -85, POWER, np.nan)
    dark = truth(ELSEWHERE) < -95

    def dark_level(bound):
        fitted = FootprintModel(TOWN, MAST, antenna, XY, heard, bound, geometry=model.geometry)
        return fitted.predict(ELSEWHERE)[0][dark].mean()

    assert dark_level(np.full(POWER.shape, -85.0)) < min(-92, dark_level(None) - 2)


def test_wild_locations_do_not_move_it(model):
    wild = POWER + 40 * (np.arange(250) % 12 == 0)[:, None]
    fitted = FootprintModel(TOWN, MAST, antenna, XY, wild, geometry=model.geometry)
    assert rms(fitted.predict(ELSEWHERE)[0] - model.predict(ELSEWHERE)[0]) < 0.7


def test_another_antenna_is_fitted_again_or_only_predicted_with(model):
    def louder(*direction):
        return 10 * antenna(*direction)

    power_db = model.predict(ELSEWHERE)[0]
    assert model.with_gain(louder).predict(ELSEWHERE)[0] == pytest.approx(power_db, abs=0.2)
    assert model.predict(ELSEWHERE, louder)[0] == pytest.approx(power_db + 10, abs=1e-3)


def test_the_held_out_change_is_that_of_fitting_again(model):
    def fitted(rows):
        return FootprintModel(TOWN, MAST, antenna, XY[rows], POWER[rows], geometry=model.geometry)

    whole = fitted(np.arange(12))
    changes = [fitted(np.delete(np.arange(12), row)).predict(XY[[row]])[0][0] for row in range(6)]
    changes -= whole.predict(XY[:6])[0]
    assert rms(whole.held_out_change_db[:6] - changes) < 0.6 * rms(changes)


def test_the_strongest_path_in_the_open_is_the_direct_one(model):
    xy = np.array([[100.0, 5]])
    azimuth, depression, gain = model.strongest_paths(xy, 4)
    assert azimuth[0, 0] == pytest.approx(0.05, abs=0.02)
    power = to_db((gain[..., None] * antenna(azimuth, depression)).sum(axis=1))
    assert power == pytest.approx(truth(xy), abs=2)


def test_a_mast_inside_a_taller_footprint_stands_on_its_roof():
    town = Footprints.of([TOWER, HALL, shapely.box(-6, -6, 6, 6)], [60, 13.5, 35])
    power = FootprintModel(town, MAST, antenna, XY, POWER).predict(ELSEWHERE)[0]
    assert rms(power - truth(ELSEWHERE)) < 3.5


def test_every_point_has_a_sensible_value(model):
    before_wall, in_wall, indoors, *rest = model.predict(
        np.array([[29, 17], [30.3, 17], [37, 17], [0, 0], [1e5, -1e5]])
    )[0]
    assert in_wall == pytest.approx(before_wall, abs=2)
    assert indoors.max() < before_wall.max()
    assert np.isfinite([indoors, *rest]).all()


@pytest.mark.parametrize(
    "town",
    [Footprints.of([]), TOWN.shifted([5e4, 0]), Footprints.of([shapely.box(-500, -500, 500, 500)])],
    ids=["none", "far away", "over everything"],
)
@pytest.mark.parametrize(("count", "height"), [(1, 0), (40, 20)])
def test_useless_footprints_merely_fit_badly(town, count, height):
    mast = Source.facing(np.zeros(2), 0, height)
    fitted = FootprintModel(town, mast, antenna, XY[:count], POWER[:count])
    assert rms(fitted.predict(ELSEWHERE)[0] - truth(ELSEWHERE)) < 30
    assert np.isfinite(fitted.held_out_change_db).all()


def test_the_traced_canyon_is_matched_closely():
    examples = files("beamrecon.examples")
    survey, whole = (
        np.loadtxt(str(examples / name), delimiter=",", skiprows=1)
        for name in ("survey.csv", "canyon.csv")
    )

    def row_of_16(azimuth, depression):
        off_axis = np.degrees(np.hypot((azimuth + np.pi) % (2 * np.pi) - np.pi, depression))
        element = 10 ** (-np.minimum(12 * (off_axis / 65) ** 2, 30) / 10)
        offset = (np.sin(azimuth) * np.cos(depression))[..., None] - np.arange(-31, 32, 2) / 32
        return element[..., None] * beam_gain(offset, 16)

    town = read_buildings(str(examples / "buildings.geojson"))
    mast = Source.facing(np.array([-85.0, 0]), 0, 8.5)
    fitted = FootprintModel(town, mast, row_of_16, survey[:, :2], survey[:, 2:])
    assert rms(fitted.predict(whole[:, :2])[0] - whole[:, 2:]) < 2.2  # kriging: over 4 dB
