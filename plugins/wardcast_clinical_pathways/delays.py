"""Gamma delays: counted in calendar days, and tabulated for fast draws."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincc, gammaincinv, gammaln, xlogy

from wardcast import Floats, Integers

QUANTILE_BITS = 10
LOG_SHAPES = np.arange(-3.0, 4.0, 0.05)


def still_waiting(mean: ArrayLike, shape: ArrayLike, days: int) -> Floats:
    """The chance that a delay has not ended by the close of day 0, 1, ..., on a new last axis.

    It starts at a uniform time on day 0, so this is the survival function averaged over one day, and sums to the mean.
    """
    mean, shape = np.asarray(mean)[..., None], np.asarray(shape)[..., None]
    edges = np.arange(days + 1)
    scaled = edges * shape / mean
    # What raising the shape by one adds to the incomplete gamma function.
    added = np.exp(xlogy(shape, scaled) - scaled - gammaln(shape + 1))
    beyond = (mean - edges) * gammaincc(shape, scaled) + mean * added
    return np.clip(-np.diff(beyond), 0, 1)


def ends_on(waiting: Floats) -> Floats:
    """The chance of ending on each day, from `still_waiting`."""
    return np.maximum(-np.diff(waiting, prepend=1), 0)


@lru_cache(maxsize=1)
def unit_gammas() -> Floats:
    """Over (shape, slice): the mean within each of 1,024 equally likely slices of a gamma whose mean is 1."""
    slices, shape = 1 << QUANTILE_BITS, np.exp(LOG_SHAPES)[:, None]
    edges = gammaincinv(shape, np.linspace(0, 1, slices + 1))
    return (-np.diff(gammaincc(shape + 1, edges)) * slices).astype(np.float32)


def nearest_row(shape: Floats) -> Integers:
    """The row of `unit_gammas` for each shape."""
    place = (np.log(shape) - LOG_SHAPES[0]) / (LOG_SHAPES[1] - LOG_SHAPES[0])
    return np.clip(np.rint(place), 0, len(LOG_SHAPES) - 1).astype(np.int64)
