"""The paper's stages between a survey and a map: bin, decompose, back-project."""

from beamrecon.tensor.back_projection import back_project
from beamrecon.tensor.binning import PolarGrid, PolarTensor, bin_survey
from beamrecon.tensor.block_term import decompose_block_terms
from beamrecon.tensor.decomposition import Decomposition, Iteration
from beamrecon.tensor.toeplitz import decompose_hard, decompose_soft, decompose_symmetric

__all__ = [
    "Decomposition",
    "Iteration",
    "PolarGrid",
    "PolarTensor",
    "back_project",
    "bin_survey",
    "decompose_block_terms",
    "decompose_hard",
    "decompose_soft",
    "decompose_symmetric",
]
