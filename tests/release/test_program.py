"""A user's program, written for release 0.1 (commit 2ea01a8). It passes on that release too.

So nothing here may be edited to suit a change: if it fails, the change has broken a user. The
numbers are that release's. Warnings are errors, since a deprecation is a break put off.
"""

import json
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat
from scipy.spatial import KDTree

import beamrecon
from beamrecon import (
    BeamMap,
    BeamreconError,
    Btd,
    Estimator,
    Gridless,
    InputError,
    Knn,
    Kriging,
    Proposed,
    Scene,
    Site,
    SolverError,
    Survey,
    Tps,
    compare,
    load_map,
    plot_map,
    read_points,
    read_site,
    read_survey,
    save_map,
    score,
    simulate,
    true_map,
)
from beamrecon.domain import DOMAINS, Domain, level
from beamrecon.tensor import (
    Decomposition,
    Iteration,
    PolarGrid,
    PolarTensor,
    back_project,
    bin_survey,
    decompose_block_terms,
    decompose_hard,
    decompose_soft,
    decompose_symmetric,
)

pytestmark = pytest.mark.filterwarnings("error")

HERE = Path(__file__).parent
SCENE = Scene(cell=3, beams=12, elements=4, walls=[[(48, 0), (48, 48)]])
SMALL = ["scenario.cell=3", "scenario.beams=12", "scenario.elements=4"]
SCORES = ["nmse", "nmse_linear", "rmse_db", "beam_loss_db", "seconds"]
XY = [[10.0, 0], [20, 5], [30, -5], [40, 0], [15, 10], [35, 10]]
LAT_LON = [[48 + y / 111e3, 11 + x / 74e3] for x, y in XY]
POWER = [[-60.0, -70], [-66, -64], [-70, -78], [-72, -75], [-71, -62], [-76, -69]]


@dataclass(kw_only=True)
class Nearest(Estimator):
    """The manual's example of a method."""

    name = "nearest"
    bias_db: float = 0.0

    def _fit(self, survey):
        self._tree, self._power_db = KDTree(survey.xy), survey.power_db

    def _predict(self, xy):
        return self._power_db[self._tree.query(xy)[1]] + self.bias_db


@pytest.fixture
def run(cli):
    def succeed(*arguments):
        code, printed = cli(*arguments)
        assert code == 0, printed
        return printed

    return succeed


def test_errors():
    assert issubclass(SolverError, BeamreconError)
    with pytest.raises(BeamreconError) as caught:
        Knn(k=0)
    assert isinstance(caught.value, InputError)
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("beam_map", "BeamMap"),
        ("errors", "BeamreconError InputError SolverError require_number"),
        ("experiments.cross_validation", "compare spatial_folds"),
        ("experiments.reference_site", "canyon"),
        ("geometry", "Frame Source"),
        ("io.atomic", "write_text"),
        ("io.maps", "load_map save_map save_std"),
        ("io.results", "write_table"),
        ("io.sites", "read_site"),
        ("io.surveys", "read_points read_survey"),
        ("methods.base", "Estimator FlooredEstimator"),
        ("methods.linear_algebra", "invert"),
        ("methods.ordinary_kriging", "OrdinaryKriging"),
        ("plots.coverage", "plot_map"),
        ("scoring", "beam_loss nmse rmse score"),
        ("simulation", "Scene simulate true_map"),
        ("site", "Site"),
        ("spline", "ThinPlateSpline interpolate"),
        ("survey", "Survey average_by_group"),
    ],
)
def test_module_paths(module, names):
    found = vars(import_module(f"beamrecon.{module}"))
    for name in names.split():
        assert callable(found[name])
        assert name not in beamrecon.__all__ or found[name] is getattr(beamrecon, name)


