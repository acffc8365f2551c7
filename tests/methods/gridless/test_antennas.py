"""Antennas like deployed ones, summed element by element."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from beamrecon import Beam, Gridless, Kriging, Pattern, Site, Survey, load_map, read_site
from beamrecon.core.arrays import to_db
from beamrecon.evaluation.generated_sites import TUNING_SITES
from beamrecon.evaluation.reference_site import canyon, draw_survey, keep_strongest
from beamrecon.evaluation.scoring import beam_loss, rmse
from beamrecon.methods.gridless.antenna.chain import chain_of
from beamrecon.methods.gridless.antenna.misfit import AntennaFit
from beamrecon.methods.gridless.antenna.row import on_lattice
from beamrecon.methods.gridless.readings import Readings
from beamrecon.numerics.tours import straightened
from beamrecon.radio.array import PlanarArray, directions_of
from beamrecon.radio.beams import as_array
from beamrecon.simulation.panels import BeamRow, Panel

pytestmark = pytest.mark.slow

SITE = Site(x=0, y=0, height=20, boresight_deg=30)
SEEDS = 0, 2, 3  # of surveys; 1 draws the truth
TWO_ROWS = Panel([BeamRow(8, 50, 6, 12, 8), BeamRow(4, 50, 22, 6, 4)], 30, 6, 8, seed=3)


def in_the_open(panel, count, seed=0, noise_db=1.5, downtilt_deg=0):
    """Free space in front of the mast, and a little power from everywhere."""
    rng = np.random.default_rng(seed)
    angle, distance = np.radians(rng.uniform(-65, 65, count)), 25 * 12 ** rng.random(count)
    ahead, across, down = directions_of(angle, np.arctan2(20, distance)).T
    cos, sin = np.cos(np.radians(downtilt_deg)), np.sin(np.radians(downtilt_deg))
    level = (ahead * cos + down * sin + 1j * across) * np.exp(1j * np.radians(30))
    gain = panel(np.column_stack([level.real, level.imag, ahead * sin - down * cos]))
    power_db = to_db((gain + 0.05) / (distance**2 + 400)[:, None])
    xy = distance[:, None] * directions_of(angle + np.radians(30), 0 * angle)[:, :2]
    return Survey(xy, power_db + rng.normal(0, noise_db, power_db.shape), SITE)


def mean_rmse(method, surveys, truth, site=None):
    maps = (method().fit(survey, site).predict(truth.xy) for survey in surveys)
    return np.mean([rmse(truth.power_db, power_db) for power_db in maps])


@cache
def two_rows():
    return Gridless().fit(in_the_open(TWO_ROWS, 150))


def test_directions_tilts_and_widths_are_learned():
    codebook = two_rows().learned_site.codebook
    angle, tilt = TWO_ROWS.directions_deg.T
    assert_allclose(codebook.column("angle_deg"), angle, atol=3.5)
    assert_allclose(codebook.column("tilt_deg"), tilt, atol=4)
    width = codebook.column("width_deg") * np.cos(np.radians(angle))
    assert_allclose(width, np.where(tilt == 6, 9.5, 18.5), rtol=0.25)
    assert "Learned 12 beams" in two_rows().notes[0]


@pytest.mark.parametrize("strongest", [None, 4])
def test_renumbering_the_beams_changes_nothing(rng, strongest):
    survey = in_the_open(TWO_ROWS, 50)
    if strongest:
        survey = replace(keep_strongest(survey, strongest), strongest_only=True)
    order, numbers = rng.permutation(12), np.sort(rng.choice(500, 12, replace=False))
    other = replace(survey, power_db=survey.power_db[:, order], beams=numbers)
    first, second = (Gridless().fit(given).map_at(survey.xy + 3) for given in (survey, other))
    assert_array_equal(second.power_db, first.power_db[:, order])
    assert_array_equal(second.std_db, first.std_db[:, order])


def as_row(survey, power_db, sines, columns):
    bound_db = np.where(np.isnan(power_db), np.nanmin(power_db, axis=1, keepdims=True), np.inf)
    row = PlanarArray.row(sines, columns, blur=1.0)
    return AntennaFit(Readings(survey.xy, power_db, bound_db), survey.source(), row)


def test_beams_that_were_never_heard_take_the_places_left_in_their_own_order():
    """Any order fits as well, so otherwise rounding would choose."""
    row = Panel([BeamRow(16, 60, 5, 12, 1)], 30)
    sines, unheard = np.sin(np.radians(row.directions_deg[:, 0])), [0, 1, 2, 13, 14, 15]
    for seed in SEEDS:
        survey = in_the_open(row, 300, seed)
        strongest_db = keep_strongest(survey, 3).power_db
        rows = np.flatnonzero(np.isnan(strongest_db[:, unheard]).all(axis=1))
        placed = on_lattice(as_row(survey.select(rows), strongest_db[rows], sines, 12))
        assert np.all(np.diff(placed.array.sines[unheard]) > 0)


def test_an_ideal_row_is_found_in_any_order(rng):
    misses, errors = [], []
    for seed in (101, 102, 103):
        (survey, rest), order = draw_survey(canyon(), 80, seed), rng.permutation(32)
        site, rest = replace(survey.site, beam_angles_deg=None), rest.select(np.arange(300))
        model = Gridless().fit(Survey(survey.xy, survey.power_db[:, order], site))
        angles = model.learned_site.codebook.column("angle_deg"), survey.site.beam_angles_deg
        learned, stated = np.sin(np.radians(angles))
        misses.append(learned - stated[order])
        hidden = rmse(rest.power_db[:, order], model.predict(rest.xy))
        errors.append([hidden, mean_rmse(Gridless, [survey], rest)])
    assert np.median(np.abs(misses)) < 0.01
    assert np.divide(*np.mean(errors, axis=0)) < 1.08


def test_overlapping_beams_are_chained_in_order(rng):
    order = rng.permutation(40)
    lobes = -30 * (rng.uniform(0, 1, (12, 1)) - np.linspace(0, 1, 40)) ** 2
    steps = np.diff(order[chain_of(lobes[:, order])])
    assert np.sum(np.abs(steps) == 1) >= 38
    assert chain_of(rng.normal(size=(12, 40))) is None


def test_a_tour_does_not_turn_back_where_beams_look_alike():
    """The row's path crosses itself, where a shorter tour would run the loop backwards."""
    along = np.linspace(-1.6, 1.6, 41)
    loop = np.array([along**2, along**3 - along])
    distance, straight = cdist(loop.T, loop.T), np.arange(41)
    backwards = np.r_[:8, 32:7:-1, 33:41]
    assert_array_equal(straightened(backwards, distance, np.zeros((41, 41))), straight)


