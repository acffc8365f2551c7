"""Telling the user what was made of a network's masts, its footprints and its SINR."""

from collections.abc import Sequence
from statistics import fmean, median

from beamrecon.core.cell import MOST_CELLS_NAMED, Cell
from beamrecon.core.messages import Message, Setting, counted, listing
from beamrecon.core.radio_map import COMPUTED, MEASURED
from beamrecon.methods.gridless.mast import FEWEST_LOCATIONS
from beamrecon.methods.gridless.notes import footprint_note
from beamrecon.methods.network.mast_fit import MastFit
from beamrecon.methods.network.noise import bandwidth_hz


def gridless_notes(masts: Sequence[MastFit], has_footprints: bool) -> list[str]:
    """Which cells were only kriged, the footprints' weight, and what is wrong with any cell."""
    sparse, of_cells, weights = list[str](), list[str](), list[float]()
    for mast in masts:
        for cell, model in zip(mast.cells, mast.models, strict=True):
            # A subclass may fit in a way of its own.
            if getattr(model, "placement", True) is None:
                sparse.append(cell.label)
            for fitted in getattr(model, "sectors", ()):
                if tracing := fitted.sector.tracing:
                    weights.append(fitted.blend.footprint_weight)
                    name = f"The mast of cell {mast.cells[0].label}: "
                    of_cells += [Message(name, n) for n in tracing.mast.notes if not tracing.place]
            of_cells += [Message(f"Cell {cell.label}: ", n) for n in getattr(model, "warnings", ())]
    notes: list[str] = []
    if sparse:
        notes.append(
            f"Kriged for being heard at under {FEWEST_LOCATIONS} locations: {_named(sparse)}."
        )
    if weights:
        notes.append(footprint_note(fmean(weights), f"the map of {counted(len(weights), 'cell')}"))
    elif has_footprints:
        notes.append("No cell was traced among the footprints, so they do not affect the powers.")
    return notes + of_cells


def mast_notes(cells: Sequence[Cell]) -> list[str]:
    """How many of the masts that no table places were estimated."""
    unlisted = [cell for cell in cells if not cell.site.states_position]
    if not unlisted:
        return []
    regions = [cell.site.position_region for cell in unlisted if cell.site.position_region]
    found = f"The log cannot place the mast of {_named([cell.label for cell in unlisted])}"
    if regions:
        found = (
            f"Estimated the masts of {len(regions):,} of {counted(len(unlisted), 'cell')}, "
            f"typically to within {median(own.major_m for own in regions):,.0f} m"
        )
    advice = "A cell table that gives them makes a better map: pass "
    return [Message(f"{found}. {advice}", Setting("cells"), ".")]


def sinr_note(source: str | None, cells: Sequence[Cell], unit: str, noise_dbm: float | None) -> str:
    """Where the SINR comes from, or why there is none."""
    if source == MEASURED:
        unused = "" if noise_dbm is None else " So the given noise is not used."
        return f"The SINR is a map of what the log measured.{unused}"
    if source != COMPUTED:
        heard = "only one cell" if len(cells) == 1 else "only one cell at a time"
        return f"The SINR is left empty: the log has none, and has {heard} to compute it from."
    widths = listing([f"{hz / 1e3:g}" for hz in sorted({bandwidth_hz(cell) for cell in cells})])
    noise = f"thermal noise in {widths} kHz" if unit in ("dBm", "dBW") else "no noise"
    if noise_dbm is not None:
        return f"The SINR is computed from the cells, with a noise of {noise_dbm:g} dBm."
    return Message(
        f"The SINR is computed from the cells, with {noise}. ",
        Setting("noise_dbm"),
        " sets another.",
    )


def _named(labels: list[str]) -> str:
    return f"cell{'s' if len(labels) > 1 else ''} {listing(labels, MOST_CELLS_NAMED)}"
