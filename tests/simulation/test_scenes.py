from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz
from scipy.stats import kstest

from beamrecon.core.arrays import to_linear
from beamrecon.core.errors import InputError
from beamrecon.evaluation.scoring import score
from beamrecon.simulation import Scene, beam_gain, path_powers, simulate, true_map
from beamrecon.simulation.blockage import meets_building
from beamrecon.simulation.propagation import blocked_paths

BUILDING = [(32, 26), (26, 32), (30, 38), (38, 32)]
FULL = Scene(walls=[[(48, 0), (48, 48)]], buildings=[BUILDING])


@pytest.mark.parametrize("spacing", [0.5, 0.7])
def test_gain_is_the_squared_inner_product_of_array_responses(rng, spacing):
    beam, place = rng.uniform(-1, 1, (2, 50))
    response = np.exp(2j * np.pi * spacing * np.arange(16)[:, None] * (beam - place)).sum(axis=0)
    assert_allclose(beam_gain(beam - place, 16, spacing), np.abs(response) ** 2, atol=1e-9)


def test_lemma_gain_matrix_is_symmetric_toeplitz():
    sines = Scene().beam_sines
    gain = beam_gain(sines[:, None] - sines, 16)
    assert_allclose(gain, toeplitz(gain[0]), atol=1e-9)
    uneven = np.sin(np.linspace(0.02, 1.55, 46))
    gain = beam_gain(uneven[:, None] - uneven, 16)
    assert np.abs(gain - toeplitz(gain[0])).max() > 100


def test_power_on_a_beams_axis_by_hand():
    # Sines 0.6 and 0.8, so 3-4-5 triangles put each point exactly on a beam.
    scene = replace(FULL, beams=2, beam_span_rad=tuple(np.arcsin([0.6, 0.8])), buildings=[])
    paths = path_powers(scene, np.array([[8.0, 6.0], [40.0, 42.0]]))
    assert to_linear(paths["direct"][0, 0]) == pytest.approx(256 / 10**2)
    assert to_linear(paths["reflected"][1, 0]) == pytest.approx(256 / 70**2 / 2)
    walled_in = replace(scene, buildings=[[(3, 0), (3, 9), (4, 9), (4, 0)]])
    blocked = path_powers(walled_in, np.array([[8.0, 6.0]]))["direct"]
    assert to_linear(blocked[0, 0]) == pytest.approx(256 / 10**6)


def test_power_follows_a_scenes_own_settings():
    # Two elements a quarter of a wavelength apart have the gain 2 + 2 cos(π/2 × sine).
    scene = Scene(
        station=(5, 10),
        boresight_deg=90,
        elements=2,
        spacing=0.25,
        beams=1,
        beam_span_rad=(0, 0),
        exponent=-3,
        blocked_exponent=-4,
        reflection_gain=0.1,
        walls=[[(0, 30), (48, 30)]],
    )
    paths = path_powers(scene, np.array([[5.0, 20.0], [11.0, 18.0], [5.0, 40.0]]))
    ahead, aside, behind_the_wall = to_linear(paths["direct"][:, 0])
    assert ahead == pytest.approx(4 / 10**3)
    assert aside == pytest.approx((2 + 2 * np.cos(np.pi / 2 * 0.6)) / 10**3)
    assert behind_the_wall == pytest.approx(4 / 30**4)
    assert to_linear(paths["reflected"][0, 0]) == pytest.approx(0.1 * 4 / 30**3)


def test_a_method_is_told_the_true_station_beams_and_cells():
    scene = Scene(
        size=(6, 4), cell=2, station=(1, 2), beams=3, beam_span_rad=(-np.pi / 6, np.pi / 6)
    )
    assert (scene.site.x, scene.site.y) == (1, 2)
    assert_allclose(scene.site.beam_angles_deg, [-30, 0, 30], atol=1e-9)
    assert scene.cells.tolist() == [[1, 1], [3, 1], [5, 1], [1, 3], [3, 3], [5, 3]]


@pytest.mark.parametrize(
    ("point", "direct", "reflected"),
    [
        ((10, 10), False, False),
        ((31, 32), True, True),  # inside
        ((40, 40), True, False),  # behind the building
        ((15, 39), False, True),  # the leg from the wall meets it
        ((46, 46), True, True),  # the leg to the wall meets it
        ((45, 20), False, False),
    ],
)
def test_blockage_by_hand(point, direct, reflected):
    assert [path[0] for path in blocked_paths(FULL, np.array([point], float))] == [
        direct,
        reflected,
    ]


