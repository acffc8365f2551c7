"""The command that maps one cell, or a whole network, from a user's own log."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from beamrecon.cli.memory import without_collecting
from beamrecon.cli.option_groups import with_options
from beamrecon.cli.outputs import (
    Classes,
    Credits,
    Extrapolated,
    Outputs,
    credited,
    draw,
    require_formats,
    save_all,
)
from beamrecon.cli.progress import progress_bar
from beamrecon.cli.spelling import as_flag
from beamrecon.cli.summary import show_forecast, show_map, show_notes
from beamrecon.cli.survey_options import Jobs, SurveyOptions
from beamrecon.core.catalogue import choices, method_class
from beamrecon.core.errors import InputError, require_jobs, require_number

if TYPE_CHECKING:
    from beamrecon.core.frame import Points
    from beamrecon.core.ledger import Ledger
    from beamrecon.core.network_survey import NetworkSurvey
    from beamrecon.core.radio_map import RadioMap
    from beamrecon.core.survey import Survey
    from beamrecon.methods.base import Estimator
    from beamrecon.planning.plan import Plan

EPILOG = """\b
Examples:
  beamrecon example demo
  beamrecon reconstruct demo/phone_log.txt --all-cells --out phone.html --report report.html
  beamrecon reconstruct demo/survey.csv --site demo/site.json --out map.npz --plot map.png
  beamrecon reconstruct demo/survey.csv --site demo/site.json --at demo/points.csv --out map.csv
  beamrecon reconstruct demo/network_log.csv --cells demo/network_cells.csv --out network.html
  beamrecon reconstruct demo/survey.csv --site demo/site.json --plan plan.json --out planned.html
"""


def _file(text: str) -> typer.models.OptionInfo:
    return typer.Option(metavar="FILE", help=text)


@with_options(SurveyOptions)
def reconstruct(
    source: SurveyOptions,
    out: Outputs,
    method: Annotated[
        str, typer.Option(help=f"One of {', '.join(choices('method'))}.")
    ] = "gridless",
    at: Annotated[Path | None, _file("Points to map, in place of a grid.")] = None,
    plan: Annotated[
        Path | None, _file("Forecast a change: the site file or the table of cells, as edited.")
    ] = None,
    resolution: Annotated[
        float | None, typer.Option(metavar="METRES", help="The width of a pixel.")
    ] = None,
    indoors: Annotated[
        bool, typer.Option("--indoors", help="Give pixels inside buildings a value too.")
    ] = False,
    threshold: Annotated[
        float | None, typer.Option(metavar="DBM", help="The power from which a place is covered.")
    ] = None,
    plot: Annotated[Path | None, _file("Also draw the map: .png, .pdf or .svg.")] = None,
    classes: Classes = False,
    extrapolated: Extrapolated = False,
    report: Annotated[
        list[Path] | None, _file("Also write a report with the findings: .html or .json.")
    ] = None,
    std_out: Annotated[
        Path | None, _file("Also write each value's standard deviation, in dB.")
    ] = None,
    site_out: Annotated[
        Path | None, _file("Also write the site as learned, or a network's table of cells.")
    ] = None,
    noise_dbm: Annotated[
        float | None,
        typer.Option(metavar="DBM", help="The noise in a network's computed SINR, a subcarrier."),
    ] = None,
    jobs: Jobs = -1,
    credit: Credits = None,
) -> None:
    """Rebuild the whole map of a cell or a network, from a drive test or a ray tracer's export."""
    from beamrecon.core.threads import sharing_cores
    from beamrecon.writers.atomic import require_safe_outputs

    with without_collecting():
        estimator = method_class(method)()
    if at and resolution is not None:
        raise InputError("Give --at or --resolution, not both.")
    if threshold is not None:
        require_number("threshold", threshold)
    require_jobs(jobs)
    if noise_dbm is not None and not source.is_network:
        raise InputError("--noise-dbm is for a network's SINR, so it needs --cells or --all-cells.")
    _require_possible(estimator, source, std_out, site_out, plot)
    maps = [*out, *filter(None, [std_out])]
    require_formats(maps, is_grid=at is None)
    others = {"--std-out": std_out, "--plot": plot, "--site-out": site_out}
    wanted = [("--out", path) for path in out] + [(f, path) for f, path in others.items() if path]
    wanted += [("--report", path) for path in _checked_reports(report)]
    require_safe_outputs(wanted, [*source.files, *filter(None, [at, plan])])

    result: RadioMap
    fitted: Any = estimator
    if source.is_network:
        from beamrecon.methods.network.estimator import NetworkEstimator, require_threshold

        require_threshold(threshold, estimator)
        network, log = NetworkEstimator(estimator, jobs, noise_dbm), source.read_network()
        require_safe_outputs(wanted, _files_read(log.ledger))
        planned = _checked_plan(plan, log, source)
        points = _checked_points(log.strongest, source, at, resolution, maps)
        with progress_bar("Fitting", "masts") as progress:
            fitted = network.fit(log, progress)
        show_notes(network.notes, source.all_notes)
        with progress_bar("Mapping", "masts") as progress:
            if points:
                result = network.map_at(points, threshold, progress)
            else:
                result = network.grid(resolution, threshold, progress, indoors)
    else:
        survey = source.read()
        require_safe_outputs(wanted, _files_read(survey.ledger))
        planned = _checked_plan(plan, survey, source)
        points = _checked_points(survey, source, at, resolution, maps)
        with sharing_cores(jobs), progress_bar("Fitting"):
            estimator.fit(survey)
        show_notes(estimator.notes)
        is_plain = all(path.suffix.lower() == ".csv" for path in out) and threshold is None
        std = estimator.gives_std and bool(std_out or plot or report or plan or not is_plain)
        with sharing_cores(jobs), progress_bar("Mapping", "points") as progress:
            if points:
                result = estimator.map_at(points, std, progress).as_radio_map()
            else:
                result = estimator.grid(resolution, std, progress, indoors).as_radio_map()
    result = credited(result, credit)
    show_map(result, threshold)
    if planned:
        with sharing_cores(jobs), progress_bar("Forecasting"):
            result = fitted.forecast(planned, result)
        show_forecast(result, threshold, source.all_notes)
    save_all(result, out, threshold)
    with progress_bar("Writing"):
        _save_others(result, std_out, site_out, source.receiver_height)
        if plot:
            draw(result, plot, classes=classes, extrapolated=extrapolated)
    if report:
        from beamrecon.report import save_reports

        with sharing_cores(jobs), progress_bar("Checking the map", "fits") as progress:
            save_reports(fitted, report, threshold, result, progress, as_flag)
    size = f"{len(result.positions):,} points"
    if result.shape:
        size = f"a grid of {result.shape[1]} x {result.shape[0]}"
    typer.echo(f"Mapped {size} with {method}. Wrote {', '.join(str(path) for _, path in wanted)}")


