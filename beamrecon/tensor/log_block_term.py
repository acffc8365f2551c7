"""The baseline in `domain=log`: the same sum of powers, with each gᵣ = Aᵣ Bᵣᵀ in dB."""

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.tensor import low_rank
from beamrecon.tensor.binning import PolarTensor
from beamrecon.tensor.decomposition import Decomposition, Iteration
from beamrecon.tensor.log_model import Linearisation, LogObservations, share_out

_HALVINGS = 12
_DAMPING = 1e-3  # of a step in p, relative to its mean data weight: a faint term has no other


def fit_block_terms(
    tensor: PolarTensor,
    terms: int,
    rank: int,
    ridge: float,
    smoothness: float,
    iteration: Iteration,
) -> Decomposition:
    """Minimise misfit + ridge (‖A‖² + ‖B‖²) + smoothness ‖D²p‖², by Gauss–Newton on each in turn.

    Several terms start from the fit of one, with its power divided among them by distance.
    """
    data = LogObservations(tensor)
    sampled, total_weight = len(data.path), data.weights.sum()
    # The ridge shrinks g's singular values, and those of noise grow as this root.
    ridge_weight = ridge * float(np.sqrt(total_weight * data.weights.mean() / data.size))
    profile_weight = total_weight / (sampled * terms)
    curvature = smoothness * profile_weight * data.curvature()

    if terms == 1:
        profiles = data.one_term_start()
        flat = np.zeros((data.size**2, 1))
        misfit = data.linearise(flat, profiles).as_function_of(flat, data.entry)
        gains = misfit.moment / (misfit.gram[:, 0] + 0.1 * data.weights.mean())
    else:
        start = fit_block_terms(tensor, 1, rank, ridge, smoothness, iteration)
        gains = np.repeat(start.gains.reshape(-1, 1), terms, axis=1)
        shares = data.shares_by_distance(np.full(sampled, terms))
        profiles = share_out(start.profiles[data.sampled], shares)
    factors = (*low_rank.factorise(gains, data.size, rank), profiles)

    def evaluate(rows: Floats, columns: Floats, profiles: Floats) -> tuple[float, Linearisation]:
        local = data.linearise(low_rank.multiply(rows, columns), profiles)
        penalty = ridge_weight * (np.sum(rows**2) + np.sum(columns**2))
        return local.misfit + float(penalty + np.vdot(profiles, curvature @ profiles)), local

    objective, local = evaluate(*factors)

    def move_towards(*proposal: Floats) -> None:
        """The linearised misfit holds only nearby, so halve the step until it descends."""
        nonlocal factors, objective, local
        for length in 0.5 ** np.arange(_HALVINGS):
            rows, columns, profiles = (
                now + length * (new - now) for now, new in zip(factors, proposal, strict=True)
            )
            value, linearised = evaluate(rows, columns, profiles)
            if value <= objective:
                factors, objective, local = (rows, columns, profiles), value, linearised
                return

    def step() -> float:
        rows, columns, profiles = factors
        misfit = local.as_function_of(low_rank.multiply(rows, columns), data.entry)
        move_towards(*low_rank.update_sides(misfit, columns, ridge_weight), profiles)

        rows, columns, profiles = factors
        misfit, damping = local.as_function_of(profiles, data.ring), _DAMPING * profile_weight
        hessian = misfit.added_to(np.kron(curvature + damping * np.eye(sampled), np.eye(terms)))
        solved = np.linalg.solve(hessian, (misfit.moment + damping * profiles).ravel())
        move_towards(rows, columns, solved.reshape(profiles.shape))
        return objective

    history, converged = iteration.run(step)
    rows, columns, profiles = factors
    gains = low_rank.fill_unseen(low_rank.multiply(rows, columns), tensor.observed)
    return data.result(gains, profiles, history, converged)
