"""The linear model: a robust ridge regression that shrinks toward the terms' prior means."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wardcast_pooled.examples import Examples
from wardcast_pooled.series import Array

PENALTY = 2.0


def robust_ridge(
    predictors: Array, outcome: Array, weight: Array, bend: Array, penalty: Array, rounds: int = 3
) -> Array:
    """Minimise Σ weight · √(residual² + bend²) + ½ Σ penalty · coefficient², by reweighted least squares.

    The loss is squared for residuals below `bend` and absolute above it, so the fit aims near the median.
    """
    found = np.zeros(len(penalty), dtype=predictors.dtype)
    outcome, weight, bend = (values.astype(predictors.dtype) for values in (outcome, weight, bend))
    for _ in range(rounds):
        root = np.sqrt(weight / np.hypot(outcome - predictors @ found, bend))
        scaled = predictors * root[:, None]
        found = np.linalg.solve(scaled.T @ scaled + np.diag(penalty), scaled.T @ (outcome * root)).astype(found.dtype)
    return found


def coefficients(sets: Sequence[Examples]) -> Array:
    """One horizon's coefficients, from the target's own examples and after them any that are lent."""
    own = sets[0]
    firmness = np.array([term.belief.firmness for term in own.design.terms])
    error = np.concatenate([part.rough_error.ravel() for part in sets])
    # The examples of a long horizon overlap, so they hold less evidence than their number suggests.
    overlap = np.sqrt(own.days / 14)
    shift = robust_ridge(
        np.concatenate([part.predictors.reshape(-1, len(firmness)) for part in sets]),
        np.concatenate([(part.change - part.believed).ravel() for part in sets]),
        np.concatenate([part.weight.ravel() for part in sets]) / error,
        error / 2,
        PENALTY * overlap * firmness / np.median(own.rough_error) ** 2,
    )
    return own.design.beliefs(own.days) + shift
