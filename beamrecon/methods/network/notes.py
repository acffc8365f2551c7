"""Telling the user what `Gridless` made of a network's masts and footprints."""

from collections.abc import Sequence
from statistics import fmean

from beamrecon.core.cell import MOST_CELLS_NAMED
from beamrecon.core.messages import Message, Setting, counted, listing
from beamrecon.methods.gridless.mast import FEWEST_LOCATIONS
from beamrecon.methods.gridless.notes import footprint_note, warnings
from beamrecon.methods.network.mast_fit import MastFit


def gridless_notes(masts: Sequence[MastFit], has_footprints: bool) -> list[str]:
    """Which cells were only kriged, the footprints' weight, and what is wrong with any cell."""
    unplaced, sparse, of_cells, weights = list[str](), list[str](), list[str](), list[float]()
    for mast in masts:
        for cell, model in zip(mast.cells, mast.models, strict=True):
            sectors = getattr(model, "sectors", None)  # a subclass may fit in a way of its own
            if sectors == []:
                (unplaced if model.survey.station is None else sparse).append(cell.label)
            for fitted in sectors or ():
                if tracing := fitted.sector.tracing:
                    weights.append(fitted.blend.footprint_weight)
                    name = f"The mast of cell {mast.cells[0].label}: "
                    of_cells += [Message(name, n) for n in tracing.mast.notes if not tracing.place]
                of_cells += [Message(f"Cell {cell.label}: ", note) for note in warnings(fitted)]
    notes: list[str] = []
    if unplaced:
        notes.append(
            Message(
                f"Kriged for lack of a mast's position: {_named(unplaced)}. A cell table that "
                "gives it makes a better map: pass ",
                Setting("cells"),
                ".",
            )
        )
    if sparse:
        notes.append(
            f"Kriged for being heard at under {FEWEST_LOCATIONS} locations: {_named(sparse)}."
        )
    if weights:
        notes.append(footprint_note(fmean(weights), f"the map of {counted(len(weights), 'cell')}"))
    elif has_footprints:
        notes.append("No cell was traced among the footprints, so they do not affect the powers.")
    return notes + of_cells


def _named(labels: list[str]) -> str:
    return f"cell{'s' if len(labels) > 1 else ''} {listing(labels, MOST_CELLS_NAMED)}"
