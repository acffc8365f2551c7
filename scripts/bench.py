"""Speed and memory, as ratios measured side by side. Name some benchmarks, or run them all."""

import sys
from typing import Annotated

import bench_command
import bench_forecast
import bench_page
import bench_paper
import bench_rivals
import typer
from verdicts import Targets

from beamrecon.core.errors import InputError, require_choice

BENCHMARKS = {
    benchmark.__name__: benchmark
    for benchmark in (
        bench_rivals.gaussian_process,
        bench_rivals.geostatistics,
        bench_command.against_release,
        bench_command.steadiness,
        bench_command.large_survey,
        bench_command.large_map,
        bench_command.footprints,
        bench_command.network,
        bench_command.phone_log,
        bench_page.large_page,
        bench_command.one_beam,
        bench_command.start_up,
        bench_forecast.second_plan,
        bench_paper.solvers,
        bench_paper.back_projection,
        bench_paper.proposed,
    )
}


def main(
    names: Annotated[list[str] | None, typer.Argument(help=", ".join(BENCHMARKS))] = None,
) -> None:
    """Print each cost beside its rival's, with the ratio and its target. Fail if one is missed."""
    try:
        for name in names or []:
            require_choice("benchmark", name, BENCHMARKS)
    except InputError as error:
        sys.exit(f"Error: {error}")
    targets = Targets()
    for name in names or BENCHMARKS:
        BENCHMARKS[name](targets)
    if targets.missed:
        sys.exit(f"{len(targets.missed)} target(s) missed: {'; '.join(targets.missed)}")


if __name__ == "__main__":
    typer.run(main)