def _checked_plan(
    path: Path | None, survey: "Survey | NetworkSurvey", source: SurveyOptions
) -> "Plan | None":
    """What no fit could forecast is refused before the slow one."""
    if path is None:
        return None
    from beamrecon.core.survey import Survey
    from beamrecon.planning.plan import Plan
    from beamrecon.readers.plan import planned_site

    if not isinstance(survey, Survey):
        return Plan.read(path, survey, source.encoding)
    return Plan.read(source.with_flags(planned_site(path, survey)), survey)


def _checked_reports(paths: list[Path] | None) -> list[Path]:
    for path in paths or ():
        from beamrecon.report import require_report_suffix

        require_report_suffix(path)
    return paths or []


def _files_read(ledger: "Ledger | None") -> list[Path]:
    """Which files of a folder are logs shows only once they are read."""
    return [Path(own.source) for own in ledger.files or [ledger]] if ledger else []


def _require_possible(
    estimator: "Estimator",
    source: SurveyOptions,
    std_out: Path | None,
    site_out: Path | None,
    plot: Path | None,
) -> None:
    if source.is_network and std_out:
        raise InputError(
            "--std-out is for one cell. A network's .npz or .mat holds the deviations."
        )
    if source.is_network and site_out and site_out.suffix.lower() != ".csv":
        raise InputError(
            "--site-out writes a network's table of cells, so its name must end in .csv."
        )
    if std_out and not estimator.gives_std:
        raise InputError(
            f"--std-out needs --method gridless or kriging: {estimator.name} gives none."
        )
    if site_out and estimator.name != "gridless":
        raise InputError(f"--site-out needs --method gridless: {estimator.name} learns no antenna.")
    if plot:
        from beamrecon.plots.style import require_picture_suffix

        require_picture_suffix(plot)


def _checked_points(
    survey: "Survey",
    source: SurveyOptions,
    at: Path | None,
    resolution: float | None,
    maps: list[Path],
) -> "Points | None":
    """The points, or None for a grid. Sizes and formats are checked before the slow fit."""
    from beamrecon.core.limits import require_map_size
    from beamrecon.readers.points import points_as_given

    require_formats(maps, at is None, survey.frame.origin is not None)
    if at is None:
        survey.grid(resolution)
        return None
    with progress_bar(f"Reading {at.name}"):
        points = points_as_given(at, survey, source.columns, source.encoding)
    require_map_size(len(points.positions), len(survey.beams))
    return points


def _save_others(
    result: "RadioMap",
    std_out: Path | None,
    site_out: Path | None,
    receiver_height: float | None,
) -> None:
    from beamrecon.core.site import receiver_height_m
    from beamrecon.writers.cells import save_cells
    from beamrecon.writers.maps import save_std
    from beamrecon.writers.site import save_site

    if std_out:
        save_std(result, std_out)
    result = result.as_surveyed
    if site_out and (own := result.lone_cell):
        save_site(own.learned_site or own.cell.site, site_out)
    elif site_out:
        save_cells(result, site_out, receiver_height_m(receiver_height))
