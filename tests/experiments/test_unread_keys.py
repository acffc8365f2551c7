"""A key that nothing reads is refused if it looks like a slip, and otherwise noted."""

import re

import pytest

from beamrecon import InputError
from beamrecon.experiments.plan import make_plan

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("+noise=0,6", "Unknown key noise. Did you mean noise_db?"),
        ("++noise=0,6", "Unknown key noise. Did you mean noise_db?"),
        ("+toeplitz=1", "Did you mean method.toeplitz?"),
        ("+method.toeplits=1", "Unknown key method.toeplits. Did you mean toeplitz?"),
        ("+sweep.valus=[1]", "Did you mean values?"),
        ("+noise=0 sweep.key=noise sweep.values=[0,6]", "Did you mean noise_db?"),
        ("+noise=0,6 out=${hydra.job.override_dirname}", "Did you mean noise_db?"),
        ("+experiment=two", "with config_dir="),
    ],
)
def test_a_slip_is_refused(overrides, words):
    with pytest.raises(InputError, match=re.escape(words)):
        make_plan(overrides.split(), multirun=True)


@pytest.mark.parametrize(
    ("overrides", "keys"),
    [
        ("+tag=first", "tag"),
        ("+a=1 +b=${a}", "a and b"),
        ("+mine.a=1 +mine.b=2 noise_db=${mine.a}", "mine.b"),
        ("sweep=described.yaml", "sweep.description"),
    ],
)
def test_any_other_unread_key_is_noted(overrides, keys, write):
    write("described.yaml", "key: noise_db\nvalues: [0, 1]\ndescription: two levels")
    assert make_plan(overrides.split()).notes == [
        f"Nothing reads {keys}, so no result depends on that."
    ]


def test_a_swept_label_has_its_column_as_in_release_0_1(cli, small, numbers):
    code, printed = cli("run", "-m", *small, "method=knn", "+batch=a,b", "out=o")
    assert (code, "Nothing reads batch" in printed) == (0, True)
    assert numbers("o")["batch"].tolist() == ["a", "b"]


@pytest.mark.parametrize(
    "overrides",
    [
        "+foo=0,6 noise_db=${foo}",
        "+foo=0,6 +bar=${foo} noise_db=${bar}",
        "+foo=0,6 noise_db=${oc.select:foo,0}",
        "+method.x=0,6 noise_db=${method.x}",
        "+scenario.x=0,6 +sweep.x=${..scenario.x} noise_db=${sweep.x}",
        "+foo=0 noise_db=${foo} sweep.key=foo sweep.values=[0,6]",
        "+tag=a hydra.sweep.dir=${tag} noise_db=0,6",
    ],
)
def test_a_key_that_is_interpolated_is_the_users_to_keep(overrides):
    plan = make_plan(overrides.split(), multirun=True)
    assert ([point.config["noise_db"] for point in plan.points], plan.notes) == ([0, 6], [])


def test_one_point_that_reads_a_key_is_enough(write):
    write("mine.yaml", "_target_: beamrecon.Knn\nk: ${neighbours}")
    points = make_plan(["+neighbours=5", "method=tps,mine.yaml"], multirun=True).points
    assert points[1].estimator().k == 5
