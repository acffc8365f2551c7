"""Benchmarks of whole commands, from their start to their last file."""

import os
import subprocess
import sys
from collections.abc import Iterator
from compileall import compile_dir
from contextlib import contextmanager
from dataclasses import astuple, replace
from pathlib import Path
from shutil import unpack_archive
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from measure import Cost, of_command
from verdicts import Targets, report
from workloads import (
    SQUARE,
    scattered,
    subdivided,
    total_power,
    town,
    truth_at,
    write_footprints,
    write_network,
    write_phone_log,
    write_survey,
)

from beamrecon import Site, Survey, true_map
from beamrecon.core.arrays import Floats
from beamrecon.evaluation.reference_site import canyon, draw_survey
from beamrecon.evaluation.scoring import rmse

RELEASE = "855aa9b"  # version 0.2.0
_CHECKOUT = Path(__file__).parents[1]
_RECONSTRUCT = "-m", "beamrecon", "reconstruct"


def reconstruct(survey: Survey, points: Floats, source: Path | None = None) -> tuple[Cost, Floats]:
    """The default method from CSV files to a map with deviations, by this checkout or `source`."""
    with TemporaryDirectory() as scratch:
        at, out = Path(scratch, "points.csv"), Path(scratch, "map.npz")
        pd.DataFrame(points, columns=["x", "y"]).to_csv(at, index=False)
        options = *write_survey(survey, Path(scratch)), "--at", at, "--out", out
        cost = of_command(*_RECONSTRUCT, *options, folder=source)
        with np.load(out) as saved:
            return cost, saved["estimate_db"].reshape(len(survey.beams), -1).T


@contextmanager
def released_source() -> Iterator[Path]:
    """The release's files from this clone's history. It and this checkout are compiled alike."""
    with TemporaryDirectory() as scratch:
        archive = Path(scratch, "release.zip")
        command = ["git", "archive", "--output", str(archive), RELEASE]
        if subprocess.run(command, cwd=_CHECKOUT).returncode:
            sys.exit(f"Error: This benchmark needs a clone whose history has commit {RELEASE}.")
        unpack_archive(archive, scratch)
        for source in (scratch, _CHECKOUT):
            compile_dir(Path(source, "beamrecon"), quiet=1)
        yield Path(scratch)


def against_release(targets: Targets) -> None:
    """A small job on six surveys and a large one on twelve, by each version in turn.

    Which version has the lower error on one large survey is a toss-up, so it takes that many.
    """
    with released_source() as release:
        for locations, count, surveys in ((200, 5000, 6), (2000, 200_000, 12)):
            points = scattered(SQUARE, count)
            truth, runs = truth_at(SQUARE, points), []
            for trial in range(surveys):
                survey = total_power(SQUARE, locations, trial)
                for source in (None, release):
                    cost, estimate = reconstruct(survey, points, source)
                    runs.append((cost.seconds, cost.mebibytes, rmse(truth, estimate)))
            (*ours, error), (*theirs, old_error) = np.reshape(runs, (surveys, 2, 3)).mean(axis=0)
            work = f"reconstruct, {locations:,} locations to {count:,} points"
            targets.faster(work, Cost(*ours), "release 0.2", Cost(*theirs), 1)
            accuracy = f"RMSE {error:.3f} against {old_error:.3f} dB"
            print("  =>", targets.judged(accuracy, "no higher", error <= old_error))


def steadiness(targets: Targets) -> None:
    """How far the canyon's map moves when each of 200 samples moves by a centimetre."""
    rng = np.random.default_rng(0)
    with released_source() as release:
        changes = []
        for seed in range(3):
            survey, rest = draw_survey(canyon(), 200, seed)
            step = 0.01 * np.exp(2j * np.pi * rng.random(len(survey)))
            moved = replace(survey, positions=survey.xy + np.c_[step.real, step.imag])
            changes.append(
                [
                    rmse(*(reconstruct(each, rest.xy, source)[1] for each in (survey, moved)))
                    for source in (None, release)
                ]
            )
    ours, theirs = np.mean(changes, axis=0)
    text = f"{ours:.2f} dB RMS, against {theirs:.2f} dB in release 0.2"
    print("A centimetre moves the map by", targets.judged(text, "less", ours < theirs))