def test_the_papers_stages():
    survey, domain = simulate(SCENE, 0.3, 3.0, 1.0, seed=0, trial=0), Domain("level", -60)
    tensor = bin_survey(survey, domain, radii=10, paths=["direct", "reflected"])
    assert isinstance(tensor, PolarTensor)
    assert isinstance(tensor.grid, PolarGrid)
    iteration = Iteration(solver="fast", max_iterations=200, tolerance=1e-4)
    fits = [
        decompose_hard(tensor, iteration),
        decompose_symmetric(tensor, toeplitz=30, symmetry=30),
        decompose_soft(tensor, terms=[2, 2], toeplitz=0.3, ridge=1e-3, smoothness=0.1),
        decompose_block_terms(tensor, terms=1, rank=4, ridge=0.003, smoothness=1000),
    ]
    errors = []
    for fit in fits:
        assert isinstance(fit, Decomposition)
        assert_allclose(np.einsum("ijr,kr->ijk", fit.gains, fit.profiles), fit.tensor, atol=1e-9)
        assert fit.converged
        assert fit.objective[-1] <= fit.objective[0]
        paths = back_project(fit.tensor, tensor.grid, SCENE.cells)
        errors.append(score(true_map(SCENE), domain.decode(paths.values()), -60)["nmse"])
    assert errors == pytest.approx([0.00266783, 0.00263576, 0.00238869, 0.00744495], rel=1e-3)
    assert {"level", "linear"} <= set(DOMAINS)
    assert level(np.array([-50.0, -70.0]), floor_db=-60).tolist() == [10, 0]


@pytest.mark.parametrize("method", [Btd, Gridless, Knn, Kriging, Proposed, Tps])
def test_an_estimator(method):
    survey = simulate(replace(SCENE, walls=()))
    model = method(floor_db=-60).fit((survey.positions, survey.power_db), survey.site)
    points = pd.DataFrame({"y": [5.0, 30.0], "x": [20.0, 10.0]})
    beam_map = model.map_at(points, std=False)
    assert isinstance(beam_map, BeamMap)
    assert_array_equal(model.predict([[20, 5], [10, 30]]), beam_map.power_db)
    assert_array_equal(beam_map.best_beam, beam_map.power_db.argmax(axis=1))
    assert model.grid(resolution=15, std=False).shape == (4, 4)
    assert isinstance(model.notes, list)
    if method in (Gridless, Kriging):
        assert (model.predict_std(points) > 0).all()


@pytest.mark.parametrize("geographic", [False, True])
def test_a_method_of_ones_own(geographic, tmp_path):
    positions = LAT_LON if geographic else XY
    site = Site(lat=48, lon=11) if geographic else Site(x=0, y=0)
    survey = Survey(positions, POWER, site, geographic=geographic)
    assert survey.geographic is geographic
    assert_allclose(survey.xy, XY, atol=0.5)
    model = Nearest(bias_db=1).fit(survey=survey, site=site)
    assert_array_equal(model.predict(positions), np.add(POWER, 1))

    save_map(model.grid(5), tmp_path / "map.npz")
    beam_map = load_map(tmp_path / "map.npz")
    assert (beam_map.geographic, beam_map.method, beam_map.site) == (geographic, "nearest", site)
    assert plot_map(beam_map, beam=1).axes
    table = compare(survey, [Nearest(), Knn(k=2)], folds=3)
    assert list(table)[:5] == ["method", "rmse_db", "beam_loss_db", "notes", "problem"]
    assert dict(zip(table["method"], table["problem"], strict=True)) == {"nearest": "", "knn": ""}


def test_a_methods_own_settings_survive_the_fit():
    @dataclass(kw_only=True)
    class Smoother(Nearest):
        noise_db: float = 2.0

    assert Smoother(noise_db=3).fit(Survey(XY, POWER)).noise_db == 3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["version_1.npz", "version_1.mat"])
def test_its_stored_maps(name, run, tmp_path):
    beam_map = load_map(HERE / name)
    assert (beam_map.shape, beam_map.unit, beam_map.site.height) == ((2, 3), "dBm", 8)
    assert beam_map.power_db[:2].tolist() == [[-60, -61], [-62, -63]]

    # A script that opens the arrays itself finds each as it was.
    save_map(beam_map, tmp_path / name)
    opened = loadmat if name.endswith(".mat") else lambda path: dict(np.load(path))
    before, after = opened(HERE / name), opened(tmp_path / name)
    for key in before.keys() - {"site", "__header__"}:
        assert_array_equal(after[key], before[key], err_msg=key)
    assert json.loads(after["site"].item())["beam_angles_deg"] == [-10, 10]
    assert "Wrote" in run("plot", HERE / name, "--beam", 4, "--out", "beam.svg")


