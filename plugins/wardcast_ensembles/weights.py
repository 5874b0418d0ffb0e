"""Weights that would have given the best combined forecast so far, shrunk toward a prior."""

from __future__ import annotations

import numpy as np

from wardcast import LEVELS, Floats
from wardcast_ensembles.record import Record

# Five of the hub levels stand in for all 23, which makes the fit several times faster.
FITTED = np.searchsorted(LEVELS, [0.05, 0.25, 0.5, 0.75, 0.95])


def learn_weights(record: Record, prior: Floats, shrinkage: float) -> Floats:
    """Stack the members: the weights are proportional to prior × exp(theta), where theta minimises

        weeks × log(pinball loss of the weighted mean of quantiles) + shrinkage × |theta|² / 2.

    A member that repeats another's errors thus gains less than one that offsets them. In a case that a member
    missed, the others share its weight, so being absent neither helps nor hurts it.
    """
    contested = record.present.sum(axis=0) > 1
    if not contested.any():
        return prior / prior.sum()
    levels, weeks = LEVELS[FITTED], record.weeks(contested)
    errors = record.quantiles[..., FITTED][:, contested] - record.observed[contested, np.newaxis]
    present, recency = record.present[:, contested], record.recency[contested, np.newaxis]
    # Keeps the logarithm finite when some combination is perfect.
    least_loss = 1e-9 * np.abs(errors).sum() + 1e-300

    def objective(theta: Floats) -> tuple[float, Floats]:
        shares = present * (prior * np.exp(theta))[:, np.newaxis]
        shares /= shares.sum(axis=0)
        error = np.einsum("mc,mcl->cl", shares, errors)
        slope = ((error > 0) - levels) * recency
        losses = np.einsum("cl,cl->c", slope, error)
        loss = losses.sum() + least_loss
        gradient = (shares * (np.einsum("cl,mcl->mc", slope, errors) - losses)).sum(axis=1)
        return weeks * np.log(loss) + shrinkage * theta @ theta / 2, weeks * gradient / loss + shrinkage * theta

    from scipy.optimize import minimize

    bounds = [(-10, 10)] * len(prior)
    fit = minimize(objective, np.zeros(len(prior)), jac=True, bounds=bounds, options={"maxiter": 30, "ftol": 1e-6})
    weights = prior * np.exp(fit.x)
    return weights / weights.sum()
