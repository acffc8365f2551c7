"""What the decompositions of X ≈ Σᵣ Gᵣ ∘ ρᵣ share: their data, their loop and their result."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import csr_array

from beamrecon.core.arrays import Bools, Floats, Ints
from beamrecon.core.errors import require_choice, require_number
from beamrecon.tensor.binning import PolarTensor


@dataclass(frozen=True)
class Iteration:
    """How a decomposition iterates, and when it stops.

    Args:
        solver: `fast`, or `literal` for the paper's proximal gradient and interior point. Block
            terms and `domain=log` have only one solver each.
        max_iterations: Stop after so many, unsettled.
        tolerance: Stop once an iteration lowers the objective by less than this share of it.
        gradient_steps: The most steps in each update of G by the literal solver.
        target: Stop once the objective is this low.

    Raises:
        InputError: If `solver` is unknown, or `max_iterations` or `tolerance` is out of range.

    Example:
        >>> objectives = iter([8.0, 4.0, 3.9, 1.0])
        >>> history, settled = Iteration(tolerance=0.05).run(lambda: next(objectives))
        >>> history.tolist(), settled
        ([8.0, 4.0, 3.9], True)
    """

    solver: str = "fast"
    max_iterations: int = 200
    tolerance: float = 1e-4
    gradient_steps: int = 10_000
    target: float = 0.0

    def __post_init__(self) -> None:
        require_choice("solver", self.solver, ("fast", "literal"))
        require_number("max_iterations", self.max_iterations, at_least=1, whole=True)
        require_number("tolerance", self.tolerance, at_least=0)

    def run(self, step: Callable[[], float]) -> tuple[Floats, bool]:
        """Repeat a step until one of the rules says to stop.

        Args:
            step: Does one iteration, and returns the objective.

        Returns:
            The objective after each iteration, and whether it settled within `max_iterations`.

        >>> objectives = iter([8.0, 4.0, 2.0])
        >>> Iteration(max_iterations=2).run(lambda: next(objectives))
        (array([8., 4.]), False)
        """
        history = [step()]
        while history[-1] > self.target:
            if len(history) == self.max_iterations:
                return np.array(history), False
            history.append(step())
            if history[-2] - history[-1] <= self.tolerance * history[-2]:
                break
        return np.array(history), True


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A fitted model X ≈ Σᵣ Gᵣ ∘ ρᵣ, and how the fit went.

    Args:
        gains: (N, N, R) each Gᵣ. In dB for `domain=log`.
        profiles: (paths × K, R) each ρᵣ. In dB for `domain=log`.
        objective: Its value after each iteration, as a share of ‖W ∗ X‖².
        converged: Whether the fit settled before it ran out of iterations.

    Example:
        >>> gains, profiles = np.eye(2)[..., None], np.array([[0.75], [0.25]])
        >>> Decomposition(gains, profiles, np.zeros(1), True).tensor[0].tolist()
        [[0.75, 0.25], [0.0, 0.0]]
    """

    gains: Floats
    profiles: Floats
    objective: Floats
    converged: bool

    @property
    def tensor(self) -> Floats:
        """(N, N, paths × K) the completed tensor."""
        flat = self.gains.reshape(-1, self.gains.shape[2]) @ self.profiles.T
        return flat.reshape(*self.gains.shape[:2], -1)


@dataclass(frozen=True, eq=False)
class Quadratic:
    """Σₙ vₙᵀ Aₙ vₙ − 2 bₙᵀ vₙ over the rows of an (n, R) factor."""

    gram: Floats  # (n, R, R)
    moment: Floats  # (n, R)

    def times(self, factor: Floats) -> Floats:
        """(n, R) each Aₙ vₙ."""
        return np.einsum("nrs,ns->nr", self.gram, factor)

    def added_to(self, matrix: Floats) -> Floats:
        """An (nR, nR) matrix over the flattened factor, plus the block diagonal of the Aₙ."""
        count, terms = self.moment.shape
        total, row = matrix.copy(), np.arange(count)
        total.reshape(count, terms, count, terms)[row, :, row] += self.gram
        return total

    def __call__(self, factor: Floats) -> float:
        return float(np.vdot(self.times(factor) - 2 * self.moment, factor))