def test_its_site_files(saved):
    text = """
        name: roof
        lat: 48.0
        lon: 10.9989
        height_ft: 100
        azimuth_deg: 90
        beam_angles_deg: [-30, 0, 30]
        beams: 3
        pattern: tr38901
        sources:
          wall: {lat: 48.0004, lon: 10.9989}
        area: [0, 200, -50, 50]
    """
    site = Site(
        lat=48,
        lon=10.9989,
        height=30.48,
        azimuth_deg=90,
        beam_angles_deg=[-30, 0, 30],
        sources={"wall": (48.0004, 10.9989)},
        area=[0, 200, -50, 50],
    )
    assert read_site(saved(text, "site.yaml")) == site
    assert (site.facing_deg, site.position(geographic=True)) == (0, (48, 10.9989))
    text = '{"x": -85, "y": 0, "height": "8 m", "boresight_deg": 10,} // as people type it'
    assert read_site(saved(text, "site.json")) == Site(-85, 0, height=8, boresight_deg=10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("axes", "positions", "station"),
    [
        (["x", "y"], XY, "--x 0 --y 0 --boresight-deg 0 --strongest-only"),
        (["lat", "lon"], LAT_LON, "--lat 48 --lon 11 --azimuth-deg 90 --no-strongest-only"),
    ],
)
def test_every_flag_of_a_survey(run, saved, axes, positions, station):
    rows = [
        (*at, 7, beam + 1, 10 ** (power[beam] / 10))
        for at, power in zip(positions, POWER, strict=True)
        for beam in range(2)
    ]
    log = pd.DataFrame([*rows, (*positions[0], 8, 1, 1.0)], columns=[*axes, "PCI", "ssb", "Wert"])
    log.to_excel("log.xlsx", sheet_name="drive", index=False)
    log[axes][:3].to_csv("points.csv", index=False)
    saved("height: 5", "site.yaml")
    reading = (
        f"log.xlsx --site site.yaml {station} --height 8 --beam-angles-deg=-20,20 --unit mW "
        "--cell 7 --column power=Wert --first-beam 1 --sheet drive"
    )
    outputs = "--method kriging --at points.csv --out map.csv --std-out std.csv"
    run("reconstruct", *reading.split(), *outputs.split())
    assert list(pd.read_csv("map.csv"))[:5] == [*axes, "beam_1", "beam_2", "best_beam"]
    assert list(pd.read_csv("std.csv"))[:4] == [*axes, "beam_1", "beam_2"]
    assert_allclose(pd.read_csv("map.csv")[axes], log[axes][:3])

    outputs = "--method knn --resolution 5 --out map.mat --plot map.svg"
    run("reconstruct", *reading.split(), *outputs.split())
    assert (load_map("map.mat").unit, load_map("map.mat").site.height) == ("dBm", 8)
    assert "RMSE (dB)" in run("compare", *reading.split(), "--method", "knn", "--folds", 3)

    keywords = {"unit": "mW", "cell": 7, "columns": {"power": "Wert"}, "first_beam": 1}
    survey = read_survey("log.xlsx", "site.yaml", sheet="drive", strongest_only=False, **keywords)
    assert_allclose(survey.power_db, np.array(POWER)[np.lexsort(np.transpose(positions)[::-1])])
    assert_allclose(read_points("points.csv", survey), log[axes][:3])


def test_the_example(run):
    run("example", "demo")
    files = "demo/survey.csv --site demo/site.json --at demo/points.csv --out map.csv"
    run("reconstruct", *files.split(), "--method", "proposed")
    assert_allclose(pd.read_csv("map.csv")["beam_12"][:3], [-67.743, -60.618, -83.824], atol=0.05)


def test_a_carrier_picked_as_a_cell(run, saved):
    rows = (f"{x},{y},{n},0,{-60 - n}" for x, y in XY for n in (10, 20))
    saved("\n".join(["x,y,ARFCN,ssb,rsrp", *rows]), "log.csv")
    command = "reconstruct log.csv --column cell=ARFCN --cell 20 --method knn --out map.npz"
    run(*command.split())
    assert_allclose(load_map("map.npz").power_db, -80)


