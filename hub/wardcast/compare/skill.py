"""Relative skill from sums of scores on shared targets, and its uncertainty."""

from functools import lru_cache

import numpy as np

from wardcast.contracts.arrays import Floats

RESAMPLES = 1000
LEAST_ORIGINS = 4


def shared_sums(zeroed: Floats, present: np.ndarray) -> tuple[Floats, Floats]:
    """From (..., model, target) to (..., i, j): the sum of i's scores on the targets that j has too, and their count.

    `zeroed` is 0 where a score is not `present`.
    """
    ones = present.astype(float)
    return zeroed @ np.swapaxes(ones, -1, -2), ones @ np.swapaxes(ones, -1, -2)


def ratios(sums: Floats, counts: Floats) -> Floats:
    """i's sum over j's. Two perfect models tie, and two that share nothing have no ratio."""
    other = np.swapaxes(sums, -1, -2)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(counts > 0, np.where(sums == other, 1.0, sums / other), np.nan)


def relative_skill(pairs: Floats, baseline: int | None) -> Floats:
    """The geometric mean of each model's ratios, itself included, over that of the baseline (Cramer et al. 2022)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(pairs)
        logs[missing := np.isnan(logs)] = 0
        skill = np.exp(logs.sum(axis=-1) / (logs.shape[-1] - missing.sum(axis=-1)))
        if baseline is None:
            return skill
        scaled = skill / skill[..., [baseline]]
    # A perfect model makes every other's geometric mean infinite. The direct ratio is then all that can be said.
    return np.where(np.isfinite(scaled), scaled, pairs[..., baseline])


@lru_cache(maxsize=8)
def origin_weights(origins: int, overlap: int) -> Floats | None:
    """How often each origin is drawn in each resample of a circular block bootstrap, or None if they are too few.

    Forecasts from neighbouring origins share target dates, so a block spans `overlap` origins, or the cube root of
    their number if that is more, but no more than a quarter of them.
    """
    if origins < LEAST_ORIGINS:
        return None
    block = max(1, min(max(overlap, round(origins ** (1 / 3))), origins // 4))
    starts = np.random.default_rng(0).integers(origins, size=(RESAMPLES, -(-origins // block), 1))
    drawn = ((starts + np.arange(block)) % origins).reshape(RESAMPLES, -1)[:, :origins]
    cells = (drawn + origins * np.arange(RESAMPLES)[:, np.newaxis]).ravel()
    weights = np.bincount(cells, minlength=RESAMPLES * origins).reshape(RESAMPLES, origins).astype(float)
    weights.flags.writeable = False
    return weights


def interval(resampled: Floats) -> Floats:
    """The central 95% over the first axis, of the resamples in which the figure exists."""
    ordered, known = np.sort(resampled, axis=0), (~np.isnan(resampled)).sum(axis=0)
    places = np.round(np.multiply.outer([0.025, 0.975], np.maximum(known - 1, 0))).astype(int)
    return np.take_along_axis(ordered, places, axis=0)
