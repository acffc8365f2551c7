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
    """Block-term decomposition of the same polar tensor as `Proposed`'s, with no Toeplitz prior.

    It needs the station's position, boresight and beam angles. `rank`, `ridge` and `smoothness`
    default to the values tuned for the domain and the number of terms.

    Args:
        terms: R, the number of rank-(L, L, 1) terms, from 1 to 8, or `auto` to choose it by
            cross-validation.
        rank: L.
        ridge: The penalty on all three factors; in `domain=log`, on the two of G.
        smoothness: How much the curvature of ρ counts in that penalty; in `domain=log`, relative
            to its mean data weight.
        domain: `level` fits G ∘ ρ to max(dB − floor, 0), `linear` fits it to linear power, and
            `log` fits 10 log₁₀(G ∘ ρ) to dB.
        floor_db: Where the map stops. By default, just below the weakest measurement.
        radii: K, the distance bins of each path.
        share_gain: Whether all paths go into one tensor, and so share G.
        noise_weighted: Whether each distance counts in inverse proportion to its power squared,
            which suits `domain=linear`.
        max_iterations: Stop after so many, with a note.
        tolerance: Stop once an iteration lowers the objective by less than this share of it.

    Attributes:
        fitted_terms: After `fit`, the R that was used.
        fits: After `fit`, each `PolarTensor` with its `Decomposition`.

    Raises:
        InputError: If a setting is not allowed.

    >>> from beamrecon import Scene, simulate
    >>> model = Btd(terms=1, rank=4, radii=10).fit(simulate(Scene(beams=12, elements=4)))
    >>> model.predict([[20, 5]]).shape
    (1, 12)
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
