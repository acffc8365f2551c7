"""Finished trials are reused, and stale ones never."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

import pytest

from beamrecon import Knn
from beamrecon.experiments import cache, environment, user_code
from beamrecon.experiments.paper import canyon, figures
from beamrecon.experiments.plan import make_plan

pytestmark = pytest.mark.slow

METHOD = """
    import runpy

    from beamrecon import Knn

    import at_import


    class Biased(Knn):
        def _predict(self, xy):
            import lazy

            by_path = runpy.run_path("by_path.py")["BIAS"]
            return super()._predict(xy) + at_import.BIAS + lazy.BIAS + by_path
"""
HELPERS = {
    "at_import": "BIAS = 0",
    "lazy": "from transitive import BIAS",
    "transitive": "BIAS = 0",
    "by_path": "BIAS = 0",
}


@pytest.fixture
def restart(write, monkeypatch):
    """Write a user's method and its helpers. Gives a function that acts as a new process would."""
    for name, text in (HELPERS | {"biased": METHOD}).items():
        write(f"{name}.py", text)
    write("biased.yaml", "_target_: biased.Biased")
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in (*HELPERS, "biased"):
            sys.modules.pop(name, None)
        for name in [name for name in user_code._digests if "-packages" not in name]:
            del user_code._digests[name]  # the libraries stay as they are, and are slow to read

    forget()
    yield forget
    forget()


def test_only_what_is_missing_or_changed_is_run(cli, small, monkeypatch, trials_run):
    base = "run", "method=knn", "out=o", *small
    cli(*base, "trials=2")
    assert "Reused 2 " in cli(*base, "trials=3")[1]
    assert trials_run == [0, 1, 2]
    cli(*base, "method.k=4")
    monkeypatch.setattr(cache, "fingerprint", lambda kind: "a new version")
    cli(*base)
    assert trials_run == [0, 1, 2, 0, 0]


def test_every_setting_that_changes_a_score_changes_the_key():
    changes = ["seed=0", "seed=1", "noise_db=1", "reflected_noise_db=2", "sampling_ratio=0.2"]
    changes += ["domain=linear", "scenario.cell=2"]
    assert len({make_plan([change]).points[0].key for change in changes}) == 7


def test_fresh_runs_every_trial_again(cli, small, trials_run):
    for flags in ([], ["--fresh"]):
        assert "Reused" not in cli("run", "method=knn", "trials=2", "out=o", *small, *flags)[1]
    assert trials_run == [0, 1, 0, 1]


@pytest.mark.parametrize("helper", ["at_import", "transitive", "by_path"])
def test_a_changed_helper_makes_the_trials_stale(
    cli, write, restart, small, numbers, trials_run, helper
):
    command = "run", "method=biased.yaml", "out=o", *small
    for _ in range(2):
        assert cli(*command)[0] == 0
        restart()
    assert trials_run == [0]
    before = numbers("o")["rmse_db"][0]
    write(f"{helper}.py", "BIAS = 40")
    assert cli(*command)[0] == 0
    assert numbers("o")["rmse_db"][0] > before + 20


def test_code_edited_after_it_was_loaded_is_not_taken_for_what_ran(
    cli, write, restart, small, numbers
):
    command = "run", "method=biased.yaml", "out=o", *small
    cli(*command)
    before = numbers("o")["rmse_db"][0]
    write("transitive.py", "BIAS = 40")
    assert cli(*command)[0] == 0  # as in a notebook, which still holds the old module
    restart()
    cli(*command)
    assert numbers("o")["rmse_db"][0] > before + 20


def test_a_helper_that_only_a_worker_loads_counts(write, restart, small, numbers):
    command = [sys.executable, "-m", "beamrecon", "run", "method=biased.yaml", "out=o", *small]
    subprocess.run([*command, "hydra/launcher=joblib", "hydra.launcher.n_jobs=2"], check=True)
    before = numbers("o")["rmse_db"][0]
    assert b"Reused 1 " in subprocess.run(command, capture_output=True).stdout
    write("transitive.py", "BIAS = 40")
    subprocess.run(command, check=True)
    assert numbers("o")["rmse_db"][0] > before + 20


def test_the_same_name_from_another_folder_is_another_helper(
    cli, write, restart, monkeypatch, small, trials_run
):
    cli("run", "method=biased.yaml", "out=o", *small)
    restart()
    write("newer/transitive.py", "BIAS = 40")
    monkeypatch.syspath_prepend(Path("newer").resolve())
    cli("run", "method=biased.yaml", "out=o", *small)
    assert trials_run == [0, 0]


def test_a_method_without_a_file_is_never_reused(cli, write, monkeypatch, small, trials_run):
    monkeypatch.setitem(sys.modules, "notebook", ModuleType("notebook"))
    sys.modules["notebook"].Typed = type("Typed", (Knn,), {"__module__": "notebook"})
    write("typed.yaml", "_target_: notebook.Typed")
    for _ in range(2):
        assert cli("run", "method=typed.yaml", "out=o", *small)[0] == 0
    assert trials_run == [0, 0]


def test_the_canyon_has_the_same_cache(write, restart, monkeypatch):
    monkeypatch.setattr(canyon, "PAPER_METHODS", ("biased",))
    monkeypatch.setattr(canyon, "BEYOND_THE_PAPER", ())
    monkeypatch.setattr(canyon, "_SIZES", (25,))
    monkeypatch.setattr(canyon, "method_class", lambda name: import_module(name).Biased)
    before = canyon.by_size(Path("cache"), trials=1, jobs=1)["rmse_db"][0]
    restart()
    write("transitive.py", "BIAS = 40")
    assert canyon.by_size(Path("cache"), trials=1, jobs=1)["rmse_db"][0] > before + 20


def test_fresh_figures_empty_the_cache_and_nothing_else(cli, write, monkeypatch):
    write("results/cache/0123456789abcdef/0.json", "{}")
    write("results/cache/notes/mine.txt", "keep")
    monkeypatch.setattr(figures, "_write_data", lambda *_: sys.exit(0))
    cli("figures")
    assert "cannot go with --fresh" in cli("figures", "--redraw", "--fresh")[1]
    assert len(list(Path("results/cache").iterdir())) == 2
    cli("figures", "--fresh")
    assert list(Path("results/cache").iterdir()) == [Path("results/cache/notes")]


@pytest.mark.parametrize(
    ("module", "counts"),
    [
        ("a_new_folder/deep/module.py", True),
        ("experiments/paper/canyon.py", True),
        ("plots/style.py", False),
        ("cli/run.py", False),
    ],
)
def test_every_module_but_the_presentation_is_in_the_fingerprint(
    write, monkeypatch, module, counts
):
    monkeypatch.setattr(environment, "_PACKAGE", Path("package"))
    monkeypatch.setattr(environment, "_installed_digest", environment._installed_digest.__wrapped__)
    write(f"package/{module}", "x = 1")
    before = environment.fingerprint(Knn)
    write(f"package/{module}", "x = 2")
    assert (environment.fingerprint(Knn) != before) == counts
