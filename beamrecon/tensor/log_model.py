"""The paper's model of linear powers, X = Σᵣ Gᵣ ∘ ρᵣ, compared with the data in dB.

With gᵣ and pᵣ for Gᵣ and ρᵣ in dB, the model of a bin, in dB above the floor, is

    m[i, j, k] = 10 log₁₀ Σᵣ 10^((gᵣ[i, j] + pᵣ[k]) / 10)

which for one term is g + p. Noise that is Gaussian in dB makes the misfit Σ (x − m)². A bin at the
floor is censored: it says only that m ≤ 0, so it costs max(m, 0)².
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from beamrecon.core.arrays import Floats, Ints, to_db, to_linear
from beamrecon.tensor.binning import PolarTensor
from beamrecon.tensor.decomposition import Decomposition, Observations, Quadratic

_LEAST_SHARE_DB = -20.0  # at the start: a term with no share has no gradient, and could never grow


class LogDecomposition(Decomposition):
    """A fit in `domain=log`, whose `gains` and `profiles` are in dB."""

    @property
    def tensor(self) -> Floats:
        """(N, N, paths × K) the completed tensor, as a level above the floor."""
        power = to_linear(self.gains) @ to_linear(self.profiles).T
        return np.maximum(to_db(power), 0)


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The misfit near a fit: Σₙ weightₙ (residualₙ − Σᵣ shareₙᵣ (δgᵣ + δpᵣ))², over n bins."""

    weight: Floats  # (n,) 0 for a censored bin whose model is below the floor
    residual: Floats  # (n,) x − m in dB
    share: Floats  # (n, R) each term's share of the power, which is ∂m/∂gᵣ and ∂m/∂pᵣ

    @property
    def misfit(self) -> float:
        """At the fit itself."""
        return float(self.weight @ self.residual**2)

    def jacobian(self, row: Ints, rows: int) -> csr_array:
        """(n, rows × R) weighted ∂m/∂v, for a (rows, R) factor v of which bin n uses `row[n]`."""
        count, terms = self.share.shape
        values = np.sqrt(self.weight)[:, None] * self.share
        columns = row[:, None] * terms + np.arange(terms)
        parts = values.ravel(), columns.ravel(), np.arange(count + 1) * terms
        return csr_array(parts, (count, rows * terms))

    def as_function_of(self, factor: Floats, row: Ints) -> Quadratic:
        """The misfit, up to a constant, as one factor moves from `factor` and the other stays."""
        count, terms = self.share.shape
        add_up = csr_array((self.weight, row, np.arange(count + 1)), (count, len(factor))).T
        products = np.repeat(self.share, terms, axis=1) * np.tile(self.share, terms)
        gram = (add_up @ products).reshape(-1, terms, terms)
        gradient = add_up @ (self.share * self.residual[:, None])
        return Quadratic(gram, gradient + np.einsum("nrs,ns->nr", gram, factor))


class LogObservations(Observations):
    """The observed bins, listed one by one. Gains are (N², R) and profiles (sampled, R), in dB."""

    def __init__(self, tensor: PolarTensor) -> None:
        super().__init__(tensor)
        values = tensor.values.reshape(self.size**2, -1)
        self.entry, ring = np.nonzero(~np.isnan(values))  # each bin's entry of G
        self.ring = np.unique(ring, return_inverse=True)[1]  # and its sampled distance
        self.levels = values[self.entry, ring]
        self.weights = self._weights.data  # in the same order

    def linearise(self, gains: Floats, profiles: Floats) -> Linearisation:
        """The misfit and its derivatives at these factors."""
        terms = gains.take(self.entry, 0) + profiles.take(self.ring, 0)
        model, share = add_in_db(terms)
        counts = (self.levels > 0) | (model > 0)
        return Linearisation(self.weights * counts, self.levels - model, share)

    def one_term_start(self) -> Floats:
        """(sampled, 1) a first p: the mean level at each distance."""
        return (np.bincount(self.ring, self.levels) / np.bincount(self.ring))[:, None]

    def result(
        self, gains: Floats, profiles: Floats, objective: Floats, converged: bool
    ) -> LogDecomposition:
        """The factors on the grid of the tensor. p is interpolated in dB."""
        square = gains.reshape(self.size, self.size, -1)
        return LogDecomposition(square, self.fill @ profiles, objective / self.scale**2, converged)


def add_in_db(terms: Floats) -> tuple[Floats, Floats]:
    """The (n,) sum, in dB, of (n, R) powers in dB, and each one's (n, R) share of it."""
    if terms.shape[1] == 1:
        return terms[:, 0], np.ones_like(terms)
    # Powers are taken relative to the strongest, so a wild trial step cannot overflow.
    strongest = np.ascontiguousarray(terms.T).max(axis=0)
    power = to_linear(terms - strongest[:, None])
    total = power @ np.ones(terms.shape[1])
    return strongest + to_db(total), power / total[:, None]


def share_out(profile: Floats, shares: Floats) -> Floats:
    """(sampled, R) profiles in dB that divide a (sampled, 1) profile's power among the terms."""
    return profile + np.maximum(to_db(shares), _LEAST_SHARE_DB)
