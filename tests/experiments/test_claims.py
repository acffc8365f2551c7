"""What the study behind the claims runs and scores."""

from dataclasses import replace

import numpy as np
import pytest

from beamrecon import Btd, Knn, Proposed, Scene, score, simulate, true_map
from beamrecon.experiments.paper.claims import Claim, comparisons
from beamrecon.experiments.paper.study import Study, constraint_curves, method_curves
from beamrecon.simulation import beam_gain

pytestmark = pytest.mark.slow

SCENE = Scene(cell=2, beams=12, elements=4)
OVERRIDES = ("scenario.cell=2", "scenario.beams=12", "scenario.elements=4")


@pytest.mark.parametrize(
    ("domain", "column"), [("level", "nmse"), ("linear", "nmse_linear"), ("log", "nmse")]
)
def test_a_claim_compares_fits_and_scores_of_its_domain_at_its_steps(domain, column, tmp_path):
    curves = method_curves("los", ("proposed", "btd", "knn"))
    claim = Claim("", [replace(curve, overrides=OVERRIDES) for curve in curves], 0.2, steps=1)
    study = Study(tmp_path, trials=1)
    study.run(claim.in_domain(domain), jobs=1)

    def error(method, **settings):
        fitted = method(domain=domain, floor_db=-60, **settings).fit(simulate(SCENE, 0.04))
        return score(true_map(SCENE), fitted.predict(SCENE.cells), -60)[column]

    ours = error(Proposed, terms=1)
    gains = [row["improvement"] for row in comparisons(study, claim, domain)]
    assert gains == pytest.approx([1 - ours / error(Btd, terms=1), 1 - ours / error(Knn)])


@pytest.mark.parametrize("domain", ["level", "log"])
def test_the_polar_score_is_against_the_arrays_gain_over_distance_squared(domain, tmp_path):
    curve = replace(constraint_curves("sampling_ratio")[0], overrides=OVERRIDES, domain=domain)
    study = Study(tmp_path, trials=1)
    study.run([curve], jobs=1)

    fitted = Proposed(terms=1, domain=domain, floor_db=-60).fit(simulate(SCENE, 0.04))
    tensor, fit = fitted.fits[0]
    sines, radii = tensor.grid.sines, tensor.grid.radii["direct"]
    power = beam_gain(sines[:, None] - sines, 4)[..., None] / radii**2
    truth = 10 * np.log10(np.maximum(power / 1e-6, 1))
    expected = np.sum((truth - fit.tensor) ** 2) / np.sum(truth**2)
    assert study.trials(curve)["nmse_polar"][0] == pytest.approx(expected)
