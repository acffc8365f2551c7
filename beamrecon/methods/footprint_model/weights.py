"""How much each propagation mechanism counts, fitted in dB."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from beamrecon.core.arrays import Floats, to_db, to_linear
from beamrecon.methods.footprint_model.geometry import Trace
from beamrecon.methods.footprint_model.measurements import Measurements
from beamrecon.radio.gain_table import GainTable
from beamrecon.radio.paths import Mechanism, Paths
from beamrecon.radio.plan import CLEARANCE

_EASING, _STIFFENING = 4, 8  # factors on the damping, after a step that held and one that failed
# Each mechanism's prior mean and deviation in dB. At 0 dB it is as its physics says.
_PRIORS = {
    Mechanism.DIRECT: (0, 2),
    Mechanism.ONE_REFLECTION: (-1, 3),
    Mechanism.TWO_REFLECTIONS: (-2, 4),
    Mechanism.THREE_REFLECTIONS: (-3, 5),
    Mechanism.ROOF_DIFFRACTION: (-3, 8),
    Mechanism.CORNER_DIFFRACTION: (-3, 8),
    Mechanism.WALL_SCATTERING: (-12, 8),
    Mechanism.OVER_CLUTTER: (-10, 12),
    Mechanism.UNOBSTRUCTED: (-20, 15),
}
# Two more terms leave in no one direction, and so fill the beams' nulls: a share of all that
# arrives, and a background that falls with distance alone.
_SPREAD_PRIORS = ((-25, 10), (-35, 15))
# What adds to the sum in dB: a level, and losses per dB of distance, right before a wall, right
# behind it, and per metre indoors.
_TREND_PRIORS = ((0, 1000), (0.3, 1), (0, 4), (0, 4), (0.5, 0.3))
_MEAN, _DEVIATION = np.array([*_PRIORS.values(), *_SPREAD_PRIORS, *_TREND_PRIORS], float).T
_TERMS = len(_PRIORS) + len(_SPREAD_PRIORS)
_REFERENCE_DISTANCE = 100.0  # m: a usual one, so that the level and the slope hardly interact
_POSITION_ERROR = 3.0  # m; a point no deeper than this in a footprint is taken to be outdoors
_ITERATIONS = 25  # at most, which bounds the time
# Of Levenberg-Marquardt: at first, the least after a failed step, and where it gives up.
_FIRST_DAMPING, _RETRY_DAMPING, _MOST_DAMPING = 1e-3, 0.01, 1e6
_SETTLED = 0.003  # a gain in log likelihood that changes no weight by a tenth of its deviation


@dataclass(frozen=True, eq=False)
class Terms:
    """What the weights multiply, at n locations.

    Attributes:
        power: (draws, n, beams, terms) linear power by mechanism, and then the two spread terms.
        trend: (n, 5) what the trend's coefficients multiply.
    """

    power: Floats
    trend: Floats

    @classmethod
    def of(cls, trace: Trace, table: GainTable) -> Terms:
        """Send a trace through an antenna."""
        count, kinds = len(trace.distance), len(Mechanism)

        def by_mechanism(paths: Paths) -> Floats:
            total = table.total(paths, paths.receiver * kinds + paths.mechanism, count * kinds)
            return total.reshape(count, kinds, -1).transpose(0, 2, 1)

        shared = by_mechanism(trace.shared)
        power = np.empty((len(trace.draws), *shared.shape[:2], _TERMS))
        for draw, paths in zip(power, trace.draws, strict=True):
            draw[..., :kinds] = by_mechanism(paths) + shared
            specular = draw[..., : Mechanism.ROOF_DIFFRACTION].sum(axis=-1).mean(axis=-1)
            draw[..., kinds:] = _spread_terms(specular, trace.distance, table)
        return cls(power, _trend_terms(trace))


@dataclass(frozen=True, eq=False)
class Weights:
    """The fitted parameters.

    Attributes:
        values: A weight in dB for each of `Terms.power`, and then the trend's coefficients.
        variance: The typical squared error that is left, in dB².
    """

    values: Floats
    variance: float

    @classmethod
    def fit(cls, terms: Terms, observed: Measurements, start: Weights | None = None) -> Weights:
        """The most probable weights, by Levenberg-Marquardt on reweighted least squares."""
        weights = start or cls._first_guess(terms, observed)
        values, variance, damping = weights.values, weights.variance, _FIRST_DAMPING

        def cost(values: Floats, predicted: Floats) -> float:
            prior = (((values - _MEAN) / _DEVIATION) ** 2).sum() / 2
            return float(observed.misfit(predicted, variance) + prior)

        predicted = weights.predict(terms)
        for _ in range(_ITERATIONS):
            variance = observed.variance(predicted, variance)
            gradients, hessians = _derivatives(terms, observed, values, predicted, variance)
            gradient = gradients.sum(axis=0) + (values - _MEAN) / _DEVIATION**2
            hessian = hessians.sum(axis=0) + np.diag(_DEVIATION**-2)
            before = cost(values, predicted)
            while damping < _MOST_DAMPING:
                trial = values - np.linalg.solve(hessian + damping * np.eye(len(values)), gradient)
                attempt = cls(trial, variance).predict(terms)
                if cost(trial, attempt) <= before:
                    values, predicted, damping = trial, attempt, damping / _EASING
                    break
                damping = max(_STIFFENING * damping, _RETRY_DAMPING)
            if before - cost(values, predicted) < _SETTLED:
                break
        return cls(values, variance)

    @classmethod
    def _first_guess(cls, terms: Terms, observed: Measurements) -> Weights:
        values = _MEAN.copy()
        gap = observed.value_db - cls(values, 1.0).predict(terms)
        values[_TERMS] = np.median(gap[observed.measured]) if observed.measured.any() else 0.0
        squares = observed.mean_squares(cls(values, 1.0).predict(terms))
        return cls(values, max(float(squares.mean()), 1.0))

    @property
    def linear(self) -> Floats:
        """(terms,) factors, which a `Mechanism` can index."""
        return to_linear(self.values[:_TERMS])

    def trend_db(self, terms: Floats) -> Floats:
        """(n, 1) what is added to the paths' sum, from `Terms.trend`."""
        return (terms @ self.values[_TERMS:])[:, None]

    def predict(self, terms: Terms) -> Floats:
        """(n, beams) dB, averaged over the draws."""
        return to_db(_weighted(terms, self.values)).mean(axis=0) + self.trend_db(terms.trend)

    def path_gains(self, paths: Paths, trace: Trace) -> Floats:
        """(p,) the linear gains of a trace's paths, with their weights and the trend."""
        trend = to_linear(self.trend_db(_trend_terms(trace)))
        return paths.gain * self.linear[paths.mechanism] * trend[paths.receiver, 0]

    def held_out_change(self, terms: Terms, observed: Measurements) -> Floats:
        """(n, beams) dB by which each prediction would change, were its location not fitted.

        It is one Gauss-Newton step away from these weights.
        """
        predicted = self.predict(terms)
        gradients, hessians = _derivatives(terms, observed, self.values, predicted, self.variance)
        others = hessians.sum(axis=0) + np.diag(_DEVIATION**-2) - hessians
        steps = np.linalg.solve(others, gradients[..., None])
        return (_jacobian(terms, self.values) @ steps)[..., 0]

    def apply(self, trace: Trace, table: GainTable) -> tuple[Floats, Floats]:
        """`predict` without the memory that `Terms` takes.

        Returns:
            (draws, n, beams) dB, and (draws, n, mechanisms) each mechanism's share of the power.
        """
        count, kinds, linear = len(trace.distance), len(Mechanism), self.linear

        def summed(paths: Paths) -> tuple[Floats, Floats]:
            key = paths.receiver * kinds + paths.mechanism
            by_mechanism = np.bincount(key, table.beam_average(paths), count * kinds)
            by_beam = table.total(paths, paths.receiver, count, linear[paths.mechanism])
            return by_beam, by_mechanism.reshape(count, kinds).astype(float)

        shared_power, shared_parts = summed(trace.shared)
        powers, shares = [], []
        for paths in trace.draws:
            power, parts = summed(paths)
            specular = parts[:, : Mechanism.ROOF_DIFFRACTION].sum(axis=1)
            power += shared_power + _spread_terms(specular, trace.distance, table) @ linear[kinds:]
            powers.append(to_db(power) + self.trend_db(_trend_terms(trace)))
            total = np.maximum(power.mean(axis=1, keepdims=True), 1e-30)
            shares.append((parts + shared_parts) * linear[:kinds] / total)
        return np.array(powers), np.array(shares)


