"""Whole trials, against an independent prototype."""

import numpy as np
import pytest

from beamrecon.experiments.plan import make_plan
from beamrecon.experiments.trial import run_trial


def mean_nmse(*overrides):
    chosen = make_plan(overrides).points[0]
    return np.mean([run_trial(chosen, trial)[0]["nmse"] for trial in range(4)])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "ratio", "share", "reference"),
    [
        ("los", 0.04, 0.8, (0.058, 0.074, 0.0106)),
        ("reflect", 0.04, 0.8, (0.027, 0.034, 0.0046)),
        ("block", 0.1, 0.6, (0.063, 0.066, 0.021)),
        ("reflect_block", 0.1, 0.8, (0.041, 0.040, 0.018)),
    ],
)
def test_proposed_beats_the_baselines(scenario, ratio, share, reference):
    """The reference figures are from an independent prototype."""
    knn, tps, btd, proposed = (
        mean_nmse(f"scenario={scenario}", f"sampling_ratio={ratio}", f"method={method}")
        for method in ("knn", "tps", "btd", "proposed")
    )
    assert (knn, tps) == pytest.approx(reference[:2], rel=0.2)
    assert proposed < min(share * min(knn, tps), 1.3 * reference[2])
    assert proposed < btd < min(knn, tps)
