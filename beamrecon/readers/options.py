"""What the user can say about a survey that its file does not."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from beamrecon.core.errors import require_number
from beamrecon.readers.table.headers import Header


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read_survey`, which describes each."""

    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    sheet: str | None = None
    first_beam: int | None = None
    unit: str | None = None
    cell: str | int | None = None
    carrier: str | float | None = None
    technology: str | None = None
    receiver_height: float | None = None
    missing: Sequence[str | float] = ()
    floor_db: float | None = None
    keep_outliers: bool = False
    wants_power: bool = True  # False for a file of points, whose sheet is the one without it

    def __post_init__(self) -> None:
        for name in ("floor_db", "receiver_height"):
            if (value := getattr(self, name)) is not None:
                require_number(name, value)

    def with_carrier_apart(self) -> ReadOptions:
        """Read a carrier's column that is named as the cell's as what it is.

        That picks the carrier as the user meant, and the real cells still stay apart.
        """
        name = str(self.columns.get("cell", ""))
        if self.carrier is not None or Header.parse(name).role not in ("carrier", "technology"):
            return self
        columns = {role: given for role, given in self.columns.items() if role != "cell"}
        return replace(self, columns=columns | {"carrier": name}, carrier=self.cell, cell=None)


def as_markers(missing: Iterable[str | float] | str | float) -> list[str | float]:
    """One marker or several, as a list."""
    return (
        [*missing] if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
    )
