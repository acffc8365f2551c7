"""Commands for engineers with a survey of their own."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from beamrecon.cli.option_groups import with_options
from beamrecon.cli.spelling import with_flags
from beamrecon.cli.survey_options import SurveyOptions
from beamrecon.core.catalogue import choices, method_class
from beamrecon.core.errors import BeamreconError, InputError

_EXAMPLE_FILES = (
    "survey.csv",
    "site.json",
    "points.csv",
    "buildings.geojson",
    "README.md",
    "LICENSE-APACHE",
)
_METHODS = ", ".join(choices("method"))
RECONSTRUCT_EPILOG = """\b
Examples:
  beamrecon example demo
  beamrecon reconstruct demo/survey.csv --site demo/site.json --out map.npz --plot map.png
  beamrecon reconstruct demo/survey.csv --site demo/site.json --at demo/points.csv --out map.csv
"""


@with_options(SurveyOptions)
def reconstruct(
    source: SurveyOptions,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The map: .csv, .npz or .mat.")],
    method: Annotated[str, typer.Option(help=f"One of {_METHODS}.")] = "gridless",
    at: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Points to map, in place of a grid.")
    ] = None,
    resolution: Annotated[
        float | None, typer.Option(metavar="METRES", help="The grid's cell size.")
    ] = None,
    indoors: Annotated[
        bool, typer.Option("--indoors", help="Give the grid's cells inside buildings a value too.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw the map: .png, .pdf or .svg.")
    ] = None,
    std_out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write each value's standard deviation, in dB."),
    ] = None,
    site_out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write the site as learned, for a later survey."),
    ] = None,
) -> None:
    """Rebuild the whole beam map from a drive test or a ray tracer's export."""
    from beamrecon.core.limits import require_map_size
    from beamrecon.readers.points import points_as_given
    from beamrecon.writers.atomic import require_safe_outputs
    from beamrecon.writers.maps import require_map_suffix, save_map, save_std

    estimator = method_class(method)()
    if at and resolution is not None:
        raise InputError("Give --at or --resolution, not both.")
    if std_out and not estimator.gives_std:
        raise InputError(f"--std-out needs --method gridless or kriging: {method} gives none.")
    if site_out and method != "gridless":
        raise InputError(f"--site-out needs --method gridless: {method} learns no antenna.")
    for path in filter(None, (out, std_out)):
        require_map_suffix(path)
    if plot:
        from beamrecon.plots.style import require_picture_suffix

        require_picture_suffix(plot)
    outputs = {"--out": out, "--std-out": std_out, "--plot": plot, "--site-out": site_out}
    wanted = {flag: path for flag, path in outputs.items() if path}
    require_safe_outputs(wanted, [*source.files, *filter(None, [at])])

    survey = source.read()
    # Sizes are checked before the fit, which is the slow part.
    if at:
        points = points_as_given(at, survey, source.columns, source.encoding)
        require_map_size(len(points.positions), len(survey.beams))
    else:
        survey.grid(resolution)
    estimator.fit(survey)
    for note in estimator.notes:
        typer.echo(f"Note: {with_flags(note)}")

    std = estimator.gives_std and bool(std_out or plot or out.suffix.lower() != ".csv")
    with _progress_bar("point") as progress:
        if at:
            beam_map = estimator.map_at(points, std, progress)
        else:
            beam_map = estimator.grid(resolution, std, progress, indoors)
    if far := int(beam_map.extrapolated.sum() if beam_map.extrapolated is not None else 0):
        typer.echo(
            f"Note: {far:,} of {len(beam_map.positions):,} points lie far outside the survey or "
            "deep in its holes. They are marked as extrapolated."
        )
    save_map(beam_map, out)
    if std_out:
        save_std(beam_map, std_out)
    if site_out:
        from beamrecon.writers.site import save_site

        save_site(beam_map.learned_site or survey.site, site_out)
    if plot:
        from beamrecon.plots.beam_map import plot_map
        from beamrecon.plots.style import save_figure

        save_figure(plot_map(beam_map), plot)
    size = f"{len(beam_map.positions):,} points"
    if beam_map.shape:
        size = f"a grid of {beam_map.shape[1]} x {beam_map.shape[0]}"
    typer.echo(f"Mapped {size} with {method}. Wrote {', '.join(map(str, wanted.values()))}")


