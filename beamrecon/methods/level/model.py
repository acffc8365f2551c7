"""The map of one beam, averaged over the positions that its mast may have."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from beamrecon.core.arrays import Floats, Ints, chunks
from beamrecon.core.threads import each
from beamrecon.methods.level.evidence import LevelEvidence
from beamrecon.methods.level.priors import TERMS, LevelPriors
from beamrecon.methods.level.trend import Mast, Regression, Variants
from beamrecon.methods.level.warp import STRENGTHS, FloorWarp
from beamrecon.numerics.gaussian_process import Block, Covariance, Likelihood, Measured
from beamrecon.numerics.tiles import Tiles, split, spread_out

_TREND_LOCATIONS = 256  # that the trend is fitted to; up to so many also form a single tile
_SUPPORT = 180  # locations that serve each tile of a larger survey
_BLOCK, _MOST_BLOCKS = 100, 6  # locations in a term of the likelihood, and terms
# The power to which the wedges' own evidence is raised. One position stands for many, and wedges
# that happen to fit it would not fit its neighbours.
_WEDGE_EVIDENCE = 0.5
_POINTS_AT_ONCE = 256  # whose covariances stay in the processor's cache


class Trend(NamedTuple):
    """The (10,) mean and (10, 10) covariance of the coefficients, and each variant's chance."""

    coefficients: Floats
    spread: Floats
    chances: Floats


