"""Kalman filtering that shrugs off outliers, over a grid of noise settings."""

from collections.abc import Sequence

import numpy as np

from wardcast import Floats, Integers

FREEDOM = 10
TEMPER = 0.5
"""The power of the likelihood: below 1, because the errors of real reports are not independent."""


def grid(*axes: Sequence[float]) -> list[np.ndarray]:
    """Every combination, as one flat array for each axis."""
    return [values.ravel() for values in np.meshgrid(*axes, indexing="ij")]


def student(error: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The log density of an error under Student's t, up to a constant, and the variance to update the state with."""
    excess = error**2 / variance
    fit = -0.5 * np.log(variance) - (FREEDOM + 1) / 2 * np.log1p(excess / FREEDOM)
    return fit, variance * np.maximum((FREEDOM + excess) / (FREEDOM + 4), 1)


def setting_weights(likelihood: Floats) -> Floats:
    weights = np.exp(TEMPER * (likelihood - likelihood.max()))
    return weights / weights.sum()


def draw_settings(rng: np.random.Generator, likelihood: Floats, count: int) -> Integers:
    return rng.choice(len(likelihood), count, p=setting_weights(likelihood))
