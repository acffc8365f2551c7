"""How far a map's points lie from what was measured."""

import numpy as np
from scipy.spatial import KDTree

from beamrecon.arrays import Floats
from beamrecon.survey import Survey

_FAR = 0.5  # of the survey's diameter


def extrapolation_warning(survey: Survey, positions: Floats) -> str | None:
    """A sentence if some (m, 2) positions lie far outside the survey."""
    reach = _FAR * 2 * np.linalg.norm(survey.xy - survey.xy.mean(axis=0), axis=1).max()
    gaps = KDTree(survey.xy).query(survey.frame.to_metres(positions))[0]
    if not (far := int((gaps > reach).sum())):
        return None
    return (
        f"{far:,} of {len(positions):,} points lie far outside the survey, up to "
        f"{gaps.max():,.0f} m from any measurement. Their values are extrapolated."
    )
