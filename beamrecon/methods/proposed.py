"""The paper's method."""

from dataclasses import dataclass, replace

from beamrecon.core.errors import InputError, require_choice, require_number
from beamrecon.core.messages import Setting
from beamrecon.core.survey import DIRECT_PATH_NAMES, Survey
from beamrecon.methods.polar import PolarEstimator
from beamrecon.tensor import (
    Decomposition,
    Iteration,
    PolarTensor,
    decompose_hard,
    decompose_soft,
    decompose_symmetric,
)

_DIRECT_CONDITIONS = 2  # line of sight, or none


@dataclass(kw_only=True)
class Proposed(PolarEstimator):
    """Toeplitz-structured matrix-vector decomposition of the polar tensor (Sun, Chen and Yu).

    It needs the station's position, boresight and beam angles.

    Args:
        problem: `soft` is P′, `symmetric` is P″ and `hard` is P‴. `auto` is P‴ for one term and
            P′ for more.
        terms: R, for P′: from 1 to 8, or `auto` to choose it by cross-validation. A separated
            direct path uses at most two.
        toeplitz, symmetry, ridge: The penalties on G, relative to its mean data weight.
            `toeplitz` defaults to its tuned value: 0.3 for P′, whose shadows break the
            structure, and 30 for P″.
        smoothness: The penalty of P′ on the curvature of ρ, relative to its mean data weight.
        solver: `fast`, or the paper's `literal` proximal gradient and interior point, which
            `domain=log` does not have.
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

    >>> from beamrecon import Scene, score, simulate, true_map
    >>> scene = Scene(beams=12, elements=4)
    >>> model = Proposed(problem="hard", radii=10, floor_db=scene.floor_db).fit(simulate(scene))
    >>> score(true_map(scene), model.predict(scene.cells), scene.floor_db)["nmse"] < 0.01
    True
    """

    name = "proposed"
    problem: str = "auto"
    toeplitz: float | None = None
    symmetry: float = 30.0
    ridge: float = 1e-3
    smoothness: float = 0.1
    solver: str = "fast"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("problem", self.problem, ("auto", "soft", "symmetric", "hard"))
        if (self.solver, self.domain) == ("literal", "log"):
            raise InputError(
                Setting("solver", "literal"),
                " cannot fit the log domain. Use ",
                Setting("solver", "fast"),
                ", or another domain.",
            )
        for key in ("toeplitz", "symmetry", "ridge", "smoothness"):
            value = self.toeplitz_weight if key == "toeplitz" else getattr(self, key)
            require_number(key, value, at_least=0, at_most=10**6)

    @property
    def toeplitz_weight(self) -> float:
        """`toeplitz`, or else its default for the problem."""
        tuned = 30.0 if self.problem == "symmetric" else 0.3
        return tuned if self.toeplitz is None else self.toeplitz

    def _iteration(self) -> Iteration:
        return replace(super()._iteration(), solver=self.solver)

    def _choose_terms(self, survey: Survey) -> int:
        return 1 if self.problem in ("hard", "symmetric") else super()._choose_terms(survey)

    def _decompose(self, tensor: PolarTensor) -> Decomposition:
        iteration, most = self._iteration(), self.fitted_terms
        if self.problem == "hard" or (self.problem == "auto" and most == 1):
            return decompose_hard(tensor, iteration)
        if self.problem == "symmetric":
            return decompose_symmetric(tensor, self.toeplitz_weight, self.symmetry, iteration)
        terms = [
            min(most, _DIRECT_CONDITIONS) if path.lower() in DIRECT_PATH_NAMES else most
            for path in tensor.grid.sources
        ]
        return decompose_soft(
            tensor, terms, self.toeplitz_weight, self.ridge, self.smoothness, iteration
        )
