"""Moving sums along a series."""

from __future__ import annotations

import numpy as np

from wardcast import Floats, kernel


@kernel
def fading_sum(values: Floats, kept: float) -> Floats:
    """Each value plus `kept` times the sum before it."""
    sums, carried = np.empty(len(values)), 0.0
    for t in range(len(values)):
        carried = sums[t] = values[t] + kept * carried
    return sums


def window_sum(values: Floats, weights: Floats) -> Floats:
    """The weighted sum of an odd number of values around each one, with zeros beyond the ends."""
    return np.correlate(np.pad(values.astype(float), len(weights) // 2), weights)
