"""The `beamrecon` command. Commands import what they need when they run, so --help is quick."""

import signal
import sys
from threading import Timer
from typing import Annotated, NoReturn

import typer

import beamrecon
from beamrecon.cli import experiments, export, inspect, reconstruct, surveys
from beamrecon.cli.memory import tune_for_one_command
from beamrecon.cli.spelling import with_flags
from beamrecon.core.errors import BeamreconError

app = typer.Typer(
    help="Rebuild a MIMO beam map from a few measured locations.",
    epilog=f"""\b
Examples:
  beamrecon inspect drive.csv
  beamrecon reconstruct drive.csv --all-cells --out map.html
  beamrecon reconstruct survey.csv --site site.json --out map.npz --plot map.png
  beamrecon run scenario=reflect_block method=proposed

{experiments.CHOICES}""",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command(epilog=inspect.EPILOG)(inspect.inspect)
app.command(epilog=reconstruct.EPILOG)(reconstruct.reconstruct)
app.command()(surveys.compare)
app.command()(surveys.plot)
app.command(epilog=export.EPILOG)(export.export)
app.command()(surveys.example)
app.command(cls=experiments.RunCommand, epilog=experiments.RUN_EPILOG)(experiments.run)
app.command()(experiments.figures)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"beamrecon {beamrecon.__version__}")
        raise typer.Exit


@app.callback()
def _program_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, help="Show the version and exit."),
    ] = False,
    shell_completion: experiments.ShellCompletion = None,
) -> None:
    """Each of these acts as it is parsed, and ends the program."""


def main() -> None:
    """Run the command line, and report what the user can mend without a traceback."""
    tune_for_one_command()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # for a terminal without Unicode
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    try:
        app(prog_name="beamrecon")
    except (BeamreconError, OSError, MemoryError) as error:
        sys.exit(f"Error: {_reason(error)}")


def _reason(error: Exception) -> str:
    if isinstance(error, BeamreconError):
        return with_flags(error.message)
    return "Out of memory." if isinstance(error, MemoryError) else str(error)


def _interrupt(*_: object) -> NoReturn:
    """Some libraries swallow a Ctrl-C that lands in their import, so it is repeated until exit."""
    again = Timer(3, signal.raise_signal, [signal.SIGINT])
    again.daemon = True
    again.start()
    raise KeyboardInterrupt
