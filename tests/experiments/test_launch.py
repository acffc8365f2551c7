"""Hydra's launchers, callbacks and job settings."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
import yaml
from threadpoolctl import threadpool_info, threadpool_limits

from beamrecon.experiments import store

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_every_launcher_gives_the_same_numbers(cli, small, numbers, launcher):
    sweep = "run", "-m", "method=proposed,tps", "trials=2", *small
    assert cli(*sweep, "out=here")[0] == 0
    command = [sys.executable, "-m", "beamrecon", *sweep, f"hydra/launcher={launcher}", "out=there"]
    subprocess.run(command, check=True, capture_output=True)
    launched = yaml.safe_load(Path("there/trials/launcher/multirun.yaml").read_text("utf-8"))
    assert launcher.split("_")[0] in launched["hydra"]["launcher"]["_target_"]
    assert launcher == "joblib" or len(list(Path("there/trials/launcher").rglob("*.out"))) == 2
    pd.testing.assert_frame_equal(numbers("here"), numbers("there"), check_exact=True)


@pytest.mark.parametrize("launcher", ["basic", "joblib"])
def test_ctrl_c_ends_cleanly_and_the_sweep_resumes(cli, small, numbers, launcher):
    sweep = "run", "-m", "method=knn", "seed=0,1", *small
    with subprocess.Popen(
        [
            sys.executable,
            "-m",
            "beamrecon",
            *sweep,
            "trials=9999",
            f"hydra/launcher={launcher}",
            "out=o",
        ],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not list(Path().glob("o/trials/*/9.json")):
            time.sleep(0.1)
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    assert int(re.search(r"Reused (\d+)", cli(*sweep, "trials=10", "out=o")[1])[1]) >= 10
    cli(*sweep, "trials=10", "out=unbroken")
    pd.testing.assert_frame_equal(numbers("o"), numbers("unbroken"), check_exact=True)


@pytest.mark.skipif(not hasattr(signal, "pthread_sigmask"), reason="needs signal masks")
def test_workers_are_deaf_to_ctrl_c_from_their_start():
    program = (
        "from signal import *; from beamrecon.core.workers import results_of;"
        "results_of(lambda: print(SIGINT in pthread_sigmask(SIG_BLOCK, []), flush=True), [()], 2)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.split() == ["True"], done.stderr


def test_a_trial_has_one_blas_thread_whatever_the_machine_offers(cli, monkeypatch, small):
    threads, run_trial = set(), store.run_trial

    def counting(point, trial):
        threads.update(pool["num_threads"] for pool in threadpool_info())
        return run_trial(point, trial)

    monkeypatch.setattr(store, "run_trial", counting)
    with threadpool_limits(2):
        cli("run", "method=knn", *small)
    assert threads == {1}


def test_each_point_is_a_real_hydra_job(cli, write, monkeypatch, small, numbers):
    write(
        "listener.py",
        """
        import os
        from hydra.experimental.callback import Callback

        heard = []

        class Listener(Callback):
            def on_job_start(self, config, **_):
                heard.append((config.noise_db, os.environ["MOOD"]))

            def on_job_end(self, config, job_return, **_):
                heard.append(job_return.return_value)

            def on_multirun_end(self, config, **_):
                heard.append(os.path.exists("o/metrics.csv"))
        """,
    )
    monkeypatch.syspath_prepend(Path.cwd())
    job = "+hydra.callbacks.mine._target_=listener.Listener", "+hydra.job.env_set.MOOD=calm"
    job += "hydra.sweep.subdir=${noise_db}", "hydra.output_subdir=.hydra", "hydra.job.chdir=true"
    sweep = "sweep=noise", "sweep.values=[0,6]", "hydra.sweeper.max_batch_size=1"
    assert cli("run", "-m", "method=knn", "out=o", *sweep, *job, *small)[0] == 0
    quiet, noisy = map(pytest.approx, numbers("o")["nmse"])
    assert sys.modules.pop("listener").heard == [(0, "calm"), quiet, (6, "calm"), noisy, True]
    assert yaml.safe_load(Path("o/6/.hydra/config.yaml").read_text())["noise_db"] == 6


def test_a_launchers_own_failure_is_one_line(cli):
    code, printed = cli("run", "hydra/launcher=joblib", "hydra.launcher.n_jobs=0")
    assert code == 1
    assert re.fullmatch("Error: The launcher failed: n_jobs == 0.*", printed)
