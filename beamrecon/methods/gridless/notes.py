"""What the user is told of a fitted sector."""

from beamrecon.core.messages import counted
from beamrecon.methods.gridless.sector_model import SectorModel

_UNRELATED = 0.3  # the shadow correlation below which footprints are likely of another place


def warnings(model: SectorModel) -> list[str]:
    """What the site lacks or has wrong."""
    notes = model.sector.learned.warnings
    if model.sector.tracing and model.propagation.shadow_correlation < _UNRELATED:
        notes.append(
            "The footprints' shadows hardly show in the survey, so they have little weight in the "
            "map. Check that they, and the station, are of this place."
        )
    return notes


def findings(model: SectorModel) -> list[str]:
    """What was learned, or assumed."""
    notes = model.sector.learned.findings
    if len(model.walls):
        notes.append(f"Found {counted(len(model.walls), 'reflecting wall')}.")
    if tracing := model.sector.tracing:
        if model.propagation.shadow_correlation >= _UNRELATED:
            notes.append(footprint_note(model.blend.footprint_weight, "the map"))
        notes += tracing.mast.notes
    return notes


def footprint_note(weight: float, where: str) -> str:
    """Tells of the footprints' weight, which is from 0 to 1."""
    percent = round(100 * weight, -1)
    return f"Paths traced among the footprints have about {percent:.0f} % of the weight in {where}."
