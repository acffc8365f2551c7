"""Commands for researchers: simulated runs, sweeps and the paper's figures."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from beamrecon.core.catalogue import GROUPS, choices

if TYPE_CHECKING:
    import pandas as pd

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
  domain              level or linear: what the paper's methods fit
  trials, seed        how many random surveys, and which
  out                 the folder for the results; by default under results/runs
  scenario.*, method.*
                      anything that --cfg job shows

\b
Examples:
  beamrecon run scenario=reflect_block method=proposed
  beamrecon run scenario=los method=proposed sweep=noise trials=20
  beamrecon run -m sweep=sampling-ratio method=proposed,btd,knn,tps
  beamrecon run -m method.toeplitz=0.1,1 scenario=block hydra/launcher=joblib
"""
_HEADINGS = {
    "nmse": "nmse",
    "nmse_linear": "nmse_linear",
    "rmse_db": "rmse (dB)",
    "beam_loss_db": "beam loss (dB)",
    "seconds": "time (s)",
}


def run(
    overrides: Annotated[
        list[str] | None, typer.Argument(metavar="KEY=VALUE", help="Hydra overrides.")
    ] = None,
    multirun: Annotated[
        bool, typer.Option("--multirun", "-m", help="Run every combination of KEY=A,B values.")
    ] = False,
    config_dir: Annotated[
        Path | None,
        typer.Option("--config-dir", "-cd", help="A folder with more scenario/, method/, sweep/."),
    ] = None,
    cfg: Annotated[
        str | None, typer.Option("--cfg", "-c", metavar="job", help="Print the config and stop.")
    ] = None,
) -> None:
    """Simulate a scene, rebuild its map and score it."""
    from beamrecon.core.errors import require_choice
    from beamrecon.experiments import run as runs
    from beamrecon.experiments.plan import make_plan

    plan = make_plan(overrides or [], multirun, config_dir)
    if cfg is not None:
        require_choice("--cfg", cfg, ["job"])
        typer.echo(runs.resolved_config(plan), nl=False)
        return
    outcome = runs.run(plan)
    labels = plan.points[0].labels
    typer.echo(" ".join(f"{k}={v}" for k, v in labels.items() if k not in plan.swept))
    typer.echo(_score_table(outcome.summary, [key for key in labels if key in plan.swept]))
    if outcome.reused:
        typer.echo(f"Reused {outcome.reused} finished trial(s).")
    typer.echo(f"Wrote {', '.join(outcome.files)} in {plan.out}")
    for failure in outcome.failures:
        typer.echo(f"Failed: {failure}", err=True)
    if outcome.failures:
        raise typer.Exit(1)


def figures(
    out: Annotated[Path, typer.Option(help="The folder to write.")] = Path("results"),
    trials: Annotated[int, typer.Option(help="Trials for each point; 2 gives a quick look.")] = 50,
    jobs: Annotated[int, typer.Option(help="Worker processes; -1 is one for each core.")] = -1,
    redraw: Annotated[
        bool, typer.Option("--redraw", help="Only draw again, from the CSV files in the folder.")
    ] = False,
) -> None:
    """Make the paper's figures and test its claims."""
    from beamrecon.experiments.paper.figures import make_figures

    make_figures(out, trials, jobs, redraw)
    typer.echo(f"Wrote the figures, their data, README.md and claims.md in {out}")


def _score_table(summary: "pd.DataFrame", keys: list[str]) -> str:
    table = summary[list(dict.fromkeys([*keys, "trials"]))].copy()
    for name, heading in _HEADINGS.items():
        table[heading] = summary[name].map("{:.3g}".format)
        if name == "nmse" and summary["trials"].min() > 1:
            table["+/- 95%"] = (summary["nmse_high"] - summary["nmse"]).map("{:.2g}".format)
    return table.to_string(index=False)