class LevelModel:
    """Fits on creation. Its variances are those of a new measurement.

    Args:
        xy: (n, 2) metres.
        power_db: (n,).
        masts: Where the mast may stand.
        priors: What to expect of a cell.
        warp_share: From 1 down to 0, where the weakest values are not a receiver's own.

    Attributes:
        warp, covariance: What was fitted, for all positions alike.
        trends, chances: For each of the masts.
    """

    def __init__(
        self,
        xy: Floats,
        power_db: Floats,
        masts: Sequence[Mast],
        priors: LevelPriors,
        warp_share: float = 1.0,
    ) -> None:
        self._xy, self._masts, self._priors = xy, masts, priors
        self.chances = np.array([mast.chance for mast in masts])
        evidence = LevelEvidence(xy, power_db, priors)
        strengths = [evidence.warp_chances(mast) @ STRENGTHS for mast in masts]
        self.warp = FloorWarp(power_db, warp_share * float(self.chances @ strengths))
        self._values = self.warp(power_db)
        self.covariance = self.likelihood().most_likely()
        rows = spread_out(xy, _TREND_LOCATIONS)
        fits = each(partial(self._fit_trend, rows, self._in_the_plane(rows)), masts)
        self.trends, with_wedges = zip(*fits, strict=True)
        gain = np.array(with_wedges) - [evidence.of(mast) for mast in masts]
        self.chances = softmax(np.log(self.chances) + _WEDGE_EVIDENCE * gain)
        self._tiles = Tiles(xy, _SUPPORT, _TREND_LOCATIONS)

    def likelihood(self) -> Likelihood:
        """That of the covariance, with the mast at its mean position."""
        mast, priors = self._mean_mast(), self._priors
        variants, terms = Variants.of(priors, mast), mast.terms(self._xy)
        chances = np.exp(variants.log_chance)
        residual = self._values - terms @ (chances @ variants.mean)
        trend = (terms - terms.mean(axis=0)) * np.sqrt(chances @ variants.deviation**2)
        trend[:, 0] = residual.std() + 1  # lets the mean be a little off
        points, values = mast.coordinates(self._xy), (residual - residual.mean())[:, None]
        patches = split(self._xy, _BLOCK)
        blocks = [
            Block(points[rows], values[rows], np.ones((len(rows), 1)), trend[rows])
            for rows in patches[:: -(-len(patches) // _MOST_BLOCKS)]
        ]
        return Likelihood(TERMS, blocks, priors.log_mean, priors.log_covariance)

    def visit_order(self, xy: Floats) -> Ints:
        """An order of the points that keeps each tile's together."""
        return self._tiles.visit_order(xy)

    def predict(self, xy: Floats) -> tuple[Floats, Floats]:
        """(m,) dB at (m, 2) points, and its variance."""
        mean_db, variance = np.empty((2, len(xy)))

        def predict_tile(tile: tuple[Ints, Ints]) -> None:
            support, rows = tile
            nodes = [mast.coordinates(self._xy[support]) for mast in self._masts]
            plane = self._in_the_plane(support)
            systems = [self._measured(plane, own) for own in nodes]
            weights = [
                system.weights(self._columns(place, support)).astype(np.float32)
                for place, system in enumerate(systems)
            ]

            def predict_piece(piece: slice) -> None:
                own = rows[piece]
                mean_db[own], variance[own] = self._estimate(xy[own], nodes, systems[0], weights)

            each(predict_piece, chunks(len(rows), _POINTS_AT_ONCE))

        each(predict_tile, self._tiles.cover(xy))
        return self.warp.moments(mean_db, variance)

    def held_out(
        self, blocks: Ints, rows: Ints, among: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """`predict` at some surveyed `rows`, as `OrdinaryKriging.held_out` has it.

        The trend's few coefficients are not fitted again.
        """
        errors, variances = np.empty((2, len(self._masts), len(rows)))
        tiles = self._tiles.cover(self._xy[rows]) if among is None else [(among, slice(None))]
        for support, own in tiles:
            order = np.argsort(support)
            asked = order[np.searchsorted(support, rows[own], sorter=order)]
            plane = self._in_the_plane(support)
            for place, mast in enumerate(self._masts):
                system = self._measured(plane, mast.coordinates(self._xy[support]))
                error, variance = system.held_out(self._columns(place, support), blocks[support])
                errors[place, own], variances[place, own] = error[asked, 0], variance[asked]
        return self.warp.moments(
            self._values[rows] - self.chances @ errors, self.chances @ variances
        )

    def _mean_mast(self) -> Mast:
        if len(self._masts) == 1:
            return self._masts[0]
        xy = np.array([mast.xy for mast in self._masts])
        centre = self.chances @ xy
        # Half the spread, since wedges from nearby positions are much alike.
        return Mast(centre, blur_m=float(np.sqrt(self.chances @ ((xy - centre) ** 2).sum(1))) / 2)

    def _in_the_plane(self, rows: Ints) -> Floats:
        """The part of some locations' covariance that is the same for every mast."""
        xy, covariance = self._xy[rows], self.covariance
        matrix = covariance.of_term(0, xy, xy) + covariance.of_term(1, xy, xy)
        return matrix + covariance.noise_variances[0] * np.eye(len(rows))

    def _measured(self, plane: Floats, nodes: Floats) -> Measured:
        return Measured(plane + self.covariance.of_term(2, nodes, nodes))

    def _fit_trend(self, rows: Ints, plane: Floats, mast: Mast) -> tuple[Trend, float]:
        """Also the log evidence of that mast, apart from a constant."""
        system = self._measured(plane, mast.coordinates(self._xy[rows]))
        terms, values = mast.terms(self._xy[rows]), self._values[rows, None]
        fit = Regression(
            (system.whitening @ terms).T[None],
            system.whitening @ values,
            Variants.of(self._priors, mast),
        )
        evidence = logsumexp(fit.log_evidence) - system.log_determinant / 2
        return Trend(*fit.coefficients(), fit.chances), float(evidence)

    def _columns(self, place: int, rows: Ints) -> Floats:
        """What is kriged for a mast: its residuals, and for the first one its trend's terms too."""
        terms = self._masts[place].terms(self._xy[rows])
        residual = self._values[rows] - terms @ self.trends[place].coefficients
        return residual[:, None] if place else np.column_stack([residual, terms])

    def _estimate(
        self, xy: Floats, nodes: list[Floats], first: Measured, weights: list[Floats]
    ) -> tuple[Floats, Floats]:
        """Stretched dB and its variance: that for the first mast, plus the spread between masts."""
        covariance: Covariance = self.covariance
        plane = covariance.of_term(0, xy, nodes[0], np.float32)
        plane += covariance.of_term(1, xy, nodes[0], np.float32)
        estimates = np.empty((len(self._masts), len(xy)))
        for place, (mast, trend) in enumerate(zip(self._masts, self.trends, strict=True)):
            cross = covariance.of_term(2, mast.coordinates(xy), nodes[place], np.float32)
            cross += plane
            kriged, terms = cross @ weights[place], mast.terms(xy)
            estimates[place] = terms @ trend.coefficients + kriged[:, 0]
            if place == 0:
                unkriged = terms - kriged[:, 1:]
                variance = np.maximum(covariance.variance - first.explained(cross), 0)
                variance = variance + (unkriged @ trend.spread * unkriged).sum(axis=1)
        mean_db = self.chances @ estimates
        # The true mast is farther from these than their own spread says, by a learned factor.
        spread = self.chances @ (estimates - mean_db) ** 2 * self._priors.widening**2
        return mean_db, variance + spread + covariance.noise_variances[0]
