"""Moving averages and medians along a series. SciPy has them too, but takes a second to import them."""

from __future__ import annotations

import numpy as np
from numba import njit

from wardcast import Floats


@njit(cache=True)
def fading_sum(values: Floats, kept: float) -> Floats:
    """Each value plus `kept` times the sum before it."""
    sums, carried = np.empty(len(values)), 0.0
    for t in range(len(values)):
        carried = sums[t] = values[t] + kept * carried
    return sums


@njit(cache=True, fastmath=True)
def window_sum(values: Floats, weights: Floats) -> Floats:
    """The weighted sum of an odd number of values around each one, with zeros beyond the ends."""
    length, reach = len(values), len(weights) // 2
    padded, sums = np.zeros(length + 2 * reach), np.zeros(length)
    for t in range(length):
        padded[reach + t] = values[t]
    for lag in range(len(weights)):
        shifted, weight = padded[lag:], weights[lag]
        for t in range(length):
            sums[t] += weight * shifted[t]
    return sums


@njit(cache=True)
def window_median(values: Floats, width: int) -> Floats:
    """The median of an odd number of finite values around each one. Beyond the ends, the end values repeat."""
    length, reach = len(values), width // 2
    ordered, medians = np.full(width, values[0]), np.empty(length)
    for t in range(-reach, length):
        leaving, entering, place = values[max(t - reach - 1, 0)], values[min(t + reach, length - 1)], 0
        for value in ordered:
            place += value < leaving
        while place + 1 < width and ordered[place + 1] < entering:
            ordered[place] = ordered[place + 1]
            place += 1
        while place > 0 and ordered[place - 1] > entering:
            ordered[place] = ordered[place - 1]
            place -= 1
        ordered[place] = entering
        medians[max(t, 0)] = ordered[reach]
    return medians