def _spread_terms(specular: Floats, distance: Floats, table: GainTable) -> Floats:
    """(n, beams, 2), from (n,) the direct and reflected power of the average beam."""
    shape = table.mean / max(table.mean.mean(), 1e-30)
    levels = np.column_stack([specular, table.mean.mean() / distance**2])
    return levels[:, None, :] * shape[:, None]


def _trend_terms(trace: Trace) -> Floats:
    indoors = np.maximum(trace.depth - _POSITION_ERROR, 0)
    distance_db = to_db(trace.distance / _REFERENCE_DISTANCE)
    at_wall, in_wall = (np.clip(trace.depth / CLEARANCE - step, 0, 1) for step in (0, 1))
    return np.column_stack([np.ones(len(indoors)), -distance_db, -at_wall, -in_wall, -indoors])


def _weighted(terms: Terms, values: Floats) -> Floats:
    """(draws, n, beams) linear power."""
    factors = to_linear(np.minimum(values[:_TERMS], 100))
    return (terms.power.reshape(-1, _TERMS) @ factors).reshape(terms.power.shape[:3]) + 1e-30


def _derivatives(
    terms: Terms, observed: Measurements, values: Floats, predicted: Floats, variance: float
) -> tuple[Floats, Floats]:
    """Each location's (n, values) gradient of the misfit, and (n, values, values) its curvature."""
    root = np.sqrt(observed.precisions(predicted, variance))[:, None]
    jacobian = _jacobian(terms, values) * (root * observed.slopes(predicted))[..., None]
    gradients = np.einsum("nbv,nb->nv", jacobian, root * observed.residuals(predicted))
    return gradients, jacobian.transpose(0, 2, 1) @ jacobian


def _jacobian(terms: Terms, values: Floats) -> Floats:
    """(n, beams, values). A weight's derivative is its term's share of the power."""
    shares = np.einsum("dnbt,dnb->nbt", terms.power, 1 / _weighted(terms, values))
    shares *= to_linear(values[:_TERMS]) / len(terms.power)
    trend = np.broadcast_to(terms.trend[:, None, :], (*shares.shape[:2], terms.trend.shape[1]))
    return np.concatenate([shares, trend], axis=-1)
