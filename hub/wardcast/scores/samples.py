"""Scores of forecasts given as samples."""

from functools import partial
from typing import Any

import numpy as np

from wardcast.contracts.arrays import Floats
from wardcast.scores.rows import apply, cache_sized, decomposed, named_parts

# With fewer samples numpy's sort is as quick as the sorting network, and with more the network outgrows the cache.
_KEYED_SIZES = range(64, 2**14 + 1)
# Fewer values than this are sorted in a few hundredths of a second, which is not worth any rounding.
_LARGE = 2**22


def crps(samples: Any, observed: Any, *, fair: bool = False, scale: str = "natural", dim: str = "sample") -> Any:
    """The continuous ranked probability score: mean|x - y| - mean|x - x'| / 2 (Gneiting and Raftery 2007).

    `fair` leaves out the pairs of a sample with itself, which makes the score unbiased for a small ensemble.
    On an input of over four million values, a score may differ from the exact one by about 1e-10 of itself, and at
    most by 5e-9.
    """
    return apply(partial(_crps, fair=fair, large=np.size(samples) >= _LARGE), samples, observed, dim, scale)


def crps_decomposition(samples: Any, observed: Any, *, scale: str = "natural", dim: str = "sample") -> Any:
    """CRPS as the sum of dispersion (its value had the median been observed), overprediction and underprediction."""

    def parts(rows: Floats, truth: Floats) -> Floats:
        ordered = np.sort(rows, axis=-1)
        median = (ordered[:, (rows.shape[1] - 1) // 2].astype(float) + ordered[:, rows.shape[1] // 2]) / 2
        return decomposed(crps_of_sorted(ordered, truth), crps_of_sorted(ordered, median), median, truth)

    return named_parts(apply(parts, samples, observed, dim, scale, parts=3))


def crps_of_sorted(ordered: Floats, observed: Floats, fair: bool = False) -> Floats:
    from wardcast.scores import kernels

    out = np.empty(len(ordered))
    kernels.crps_sorted(ordered, observed, fair, out)
    return out


def _crps(rows: Floats, observed: Floats, fair: bool, large: bool) -> Floats:
    from wardcast.scores import kernels, sorting_network

    out, done = np.empty(len(rows)), np.zeros(len(rows), dtype=bool)
    if (rows[:, 0] == np.floor(rows[:, 0])).any():
        kernels.crps_counted(rows, observed, fair, out, done)
    if large and rows.shape[1] in _KEYED_SIZES and (lanes := sorting_network.native_lanes()):
        plan = sorting_network.sorting_plan(rows.shape[1], lanes)
        sorting_network.crps_keyed(rows, observed, fair, lanes, plan, out, done)
    if done.all():
        return out
    for block in cache_sized(rows):
        if not done[block].any():
            out[block] = crps_of_sorted(np.sort(rows[block]), observed[block], fair)
        elif (left := ~done[block]).any():
            out[block][left] = crps_of_sorted(np.sort(rows[block][left]), observed[block][left], fair)
    return out


def pit_bounds(ordered: Floats, observed: Floats) -> Floats:
    """The shares of sorted samples below, and at or below, the observation, on a last axis."""
    from wardcast.scores import kernels

    counts = np.empty((2, len(ordered)), dtype=np.int64)
    kernels.ranks_sorted(ordered, observed, counts[0], counts[1])
    return np.where(np.isnan(observed + ordered[:, -1]), np.nan, counts / ordered.shape[1]).T