@pytest.mark.parametrize("is_stated", [True, False])
def test_reports_of_four_beams_among_reflections_do_not_flatten_the_lobes(is_stated):
    for seed in (101, 102):  # both once did
        survey, rest = draw_survey(canyon(), 60, seed)
        site = survey.site if is_stated else replace(survey.site, beam_angles_deg=None)
        estimate = Gridless().fit(keep_strongest(survey, 4), site).predict(rest.xy[:300])
        assert abs(np.mean(estimate - rest.power_db[:300])) < 3.5


@pytest.mark.parametrize(
    "rows",
    [
        [(2, 50, 8, 2, 4)],
        [(2, 50, tilt, 2, 8) for tilt in (4, 11, 19, 28)],
        [(5, 55, 5, 6, 8), (3, 50, 16, 3, 6)],
        [(20, 58, tilt, 16, 8) for tilt in (4, 11, 19, 28)],
    ],
    ids=["2", "2+2+2+2", "5+3", "80"],
)
def test_any_number_of_beams_gains_on_kriging(rows):
    panel = Panel([BeamRow(*row) for row in rows], 30, 4, 10, seed=1)
    most = 0.9 if len(panel.directions_deg) == 2 else 0.85  # two wide beams are easy to krige
    given = [in_the_open(panel, 40, seed) for seed in SEEDS], in_the_open(panel, 300, 1, 0)
    assert mean_rmse(Gridless, *given) < most * mean_rmse(Kriging, *given)