def large_survey(targets: Targets) -> None:
    """Ten times the locations, to 10,000 points."""
    (small, rough), (large, fine) = (
        reconstruct(total_power(SQUARE, count), SQUARE.cells) for count in (20_000, 200_000)
    )
    before, after = (rmse(true_map(SQUARE), estimate) for estimate in (rough, fine))
    verdicts = (
        targets.growth(large, small, 10),
        targets.memory(large, 2),
        targets.judged(f"RMSE {before:.2f} to {after:.2f} dB", "no higher", after <= before),
    )
    report("reconstruct, 200,000 locations", large, "20,000", small, "; ".join(verdicts))


def large_map(targets: Targets) -> None:
    """250,000 points of 64 beams."""
    scene = replace(SQUARE, beams=64)
    cost = reconstruct(total_power(scene, 2000), scattered(scene, 250_000))[0]
    print(f"reconstruct, 250,000 points of 64 beams: {cost}\n  => {targets.memory(cost, 2)}")


def footprints(targets: Targets) -> None:
    """200 locations to the default grid: without footprints, with them, and with many more."""
    survey, buildings = town(Path(os.environ["TOWN"]) if os.environ.get("TOWN") else None)
    many = subdivided(buildings, 4)
    with TemporaryDirectory() as scratch:
        command = [*_RECONSTRUCT, *write_survey(survey, Path(scratch))]
        command += ["--out", Path(scratch, "map.npz")]
        costs = [of_command(*command)]
        for each in (buildings, many):
            write_footprints(each, Path(scratch, "buildings.geojson"))
            costs.append(of_command(*command, "--buildings", Path(scratch, "buildings.geojson")))
    without, few, most = costs
    verdict = f"{targets.growth(few, without, 3)}; {targets.memory(few, 1)}"
    report(f"reconstruct, {len(buildings):,} footprints", few, "none", without, verdict)
    verdict = targets.growth(most, few, 3)
    report(f"reconstruct, {len(many):,} footprints", most, f"{len(buildings):,}", few, verdict)


def network(targets: Targets) -> None:
    """Ten times the cells over ten times the area, in one process so that its peak is the whole."""
    with TemporaryDirectory() as scratch:
        options = "--resolution", 5, "--jobs", 1, "--out", Path(scratch, "map.npz")
        small, large = (
            of_command(*_RECONSTRUCT, *write_network(*masts, Path(scratch)), *options)
            for masts in ((2, 1), (5, 4))
        )
    verdict = f"{targets.growth(large, small, 12)}; {targets.memory(large, 2)}"
    report("reconstruct, 60 cells", large, "6", small, verdict)


def phone_log(targets: Targets) -> None:
    """100,000 rows in a town of 5 by 5 km and 147 cells, and then ten times the rows and area."""
    costs = []
    with TemporaryDirectory() as scratch:
        log, out = Path(scratch, "log.csv"), Path(scratch, "map.npz")
        for times in (1, 10):
            write_phone_log(100_000 * times, 5000 * times**0.5, log)
            costs.append(of_command(*_RECONSTRUCT, log, "--all-cells", "--out", out))
    small, large = costs
    verdicts = (
        targets.judged(f"the smaller in {small.seconds:.0f} s", "60 s", small.seconds < 60),
        targets.growth(large, small, 11),
        targets.memory(large, 2),
    )
    report("reconstruct, a phone's 1,000,000 rows", large, "100,000", small, "; ".join(verdicts))


def one_beam(targets: Targets) -> None:
    """200 locations of one beam to 5,000 points, with the mast and without."""
    points = scattered(SQUARE, 5000)
    with released_source() as release:
        for name, site in (("with", Site(x=-5, y=100, height=0)), ("without", Site())):
            runs = []
            for survey in (total_power(SQUARE, 200, trial) for trial in range(6)):
                lone = Survey(survey.xy, survey.power_db.max(axis=1, keepdims=True), site)
                runs += [astuple(reconstruct(lone, points, own)[0]) for own in (None, release)]
            ours, theirs = np.median(np.reshape(runs, (-1, 2, 2)), axis=0)
            work = f"reconstruct, one beam {name} its mast"
            # Without a mast, the release only kriged.
            targets.faster(work, Cost(*ours), "release 0.2", Cost(*theirs), 1, site.x is None)


def start_up(targets: Targets) -> None:
    """The help, against two imports."""
    imports = of_command("-c", "import pandas, matplotlib.pyplot", repeats=5)
    targets.faster(
        "beamrecon --help",
        of_command("-m", "beamrecon", "--help", repeats=5),
        "importing pandas and pyplot",
        imports,
        1,
    )
