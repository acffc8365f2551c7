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
}


@dataclass(kw_only=True)
class Btd(PolarEstimator):
    """Block-term decomposition of the same polar tensor, with no Toeplitz prior.

    Attributes:
        terms: R, the number of rank-(L, L, 1) terms.
        rank: L.
        ridge: The penalty on all three factors.
        smoothness: How much the curvature of ρ counts in that penalty.

    The last three default to the values tuned for the domain and the number of terms.
    """

    name = "btd"
    terms: int = 2
    rank: int | None = None
    ridge: float | None = None
    smoothness: float | None = None
    tolerance: float = 1e-3

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("method.terms", self.terms, at_least=1, at_most=8, whole=True)
        rank, ridge, smoothness = self._settings()
        require_number("method.rank", rank, at_least=1, at_most=64, whole=True)
        require_number("method.ridge", ridge, above=0)
        require_number("method.smoothness", smoothness, at_least=0, at_most=10**6)

    def _settings(self) -> tuple[int, float, float]:
        rank, ridge, smoothness = _TUNED[self.domain, self.terms > 1]
        return (
            rank if self.rank is None else self.rank,
            ridge if self.ridge is None else self.ridge,
            smoothness if self.smoothness is None else self.smoothness,
        )

    def _decompose(self, tensor: PolarTensor) -> Decomposition:
        return decompose_block_terms(tensor, self.terms, *self._settings(), self._iteration())