def test_a_lone_beam_in_the_open_gains_on_kriging_and_on_the_blend_of_paths():
    """Its ratio to kriging differs by a fifth from survey to survey, so it takes many."""
    panel = Panel([BeamRow(1, 0, 8, 1, 4)], 30, 4, 10, seed=1)
    given = [in_the_open(panel, 40, seed) for seed in range(20)], in_the_open(panel, 300, 1, 0)
    rivals = Kriging, lambda: Gridless(without="level_model")
    assert mean_rmse(Gridless, *given) < min(mean_rmse(rival, *given) for rival in rivals)


@pytest.mark.parametrize("name", ["5+3", "20+7"])
def test_in_generated_streets_it_is_no_worse_than_kriging_and_knows_its_error(name):
    whole, parts = TUNING_SITES[name].whole_map(36, 120_000), []
    for survey, rest in (draw_survey(whole, 120, seed) for seed in SEEDS):
        result, kriged = Gridless().fit(survey).map_at(rest.xy), Kriging().fit(survey)
        parts.append([rest.power_db, result.power_db, result.std_db, kriged.predict(rest.xy)])
    truth, power_db, std_db, kriged_db = np.hstack(parts)
    assert rmse(truth, power_db) < 1.01 * rmse(truth, kriged_db)
    assert beam_loss(truth, power_db) < 1.1 * beam_loss(truth, kriged_db)
    assert 0.85 < np.mean(np.abs(power_db - truth) < 1.645 * std_db) < 0.97


def test_a_learned_site_serves_a_later_survey(cli):
    first, truth = in_the_open(TWO_ROWS, 150), in_the_open(TWO_ROWS, 300, 1, 0)
    later = [in_the_open(TWO_ROWS, 12, seed) for seed in (5, 6, 7)]
    np.savez("first.npz", positions=first.xy, power=first.power_db)
    mast = "--x", 0, "--y", 0, "--height", 20, "--azimuth-deg", 60
    outputs = (
        "--resolution",
        50,
        "--out",
        "map.mat",
        "--site-out",
        "learned.json",
        "--plot",
        "m.svg",
    )
    assert cli("reconstruct", "first.npz", *mast, *outputs)[0] == 0
    site = read_site("learned.json")
    assert_array_equal(
        site.codebook.column("angle_deg"), load_map("map.mat").codebook.column("angle_deg")
    )
    assert mean_rmse(Gridless, later, truth, site) < 0.7 * mean_rmse(Gridless, later, truth)


def test_what_is_stated_is_kept_and_the_rest_is_learned():
    angle, tilt = TWO_ROWS.directions_deg.T
    stated = [Beam(number, angle_deg=angle[number] + 0.5) for number in range(6)]
    model = Gridless().fit(in_the_open(TWO_ROWS, 150), replace(SITE, codebook=stated))
    beams = model.learned_site.codebook.beams
    assert [beam.angle_deg for beam in beams[:6]] == [beam.angle_deg for beam in stated]
    assert ("angle_deg" in beams[0].learned, "angle_deg" in beams[6].learned) == (False, True)
    assert_allclose([beam.tilt_deg for beam in beams], tilt, atol=4)


