"""How far a map's points lie from what was measured."""

import numpy as np
from scipy.spatial import KDTree

from beamrecon.core.beam_map import BeamMap

_FAR = 0.5  # of the survey's diameter


def extrapolation_warning(beam_map: BeamMap) -> str | None:
    """A sentence if some of a map's points lie far outside the survey."""
    positions, samples = (
        beam_map.frame.to_metres(p) for p in (beam_map.positions, beam_map.samples)
    )
    diameter = 2 * np.linalg.norm(samples - samples.mean(axis=0), axis=1).max()
    gaps = KDTree(samples).query(positions)[0]
    if not (far := int((gaps > _FAR * diameter).sum())):
        return None
    return (
        f"{far:,} of {len(positions):,} points lie far outside the survey, up to "
        f"{gaps.max():,.0f} m from any measurement. Their values are extrapolated."
    )
