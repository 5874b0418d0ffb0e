"""From a centre and an error size per step to sample paths."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from wardcast import in_order_of
from wardcast_pooled.series import Array

MAX_LOG_ERROR = 2.0
LEAST_DRAWS = 1000


@lru_cache(maxsize=8)
def standard_errors(samples: int) -> Array:
    """Evenly spaced quantiles of Student's t with five degrees of freedom, scaled to a mean absolute value of 1."""
    from scipy.special import stdtrit

    return (stdtrit(5, (np.arange(samples) + 0.5) / samples) / 0.9490).astype(np.float32)


def log_errors(size: Array, errors: Array) -> Array:
    """Errors of the log. Large upward ones are compressed: the exponential of a t variable would have no mean."""
    scaled = size[..., None].astype(np.float32) * errors
    rising = scaled[..., np.searchsorted(errors, 0) :]
    rising[...] = MAX_LOG_ERROR * np.tanh(rising / MAX_LOG_ERROR)
    return scaled


def drift_correlation(steps: int) -> Array:
    """The correlation between steps of an even mix of a random walk in the level and one in the growth rate."""
    times = np.arange(1.0, steps + 1)
    ratio = np.minimum.outer(times, times) / np.maximum.outer(times, times)
    return np.sqrt(ratio) * (1 + (3 - ratio) / 2) / 2


def arrange(ordered: Array, noise_share: Array, shared_share: float, rng: np.random.Generator) -> Array:
    """Deal each step's sorted values, over (location, step, sample), out to paths.

    The ranks follow a Gaussian copula: a smooth drift, of which all locations share a part, plus independent noise.
    """
    count, steps, samples = ordered.shape
    root = np.linalg.cholesky(drift_correlation(steps) + 1e-9 * np.eye(steps)).astype(np.float32)
    common = shared_share**0.5 * root @ rng.standard_normal((steps, samples), dtype=np.float32)
    # Drawing anew for each location would cost more than the fit, so each takes these in a random order of its own.
    own, noise = rng.standard_normal((2, steps, max(samples, LEAST_DRAWS)), dtype=np.float32)
    own, odds = (1 - shared_share) ** 0.5 * root @ own, np.sqrt(noise_share / (1 - noise_share)).astype(np.float32)
    paths = np.empty_like(ordered)
    for row in range(count):
        score = (own + odds[row, :, None] * noise).take(rng.permutation(own.shape[1])[:samples], axis=1)
        paths[row] = in_order_of(ordered[row], score + common)
    return paths