def test_stated_widths_stay_while_the_tilts_are_learned():
    angles = TWO_ROWS.directions_deg[:, 0]
    stated = [
        Beam(n, angle_deg=angle, width_deg=12 if n < 8 else 22) for n, angle in enumerate(angles)
    ]
    model = Gridless().fit(in_the_open(TWO_ROWS, 100), replace(SITE, codebook=stated))
    used = model.sectors[0].sector.learned.antenna.array
    expected = as_array(model.survey.codebook).select(model.sectors[0].sector.columns)
    assert used.has_rows
    assert_allclose(used.sines, expected.sines)
    # A taper widens every lobe alike, and the apertures make up for it.
    assert np.ptp(used.columns / expected.columns) < 1e-6


def test_a_stated_downtilt_leans_the_stated_beams():
    table = [Beam(n, angle, tilt) for n, (angle, tilt) in enumerate(TWO_ROWS.directions_deg)]
    surveys = [in_the_open(TWO_ROWS, 30, seed, downtilt_deg=10) for seed in SEEDS]
    truth = in_the_open(TWO_ROWS, 300, 1, 0, downtilt_deg=10)
    sites = (replace(SITE, codebook=table, downtilt_deg=tilt) for tilt in (10, -10))
    right, wrong = (mean_rmse(Gridless, surveys, truth, site) for site in sites)
    assert right < 0.8 * wrong


@pytest.mark.parametrize("beams", [1, 3])
def test_vendors_patterns_are_used_clockwise(beams):
    """Each beam has a notch 20° to the right of the boresight, which no lobe would suggest."""
    right_of = (np.arange(360) + 180) % 360 - 180
    cuts = [
        np.minimum(((right_of - aim) / 20) ** 2, 25) + 15 * (abs(right_of - 20) < 8)
        for aim in (0, -35, 45)[:beams]
    ]

    def antenna(directions):
        clockwise = 30 - np.degrees(np.arctan2(directions[:, 1], directions[:, 0]))
        return 10 ** (3 - np.array(cuts).T[clockwise.round().astype(int) % 360] / 10)

    surveys, truth = (
        [in_the_open(antenna, 14, seed) for seed in SEEDS],
        in_the_open(antenna, 300, 1, 0),
    )
    site = replace(
        SITE, codebook=[Beam(n, pattern=Pattern(cut, np.zeros(360))) for n, cut in enumerate(cuts)]
    )
    assert mean_rmse(Gridless, surveys, truth, site) < 0.6 * mean_rmse(Gridless, surveys, truth)


ROW = Panel([BeamRow(16, 55, 5, 12, 1)], 30, seed=2)
AIMED = replace(SITE, beam_angles_deg=ROW.directions_deg[:, 0])


@pytest.mark.parametrize("line_of_sight", [0, 0.15])
def test_a_right_boresight_survives_reflections(line_of_sight, rng):
    """Most locations get their power by way of something 30° to the left of them."""
    direct = in_the_open(ROW, 150)
    turned = in_the_open(replace(ROW, boresight_deg=0), 150).power_db[rng.permutation(150)]
    by_wall = in_the_open(replace(ROW, boresight_deg=0), 150).power_db
    kind = rng.random((150, 1))
    power_db = np.where(
        kind < line_of_sight, direct.power_db, np.where(kind < 0.6, by_wall, turned) - 10
    )
    model = Gridless().fit(Survey(direct.xy, power_db, AIMED))
    assert model.learned_site.facing_deg == 30
    assert not any(words in " ".join(model.notes) for words in ("check", "position"))


@pytest.mark.parametrize("angles", [None, AIMED.beam_angles_deg])
def test_an_azimuth_given_as_a_boresight_is_caught(angles):
    survey = in_the_open(ROW, 100)
    # Turned to face 150°, whose azimuth is 300°.
    xy = ((survey.xy @ [1, 1j]) * np.exp(1j * np.radians(120))).view(float).reshape(-1, 2)
    model = Gridless().fit(
        Survey(xy, survey.power_db, replace(SITE, boresight_deg=300, beam_angles_deg=angles))
    )
    assert model.learned_site.azimuth_deg == pytest.approx(300, abs=1)
    assert "an azimuth as a boresight" in model.notes[0]
