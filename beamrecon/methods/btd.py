"""The paper's third baseline."""

from dataclasses import dataclass

from beamrecon.core.errors import require_number
from beamrecon.methods.polar import PolarEstimator
from beamrecon.tensor import Decomposition, PolarTensor, decompose_block_terms

# Rank, ridge and smoothness, by domain and by whether there are several terms.
_TUNED = {
    ("level", False): (32, 0.003, 1000.0),
    ("level", True): (24, 0.01, 3000.0),
    ("linear", False): (32, 0.001, 3.0),
    ("linear", True): (24, 0.001, 3.0),
    ("log", False): (46, 1.0, 0.1),
    ("log", True): (16, 2.0, 3.0),
}


@dataclass(kw_only=True)
class Btd(PolarEstimator):
    """Block-term decomposition of the same polar tensor, with no Toeplitz prior.

    Attributes:
        terms: R, the number of rank-(L, L, 1) terms, or `auto` to choose it by cross-validation.
        rank: L.
        ridge: The penalty on all three factors; in `domain=log`, on the two of G.
        smoothness: How much the curvature of ρ counts in that penalty; in `domain=log`, relative
            to its mean data weight.

    The last three default to the values tuned for the domain and the number of terms.
    """

    name = "btd"
    rank: int | None = None
    ridge: float | None = None
    smoothness: float | None = None
    tolerance: float = 1e-3

    def __post_init__(self) -> None:
        super().__post_init__()
        rank, ridge, smoothness = self._settings(terms=1)  # any tuned value would pass
        require_number("rank", rank, at_least=1, at_most=64, whole=True)
        require_number("ridge", ridge, above=0)
        require_number("smoothness", smoothness, at_least=0, at_most=10**6)

    def _settings(self, terms: int) -> tuple[int, float, float]:
        rank, ridge, smoothness = _TUNED[self.domain, terms > 1]
        return (
            rank if self.rank is None else self.rank,
            ridge if self.ridge is None else self.ridge,
            smoothness if self.smoothness is None else self.smoothness,
        )

    def _decompose(self, tensor: PolarTensor) -> Decomposition:
        terms = self.fitted_terms
        return decompose_block_terms(tensor, terms, *self._settings(terms), self._iteration())
