"""Waves of illness in the simulated health system."""

import numpy as np
from numpy.typing import NDArray

from wardcast import Floats

FIRST_DATE = np.datetime64("2024-01-01")
"""A Monday."""
DAYS_BETWEEN_WAVES = 115
BACKGROUND = 6e-5
"""Daily cases per resident between waves."""
PEAK = 7e-4
"""Daily cases per resident at the top of a typical wave."""


def drift(rng: np.random.Generator, days: int, count: int, spread: float, memory_days: float) -> Floats:
    """Smooth stationary noise over (day, series), with standard deviation `spread`."""
    reach = int(5 * memory_days)
    lag = np.arange(1, reach + 1)
    weights = lag * np.exp(-2 * lag / memory_days)
    weights *= spread / np.sqrt(weights @ weights)
    length = days + reach
    spectrum = np.fft.rfft(rng.standard_normal((length, count)), axis=0) * np.fft.rfft(weights, length)[:, None]
    return np.fft.irfft(spectrum, length, axis=0)[reach:]


def incidence(rng: np.random.Generator, days: int, region_of: NDArray[np.integer]) -> Floats:
    """Expected cases per resident over (day, place).

    Every wave reaches every place, rises faster than it falls, and is most alike within a region.
    """
    places, regions = len(region_of), int(region_of.max()) + 1
    day = np.arange(days)[:, None]
    rate = np.full((days, places), BACKGROUND)
    for middle in range(DAYS_BETWEEN_WAVES, days + DAYS_BETWEEN_WAVES, DAYS_BETWEEN_WAVES):
        top = middle + rng.normal(0, 10) + rng.normal(0, 6, regions)[region_of] + rng.normal(0, 2.5, places)
        height = PEAK * np.exp(rng.normal(0, 0.35) + rng.normal(0, 0.2, regions)[region_of])
        rise, fall = rng.uniform(0.07, 0.12), rng.uniform(0.045, 0.07)
        near = slice(max(middle - 150, 0), middle + 200)
        since = day[near] - top
        rate[near] += 2 * height / (np.exp(-rise * since) + np.exp(fall * since))
    return rate * np.exp(drift(rng, days, regions, 0.12, 25)[:, region_of] + drift(rng, days, places, 0.1, 15))
