"""Convex weights on several predictors, from their errors on held-out rows."""

import numpy as np
from scipy.optimize import nnls

from beamrecon.core.arrays import Floats


def stacking_weights(errors: Floats, counts: Floats, prior: Floats) -> Floats:
    """(K, C) weights of least squared error, drawn toward the prior's shares while rows are few.

    Args:
        errors: (C, n, values) of C predictors on n rows.
        counts: (K, n) what each row counts for, in each of K sets of weights.
        prior: (C,) the evidence for each predictor, in rows.
    """
    predictors = len(prior)
    away = np.eye(predictors) - prior[:, None] / prior.sum()  # away @ w = w − shares, if Σw = 1
    found = []
    for own in counts:
        flat = (errors * np.sqrt(own)[:, None]).reshape(predictors, -1)
        gram = flat @ flat.T
        gram /= gram.diagonal().min() + 1e-6 * flat.shape[1]
        gram += prior.sum() / own.sum() * away.T @ away + 1e-6 * np.eye(predictors)
        # With w = v / Σv, this least squares has the same minimiser as wᵀ gram w on the simplex.
        system = np.vstack([np.linalg.cholesky(gram).T, np.ones(predictors)])
        weights = nnls(system, np.eye(predictors + 1)[-1])[0]
        found.append(weights / weights.sum())
    return np.array(found)
