"""Commands for researchers: simulated runs, sweeps and the paper's figures."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from beamrecon.cli.completion import shell_completion
from beamrecon.core.catalogue import GROUPS, choices
from beamrecon.core.errors import InputError, require_choice

if TYPE_CHECKING:
    import pandas as pd

    from beamrecon.experiments.plan import Plan
    from beamrecon.experiments.run import Outcome

# \b keeps a paragraph's line breaks.
CHOICES = "\b\nChoices for run:\n" + "\n".join(
    f"  {group + '=':<10} {', '.join(choices(group))}" for group in GROUPS
)
RUN_EPILOG = f"""{CHOICES}
  Each also takes a YAML file of your own, as in scenario=hall.yaml.

\b
Keys:
  sampling_ratio      surveyed locations for each cell, above 0 and up to 1
  noise_db            noise on the direct path; reflected_noise_db on the others
  domain              level, log or linear: what the paper's methods fit
  trials, seed        how many random surveys, and which
  out                 the folder for the results; by default hydra.run.dir or
                      hydra.sweep.dir, which are under results/runs
  scenario.*, method.*
                      anything that --cfg job shows

\b
Examples:
  beamrecon run scenario=reflect_block method=proposed
  beamrecon run scenario=los method=proposed sweep=noise trials=20
  beamrecon run -m sweep=sampling-ratio method=proposed,btd,knn,tps
  beamrecon run -m method.toeplitz=0.1,1 scenario=block hydra/launcher=joblib
  beamrecon run -m seed=3,4 'out=seed_${{seed}}'
  beamrecon run -m --config-dir mine +experiment=two
  beamrecon run --config-path first --config-name config out=again
"""
_HEADINGS = {
    "nmse": "nmse",
    "nmse_linear": "nmse_linear",
    "rmse_db": "rmse (dB)",
    "beam_loss_db": "beam loss (dB)",
    "seconds": "time (s)",
}


class RunCommand(TyperCommand):
    """Lets `--info` stand without a topic, as in Hydra. Typer has no option of that kind."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        filled = []
        for word, following in zip(args, [*args[1:], "-"], strict=False):
            has_topic = not following.startswith("-") and "=" not in following
            filled.append("--info=all" if word in ("--info", "-i") and not has_topic else word)
        return super().parse_args(ctx, filled)


def _complete(context: typer.Context, request: str | None) -> None:
    if request is not None:
        program: Any = context.find_root().command
        shell_completion(request, list(program.commands))
        raise typer.Exit


ShellCompletion = Annotated[
    str | None,
    typer.Option(
        "--shell-completion",
        "-sc",
        metavar="install=SHELL",
        callback=_complete,
        help='Complete keys and choices with Tab: eval "$(beamrecon -sc install=bash)"',
    ),
]
Fresh = Annotated[bool, typer.Option("--fresh", help="Run every trial again, even saved ones.")]