class Observations:
    """The observed entries as the paper's (N², K) unfolding, sparse and scaled to unit energy.

    A distance without samples leaves ρ undetermined there, so only the sampled distances are
    unknowns, and `fill` interpolates the rest. The tensor's `ring_weights` weigh the misfit.
    """

    def __init__(self, tensor: PolarTensor) -> None:
        self.size = len(tensor.values)
        values = tensor.values.reshape(self.size**2, -1)
        entry, ring = np.divmod(np.flatnonzero(~np.isnan(values)), values.shape[1])
        known = values[entry, ring]
        weights = np.ones(len(ring)) if tensor.ring_weights is None else tensor.ring_weights[ring]
        self.scale = float(np.sqrt(weights @ known**2)) or 1.0
        self.energy = float(known.any())
        self.sampled = sampled = np.bincount(ring, minlength=values.shape[1]) > 0
        shape = self.size**2, int(sampled.sum())
        where = np.cumsum(sampled)[ring] - 1, np.searchsorted(entry, np.arange(shape[0] + 1))
        self._weights = csr_array((weights, *where), shape)
        self._values = csr_array((weights * known / self.scale, *where), shape)
        self._transposed = self._weights.T, self._values.T

        by_path = sampled.reshape(len(tensor.grid.sources), -1)
        self.path, index = np.nonzero(by_path)  # of each sampled distance
        self.relative_distance = index / (by_path.shape[1] - 1)  # 0 at the first radius, 1 last
        self.fill: Floats = block_diag(*map(gap_filler, by_path))  # (paths × K, sampled)

    def curvature(self) -> Floats:
        """(sampled, sampled) C, where ρᵀCρ sums the squared second differences along each path."""
        by_path = self.fill.reshape(self.path[-1] + 1, -1, len(self.path))
        bend = np.diff(by_path, n=2, axis=1).reshape(-1, len(self.path))
        return bend.T @ bend

    def shares_by_distance(self, usable: Ints) -> Floats:
        """(sampled, R) a start for several terms, of which each distance may use `usable`.

        The problem is not convex. Each term starts on its own stretch of distance, as the
        propagation conditions that the terms stand for follow one another outward.
        """
        term = np.clip(self.relative_distance * (usable + 1) - 1, 0, usable - 1)
        return np.maximum(1 - np.abs(term[:, None] - np.arange(usable.max())), 0)

    def given_profiles(self, profiles: Floats) -> Quadratic:
        """The misfit, less `energy`, as a function of the (N², R) gains."""
        return _normal_equations(self._weights, self._values, profiles)

    def design(self, profiles: Floats) -> tuple[csr_array, Floats]:
        """D and y, a row for each observed entry, such that the misfit is ‖y − D vec(gains)‖²."""
        known, terms = self._values.tocoo(), profiles.shape[1]
        columns = known.row[:, None] * terms + np.arange(terms)
        root = np.sqrt(self._weights.data)
        parts = (
            (root[:, None] * profiles[known.col]).ravel(),
            columns.ravel(),
            np.arange(known.nnz + 1) * terms,
        )
        return csr_array(parts, (known.nnz, self.size**2 * terms)), known.data / root

    def given_gains(self, gains: Floats) -> Quadratic:
        """The misfit, less `energy`, as a function of the (sampled, R) profiles."""
        return _normal_equations(*self._transposed, gains)

    def result(
        self, gains: Floats, profiles: Floats, objective: Floats, converged: bool
    ) -> Decomposition:
        """The factors in the units and on the grid of the tensor."""
        square = gains.reshape(self.size, self.size, -1) * self.scale
        return Decomposition(square, self.fill @ profiles, objective, converged)


def gap_filler(known: Bools) -> Floats:
    """(n, known) matrix that interpolates linearly between known entries and holds the ends."""
    at = np.flatnonzero(known)
    place = np.interp(np.arange(len(known)), at, np.arange(len(at)))
    return np.maximum(1 - np.abs(place[:, None] - np.arange(len(at))), 0)


def _normal_equations(weights: csr_array, values: csr_array, other: Floats) -> Quadratic:
    terms = other.shape[1]
    products = np.repeat(other, terms, axis=1) * np.tile(other, terms)
    return Quadratic((weights @ products).reshape(-1, terms, terms), values @ other)