def test_a_line_wholly_inside_a_building_is_blocked():
    assert meets_building(np.array([31.0, 31.0]), np.array([[32.0, 33.0]]), np.array(BUILDING))[0]


def test_tracing_both_legs_equals_the_mirror_construction():
    image, building = np.array([96.0, 0.0]), np.array(BUILDING, float)
    mirrored = building * [-1, 1] + [96, 0]
    expected = meets_building(image, FULL.cells, building) | meets_building(
        image, FULL.cells, mirrored
    )
    assert_array_equal(blocked_paths(FULL, FULL.cells)[1], expected)


def test_a_short_wall_reflects_only_where_the_ray_meets_it():
    # A ray to (0, y) bounces at half of y.
    scene = Scene(walls=[[(48, 5), (48, 10)]])
    points = np.array([[0.0, y] for y in (9, 11, 19, 21)])
    assert blocked_paths(scene, points)[1].tolist() == [True, False, False, True]


def test_a_wall_along_the_boresight_flips_the_sine():
    scene = Scene(walls=[[(0, 48), (48, 48)]])
    # The ray to (30, 56), the image of (30, 40), leaves the station upward.
    sine = scene.sources["reflected"].sine(np.array([[30.0, 40.0]]))
    assert sine[0] == pytest.approx(56 / np.hypot(30, 56))


def test_whole_map_adds_linear_power():
    parts = [to_linear(true_map(FULL, path)) for path in ("direct", "reflected")]
    assert_allclose(to_linear(true_map(FULL)), sum(parts))
    assert not true_map(FULL).flags.writeable  # every later trial is scored against this array


def test_survey_has_the_stated_size_and_noise():
    survey = simulate(FULL, 0.2)
    clean = path_powers(FULL, survey.xy)
    assert len(survey) == 461
    assert np.std(survey.paths["direct"] - clean["direct"]) == pytest.approx(3, rel=0.02)
    assert np.std(survey.paths["reflected"] - clean["reflected"]) == pytest.approx(1, rel=0.02)


def test_noise_is_unbiased_and_independent_between_paths():
    survey = simulate(FULL, 0.2)
    clean = path_powers(FULL, survey.xy)
    direct, reflected = ((survey.paths[name] - clean[name]).ravel() for name in clean)
    assert direct.mean() == pytest.approx(0, abs=0.1)
    assert np.corrcoef(direct, reflected)[0, 1] == pytest.approx(0, abs=0.03)


def test_locations_are_uniform_over_the_whole_area():
    xy = simulate(Scene(size=(60, 20), beams=1), 1).xy
    for coordinate, side in zip(xy.T, (60, 20), strict=True):
        assert kstest(coordinate / side, "uniform").pvalue > 0.01


def test_a_larger_ratio_extends_a_smaller_ones_survey():
    small, large = simulate(FULL, 0.05), simulate(FULL, 0.1)
    assert_array_equal(small.power_db, large.power_db[: len(small)])


def test_survey_depends_on_seed_and_trial_alone():
    first, other, again = (simulate(FULL, seed=1, trial=trial) for trial in (2, 3, 2))
    assert_array_equal(first.power_db, again.power_db)
    assert not np.allclose(first.xy, other.xy)
    assert not np.allclose(first.xy, simulate(FULL, seed=2, trial=1).xy)
    assert not np.allclose(first.xy, simulate(FULL, seed=2, trial=2).xy)


def test_scores_by_hand():
    truth, estimate = np.array([[-50.0, -40.0, -90.0]]), np.array([[-44.0, -48.0, -70.0]])
    scores = score(truth, estimate, floor_db=-60)
    assert scores["nmse"] == pytest.approx((6**2 + 8**2) / (10**2 + 20**2))
    assert scores["rmse_db"] == pytest.approx(np.sqrt(100 / 3))
    assert scores["beam_loss_db"] == 10
    assert score(truth, truth + 10 * np.log10(3), -60)["nmse_linear"] == pytest.approx(4)


@pytest.mark.parametrize(
    "wrong", [{"walls": [[(1, 1), (1, 1)]]}, {"buildings": [[(0, 0), (1, 1)]]}, {"size": [0, 3]}]
)
def test_bad_scenes_name_their_key(wrong):
    with pytest.raises(InputError, match=f"^{next(iter(wrong))}=") as caught:
        Scene(**wrong)
    assert [setting.name for setting in caught.value.settings] == list(wrong)


def test_the_true_map_of_an_unknown_path_names_the_real_ones():
    with pytest.raises(InputError, match="Choose from: direct"):
        true_map(Scene(), "reflected")
