"""What `proposed` and `btd` share: bin, decompose, back-project."""

from abc import abstractmethod
from copy import copy
from dataclasses import dataclass
from typing import Literal

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.core.errors import InputError, require_number
from beamrecon.core.messages import Setting
from beamrecon.core.survey import Survey
from beamrecon.methods.pathwise import PathwiseEstimator
from beamrecon.methods.term_count import MOST_TERMS, choose_terms
from beamrecon.tensor import Decomposition, Iteration, PolarTensor, back_project, bin_survey


@dataclass(kw_only=True)
class PolarEstimator(PathwiseEstimator):
    """Completes the polar tensor of a survey.

    Attributes:
        terms: R, from 1 to 8, or `auto` to choose it by cross-validation.
        radii: K, the distance bins of each path.
        share_gain: Whether all paths go into one tensor, and so share G.
        noise_weighted: Whether each distance counts in inverse proportion to its power squared.
            It suits `domain=linear`, where the samples nearest the antenna otherwise decide all.
        max_iterations, tolerance: When the alternation stops.
        fitted_terms: After `fit`, the R that was used.
        fits: After `fit`, each tensor with its decomposition.
    """

    terms: int | Literal["auto"] = 2
    radii: int = 40
    share_gain: bool = True
    noise_weighted: bool = False
    max_iterations: int = 200
    tolerance: float = 1e-4

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.terms, str) and self.terms != "auto":
            raise InputError(
                Setting("terms", self.terms), " is not allowed: give auto or a whole number."
            )
        if self.terms != "auto":
            require_number("terms", self.terms, at_least=1, at_most=MOST_TERMS, whole=True)
        require_number("radii", self.radii, at_least=2, at_most=200, whole=True)
        for key in ("share_gain", "noise_weighted"):
            if not isinstance(value := getattr(self, key), bool):
                raise InputError(Setting(key, value), " is not allowed: give true or false.")
        self._iteration()

    def _iteration(self) -> Iteration:
        return Iteration(max_iterations=self.max_iterations, tolerance=self.tolerance)

    def _fit_paths(self, survey: Survey) -> None:
        self.fitted_terms = self._choose_terms(survey)
        names = list(survey.path_powers)
        groups = [names] if self.share_gain else [[name] for name in names]
        tensors = [bin_survey(survey, self._domain, self.radii, group) for group in groups]
        if self.noise_weighted:
            tensors = [tensor.noise_weighted() for tensor in tensors]
        self.fits = [(tensor, self._decompose(tensor)) for tensor in tensors]
        # Where few samples pin ρ, G ∘ ρ can overshoot every measurement by tens of dB.
        self._completed = [np.minimum(fit.tensor, np.nanmax(t.values)) for t, fit in self.fits]
        if not all(decomposition.converged for _, decomposition in self.fits):
            self.notes.append(f"The fit had not settled after {self.max_iterations} iterations.")

    def _choose_terms(self, survey: Survey) -> int:
        if self.terms != "auto":
            return self.terms
        terms = choose_terms(survey, self._domain, self._fit_and_predict)
        self.notes.append(f"Cross-validation chose {terms} term{'s' if terms > 1 else ''}.")
        return terms

    def _fit_and_predict(self, terms: int, survey: Survey, xy: Floats) -> Floats:
        """One fold of the cross-validation, on a copy that keeps the whole survey's floor."""
        candidate = copy(self)
        candidate.terms, candidate.floor_db, candidate.notes = terms, self._domain.floor_db, []
        candidate._fit(survey)
        return candidate._predict(xy)

    def _predict_paths(self, xy: Floats) -> dict[str, Floats]:
        paths: dict[str, Floats] = {}
        for completed, (tensor, _) in zip(self._completed, self.fits, strict=True):
            paths |= back_project(completed, tensor.grid, xy)
        return paths

    @abstractmethod
    def _decompose(self, tensor: PolarTensor) -> Decomposition:
        """Fit the model to the observed entries."""