def run(
    overrides: Annotated[
        list[str] | None, typer.Argument(metavar="KEY=VALUE", help="Hydra overrides.")
    ] = None,
    multirun: Annotated[
        bool,
        typer.Option(
            "--multirun/--run",
            "-m/-r",
            show_default=False,
            help="Run every combination of KEY=A,B values, or one run as by default.",
        ),
    ] = False,
    config_dir: Annotated[
        Path | None,
        typer.Option(
            "--config-dir",
            "-cd",
            help="A folder with more scenario/, method/, sweep/, experiment/.",
        ),
    ] = None,
    cfg: Annotated[
        str | None,
        typer.Option("--cfg", "-c", metavar="job|hydra|all", help="Print the config and stop."),
    ] = None,
    resolve: Annotated[
        bool, typer.Option("--resolve", help="With --cfg: show no interpolations, only values.")
    ] = False,
    package: Annotated[
        str | None,
        typer.Option("--package", "-p", metavar="KEY", help="With --cfg: print only this part."),
    ] = None,
    config_path: Annotated[
        str | None,
        typer.Option(
            "--config-path",
            "-cp",
            metavar="PATH",
            help="The folder of a saved run, or of your own primary config.",
        ),
    ] = None,
    config_name: Annotated[
        str | None,
        typer.Option(
            "--config-name", "-cn", metavar="NAME", help="The primary config; by default, config."
        ),
    ] = None,
    info: Annotated[
        str | None,
        typer.Option(
            "--info",
            "-i",
            metavar="[TOPIC]",
            help="Explain the composition and stop: all, config, defaults, defaults-tree, "
            "plugins or searchpath.",
        ),
    ] = None,
    hydra_help: Annotated[
        bool, typer.Option("--hydra-help", help="Show Hydra's own help.")
    ] = False,
    fresh: Fresh = False,
    completion: ShellCompletion = None,
) -> None:
    """Simulate a scene, rebuild its map and score it."""
    from beamrecon.experiments import inspection
    from beamrecon.experiments.user_configs import UserConfigs

    overrides = overrides or []
    if cfg is None and (resolve or package is not None):
        raise InputError("--resolve and --package go with --cfg, as in --cfg job --resolve.")
    if cfg is not None and info is not None:
        raise InputError("Give either --cfg or --info, not both.")
    if hydra_help:
        inspection.show_hydra_help(UserConfigs(config_dir, config_path, config_name))
    elif info is not None:
        require_choice("info", info, inspection.INFO_TOPICS)
        user = UserConfigs(config_dir, config_path, config_name)
        inspection.show_info(overrides, multirun, user, info)
    elif cfg is not None and (cfg != "job" or package is not None):
        require_choice("cfg", cfg, inspection.CONFIG_PARTS)
        user = UserConfigs(config_dir, config_path, config_name)
        inspection.show_config(overrides, multirun, user, cfg, package, resolve)
    else:
        from beamrecon.experiments import run as runs
        from beamrecon.experiments.plan import make_plan

        plan = make_plan(
            overrides, multirun, config_dir, config_path=config_path, config_name=config_name
        )
        for note in plan.notes:
            typer.echo(f"Note: {note}", err=True)
        if cfg == "job":
            typer.echo(runs.resolved_config(plan, show_interpolations=not resolve), nl=False)
        else:
            _report(plan, runs.run(plan, fresh))


def figures(
    out: Annotated[Path, typer.Option(help="The folder to write.")] = Path("results"),
    trials: Annotated[int, typer.Option(help="Trials for each point; 2 gives a quick look.")] = 50,
    jobs: Annotated[int, typer.Option(help="Worker processes; -1 is one for each core.")] = -1,
    redraw: Annotated[
        bool, typer.Option("--redraw", help="Only draw again, from the CSV files in the folder.")
    ] = False,
    fresh: Fresh = False,
) -> None:
    """Make the paper's figures and test its claims."""
    from beamrecon.experiments.paper.figures import make_figures

    if fresh and redraw:
        raise InputError("--redraw runs no trial, so it cannot go with --fresh.")
    make_figures(out, trials, jobs, redraw, fresh)
    typer.echo(f"Wrote the figures, their data, README.md and claims.md in {out}")


def _report(plan: "Plan", outcome: "Outcome") -> None:
    labels = plan.points[0].labels
    shared = [key for key in labels if len({point.labels[key] for point in plan.points}) == 1]
    shared = [key for key in shared if key not in plan.swept]
    typer.echo(" ".join(f"{key}={labels[key]}" for key in shared))
    typer.echo(_score_table(outcome.summary, [key for key in labels if key not in shared]))
    if outcome.reused:
        typer.echo(f"Reused {outcome.reused} finished trial(s).")
    for folder, files in outcome.written.items():
        typer.echo(f"Wrote {', '.join(files)} in {folder}")
    for failure in outcome.failures:
        typer.echo(f"Failed: {failure}", err=True)
    if outcome.failures:
        raise typer.Exit(1)


def _score_table(summary: "pd.DataFrame", keys: list[str]) -> str:
    table = summary[list(dict.fromkeys([*keys, "trials"]))].copy()
    for name, heading in _HEADINGS.items():
        table[heading] = summary[name].map("{:.3g}".format)
        if name == "nmse" and summary["trials"].min() > 1:
            table["+/- 95%"] = (summary["nmse_high"] - summary["nmse"]).map("{:.2g}".format)
    return table.to_string(index=False)
