"""One cell of a network: how a log names it, and where its antenna is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from beamrecon.core.errors import InputError
from beamrecon.core.messages import Setting, listing
from beamrecon.core.site import Site


@dataclass(frozen=True)
class Cell:
    """One row of a table of cells.

    Args:
        id: The PCI or cell id, as the log gives it. A distant mast may use it again.
        site: Its antenna's position, height, azimuth, tilt and beams, as far as they are known.
        mast: The name of the mast that carries it, if it has one.
        carrier: Its channel number or frequency, as the log gives it.
        located: Whether the position in `site` was estimated from the log.

    >>> Cell(101, Site(lat=48.1, lon=11.6, azimuth_deg=120), mast="Town hall").label
    '101 (Town hall)'
    """

    id: str
    site: Site = field(default_factory=Site)
    mast: str | None = None
    carrier: str | None = None
    located: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "id", str(self.id))
        if self.carrier is not None:
            object.__setattr__(self, "carrier", str(self.carrier))

    @property
    def label(self) -> str:
        """What tells it from any other cell of its network, for the user."""
        details = filter(None, [self.mast, self.carrier and f"carrier {self.carrier}"])
        return f"{self.id} ({text})" if (text := ", ".join(details)) else self.id


def place_of(wanted: Cell | str | int, cells: Sequence[Cell]) -> int:
    """Where a cell is among `cells`. It may be given by its label, or by an id that is its own."""
    name = wanted.label if isinstance(wanted, Cell) else str(wanted)
    places = [n for n, cell in enumerate(cells) if cell.label == name]
    places = places or [n for n, cell in enumerate(cells) if cell.id == name]
    if len(places) == 1:
        return places[0]
    problem = "names several cells" if places else "is no cell of this network"
    labels = [cells[n].label for n in places or range(len(cells))]
    raise InputError(Setting("cell", name), f" {problem}. Choose from {listing(labels)}.")