METHODS = {
    "btd.Btd": "domain: linear, terms: 1, share_gain: false, noise_weighted: true, radii: 9, "
    "rank: 2, ridge: 0.1, smoothness: 2, max_iterations: 5, tolerance: 0.01",
    "gridless.Gridless": "",
    "knn.Knn": "domain: linear, k: 2",
    "kriging.Kriging": "",
    "proposed.Proposed": "domain: linear, problem: soft, terms: 2, share_gain: false, "
    "noise_weighted: true, radii: 9, toeplitz: 1, symmetry: 2, ridge: 0.1, smoothness: 2, "
    "solver: literal, max_iterations: 5, tolerance: 0.01",
    "tps.Tps": "domain: linear",
}


@pytest.mark.slow
@pytest.mark.parametrize("target", METHODS)
def test_every_target_and_key_of_a_method(run, target):
    module, name = target.split(".")
    keys = yaml.safe_load(f"{{floor_db: -50, {METHODS[target]}}}")
    overrides = [f"method.{key}={value}" for key, value in keys.items()]
    config = yaml.safe_load(run("run", f"method={module}", *overrides, "--cfg", "job"))["method"]
    assert config.items() >= {"_target_": f"beamrecon.methods.{target}", **keys}.items()
    method = getattr(import_module(f"beamrecon.methods.{module}"), name)
    assert method is getattr(beamrecon, name)
    assert vars(method(**keys)).items() >= keys.items()


@pytest.mark.slow
def test_every_key_of_a_run(run, saved):
    scene = yaml.safe_load(
        """{size: [30, 20], cell: 2, station: [0, 10], boresight_deg: 5, elements: 4, spacing: 0.4,
        beams: 8, beam_span_rad: [-1, 1], exponent: -2.2, blocked_exponent: -5, floor_db: -55,
        reflection_gain: 0.4, walls: [[[30, 0], [30, 20]]], terms: 2, sampling_ratios: [0.2, 0.3],
        buildings: [[[10, 4], [14, 4], [14, 7]]]}"""
    )
    Path("mine/scenario").mkdir(parents=True)
    saved(yaml.safe_dump(scene), "mine/scenario/hall.yaml")
    saved("_target_: beamrecon.methods.knn.Knn\nk: 2", "two.yaml")
    keys = "sampling_ratio=0.3 noise_db=2 reflected_noise_db=0 domain=level trials=2 seed=4 out=a"
    run("run", "--config-dir", "mine", "scenario=hall", "method=two.yaml", *keys.split())
    assert_allclose(pd.read_csv("a/metrics.csv")["nmse"], [0.07046375, 0.04767107], rtol=1e-6)
    assert load_map("a/map.npz").truth_db.shape == (150, 8)
    written = {"metrics.csv", "summary.csv", "map.png", "config.yaml", "versions.json", "trials"}
    assert written <= {path.name for path in Path("a").iterdir()}

    def shown(*overrides):
        return yaml.safe_load_all(run("run", "-cd", "mine", *overrides, "-c", "job"))

    points = shown("scenario=hall", "sweep=sampling-ratio")
    assert [point["sampling_ratio"] for point in points] == [0.2, 0.3]
    points = shown("--multirun", "sweep=noise", "sweep.key=seed", "sweep.values=[3,5]")
    assert [point["seed"] for point in points] == [3, 5]


@pytest.mark.slow
def test_the_papers_numbers_and_their_tables(run):
    nmse = {
        "los": [0.00807588, 0.0120435, 0.0318467, 0.0283858],
        "reflect_block": [0.0616853, 0.0786729, 0.0720231, 0.0869596],
    }
    run("run", "-m", f"scenario={','.join(nmse)}", "method=proposed,btd,knn,tps", *SMALL, "out=all")
    metrics, summary = pd.read_csv("all/metrics.csv"), pd.read_csv("all/summary.csv")
    labels = ["scenario", "method", "sampling_ratio", "noise_db"]
    intervals = [f"{name}{end}" for name in SCORES for end in ("", "_low", "_high")]
    assert list(metrics) == [*labels, "trial", *SCORES]
    assert list(summary) == [*labels, "trials", *intervals, "folder"]
    assert_allclose(metrics["nmse"], np.ravel(list(nmse.values())), rtol=1e-3)


def test_every_flag_of_figures(run):
    flags = "--out figures --trials 2 --jobs 1 --redraw"
    assert "figures" in run("figures", *flags.split(), "--help")  # an unknown flag would fail first
