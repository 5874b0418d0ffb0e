"""Scores of forecasts given as quantiles."""

from typing import Any

import numpy as np

from wardcast.contracts.arrays import Floats
from wardcast.contracts.forecast import interpolate_levels
from wardcast.scores.rows import apply, cache_sized, decomposed, levels_of, named_parts


def wis(quantiles: Any, observed: Any, levels: Any = None, *, scale: str = "natural", dim: str = "quantile") -> Any:
    """The weighted interval score (Bracher et al. 2021), as twice the mean pinball loss.

    In this form every level counts, also one without a mirror image.
    """
    tidy = levels_of(quantiles, levels, dim)
    return apply(lambda rows, truth: wis_of_rows(rows, truth, tidy), quantiles, observed, dim, scale)


def wis_decomposition(
    quantiles: Any, observed: Any, levels: Any = None, *, scale: str = "natural", dim: str = "quantile"
) -> Any:
    """WIS as the sum of dispersion (its value had the median been observed), overprediction and underprediction."""
    tidy = levels_of(quantiles, levels, dim)

    def parts(rows: Floats, truth: Floats) -> Floats:
        median = interpolate_levels(rows[:, np.argsort(tidy)], np.sort(tidy), [0.5])[:, 0]
        return decomposed(wis_of_rows(rows, truth, tidy), wis_of_rows(rows, median, tidy), median, truth)

    return named_parts(apply(parts, quantiles, observed, dim, scale, parts=3))


def wis_of_rows(rows: Floats, observed: Floats, levels: Floats) -> Floats:
    from wardcast.scores import kernels

    out = np.empty(len(rows))
    kernels.pinball(rows, np.require(observed, requirements=("C", "W")), np.array(levels), out)
    return out


def wis_of_few_rows(rows: Floats, observed: Floats, levels: Floats) -> Floats:
    """The same in plain numpy, so that a small job does not wait for numba to start."""
    out = np.empty(len(rows))
    for block in cache_sized(rows):
        miss = rows[block] - observed[block, np.newaxis]
        np.einsum("rl,rl->r", miss, (miss > 0) - levels, out=out[block])
    return out * (2 / len(levels))


def bias_and_pit(rows: Floats, observed: Floats, levels: Floats, median: Floats) -> Floats:
    """The bias, then the levels between which the observation lies, on a last axis. The levels must rise."""
    ends, ones = np.concatenate([[0], levels, [1]]), np.ones(len(levels), np.float32)
    below, up_to = ((side(rows, observed[:, np.newaxis]) @ ones).astype(int) for side in (np.less, np.less_equal))
    bias = (1 - 2 * np.where(observed < median, ends[up_to], ends[below + 1])) * (observed != median)
    return np.stack([bias, ends[below], ends[up_to + 1]], axis=-1) + 0 * (observed + median)[:, np.newaxis]


def covered(rows: Floats, observed: Floats, levels: Floats, level: float) -> Floats:
    """1 inside the central interval, its ends included; NaN if the forecast does not give both ends."""
    ends = (1 - level) / 2, (1 + level) / 2
    lower, upper = ([i for i, held in enumerate(levels.tolist()) if abs(held - end) < 1e-7] for end in ends)
    if not (len(lower) and len(upper)):
        return np.full(len(rows), np.nan)
    low, high = rows[:, lower[0]], rows[:, upper[0]]
    return ((low <= observed) & (observed <= high)) + 0 * (low + high + observed)