@with_options(SurveyOptions)
def compare(
    source: SurveyOptions,
    method: Annotated[
        list[str] | None, typer.Option(help=f"Only these of {_METHODS}; repeat or use commas.")
    ] = None,
    folds: Annotated[int, typer.Option(help="How many parts are held out in turn.")] = 5,
) -> None:
    """Rank the methods on your survey, by cross-validation over spatial blocks."""
    from beamrecon.evaluation import cross_validation
    from beamrecon.methods.missing import reports_strongest

    names = [name.strip() for text in method or [] for name in text.split(",")]
    methods = {name: method_class(name)() for name in names or choices("method")}
    survey = source.read()
    with _progress_bar("fit") as progress:
        table = cross_validation.compare(survey, methods, folds, progress)
    ranked = table[table["problem"] == ""]
    if ranked.empty:
        raise BeamreconError(table["problem"][0])
    typer.echo(
        f"Error on held-out blocks as wide as the map's gaps, in {folds} folds, noise included."
    )
    headings = {"method": "method", "rmse_db": "RMSE (dB)", "beam_loss_db": "beam loss (dB)"}
    headings["inside_90"] = "inside 90 % interval"
    if len(survey.beams) == 1:
        del headings["beam_loss_db"]
    shown = ranked[list(headings)].rename(columns=headings)
    shares = {headings["inside_90"]: lambda share: f"{100 * share:.0f} %"}
    typer.echo(
        shown.to_string(index=False, float_format="{:.2f}".format, formatters=shares, na_rep="n/a")
    )
    if reports_strongest(survey):
        typer.echo("Only the strongest beams were reported, so the beam loss is a lower bound.")
    methods_by_note: dict[str, list[str]] = {}
    for name, notes in zip(ranked["method"], ranked["notes"], strict=True):
        for note in notes:
            methods_by_note.setdefault(with_flags(note), []).append(name)
    for note, names in methods_by_note.items():
        typer.echo(f"Note ({', '.join(names)}): {note}")
    for skipped in table[table["problem"] != ""].itertuples():
        typer.echo(f"Skipped {skipped.method}: {with_flags(skipped.problem)}")


def plot(
    saved: Annotated[Path, typer.Argument(metavar="MAP", help="A saved .npz or .mat map.")],
    beam: Annotated[int | None, typer.Option(help="Draw this beam, not the best one.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The picture; by default beside the map.")
    ] = None,
) -> None:
    """Draw a saved map."""
    from beamrecon.plots.beam_map import plot_map
    from beamrecon.plots.style import save_figure
    from beamrecon.readers.saved_map import load_map
    from beamrecon.writers.atomic import require_safe_outputs

    beam_map = load_map(saved)
    # A simulated run has a map.png of its own, which is another picture.
    best = "" if beam_map.truth_db is None else "_best_beam"
    out = out or saved.with_name(f"{saved.stem}{best if beam is None else f'_beam_{beam}'}.png")
    require_safe_outputs({"--out": out}, [saved])
    save_figure(plot_map(beam_map, beam), out)
    typer.echo(f"Wrote {out}")


def example(
    folder: Annotated[Path, typer.Argument(help="Where to put it.")] = Path("demo"),
) -> None:
    """Copy a small example survey, with its site file and footprints, into a folder."""
    from beamrecon.writers.atomic import write_text

    texts = {
        folder / name: (files("beamrecon.examples") / name).read_text(encoding="utf-8")
        for name in _EXAMPLE_FILES
    }
    for path, text in texts.items():
        if path.exists() and path.read_text(encoding="utf-8", errors="replace") != text:
            raise InputError(f"{path} exists already. Choose another folder.")
    for path, text in texts.items():
        write_text(path, text)
    typer.echo(
        f"Wrote the example in {folder}. Try:\n  beamrecon reconstruct {folder / 'survey.csv'} "
        f"--site {folder / 'site.json'} --buildings {folder / 'buildings.geojson'} "
        "--out map.npz --plot map.png"
    )


@contextmanager
def _progress_bar(unit: str) -> Iterator[Callable[[int, int], None]]:
    """A progress callback that draws a bar, on a terminal only."""
    from tqdm import tqdm

    with tqdm(unit=unit, leave=False, disable=None) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show
