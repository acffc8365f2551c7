"""The options that say how to read a survey and its site, shared by `reconstruct` and `compare`."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from beamrecon.errors import InputError

if TYPE_CHECKING:
    from beamrecon.site import Site
    from beamrecon.survey import Survey

_SITE_FLAGS = ("x", "y", "lat", "lon", "height", "boresight_deg", "azimuth_deg")


def _option(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


@dataclass(frozen=True)
class SurveyOptions:
    """Each field is one argument or option."""

    survey: Annotated[
        Path, typer.Argument(metavar="SURVEY", help="A text table, workbook, .mat or .npz file.")
    ]
    site: Annotated[Path | None, _option("The station, as JSON or YAML.", metavar="FILE")] = None
    x: Annotated[float | None, _option("The station's x in metres.", "--x")] = None
    y: Annotated[float | None, _option("The station's y in metres.", "--y")] = None
    lat: Annotated[float | None, _option("The station's latitude.")] = None
    lon: Annotated[float | None, _option("The station's longitude.")] = None
    height: Annotated[float | None, _option("Its height above the receiver in metres.")] = None
    boresight_deg: Annotated[float | None, _option("Counter-clockwise from +x (east).")] = None
    azimuth_deg: Annotated[float | None, _option("Or clockwise from north.")] = None
    beam_angles_deg: Annotated[
        str | None, _option("Counter-clockwise from the boresight.", metavar="A,B,...")
    ] = None
    unit: Annotated[str | None, _option("Of the powers: dB, dBm, dBW, mW, W or linear.")] = None
    cell: Annotated[str | None, _option("The cell to keep, if the file holds several.")] = None
    column: Annotated[
        list[str] | None,
        _option(
            "Name the column of x, y, lat, lon, beam, power, cell or path.", metavar="ROLE=NAME"
        ),
    ] = None
    first_beam: Annotated[int | None, _option("The number of the site's first beam.")] = None
    sheet: Annotated[str | None, _option("The workbook's sheet.")] = None
    strongest_only: Annotated[
        bool | None,
        _option(
            "Whether a missing beam is weaker than those reported. By default the gaps decide.",
            "--strongest-only/--no-strongest-only",
        ),
    ] = None

    @property
    def files(self) -> list[Path]:
        """The inputs, which no output may replace."""
        return [path for path in (self.survey, self.site) if path]

    def read(self) -> "Survey":
        """Read the survey, and say what it holds."""
        from beamrecon.io.surveys import read_survey

        if wrong := [text for text in self.column or [] if "=" not in text]:
            raise InputError(f"--column {wrong[0]} must be ROLE=NAME, such as power=RSRP.")
        survey = read_survey(
            self.survey,
            self._site(),
            unit=self.unit,
            cell=self.cell,
            columns=dict(text.split("=", 1) for text in self.column or []),
            first_beam=self.first_beam,
            sheet=self.sheet,
            strongest_only=self.strongest_only,
        )
        paths = f", paths {', '.join(survey.paths)}" if survey.paths else ""
        typer.echo(
            f"Read {len(survey):,} locations and {len(survey.beams)} beams ({survey.beams[0]} to "
            f"{survey.beams[-1]}) in {survey.unit}{paths}."
        )
        for note in survey.notes:
            typer.echo(f"Note: {note}")
        return survey

    def _site(self) -> "Site":
        """The site file, with flags in place of its values."""
        from beamrecon.io.sites import read_site
        from beamrecon.site import Site

        flags = {key: value for key in _SITE_FLAGS if (value := getattr(self, key)) is not None}
        if flags.keys() & {"boresight_deg", "azimuth_deg"}:
            flags = {"boresight_deg": None, "azimuth_deg": None} | flags
        if self.beam_angles_deg is not None:
            flags["beam_angles_deg"] = self.beam_angles_deg.strip("[] ").replace(",", " ").split()
        return replace(read_site(self.site) if self.site else Site(), **flags)


def with_survey_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give Typer the fields of `SurveyOptions` in place of a command's first parameter."""
    shared = inspect.signature(SurveyOptions).parameters
    own = list(inspect.signature(command).parameters.values())[1:]
    survey, *reading = shared.values()
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (survey, *own, *reading)]

    @wraps(command)
    def with_options(**values: Any) -> None:
        command(SurveyOptions(**{name: values.pop(name) for name in shared}), **values)

    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {p.name: p.annotation for p in parameters}
    return with_options
