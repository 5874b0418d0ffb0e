"""What reporting does to a daily series: weekday effects, days without a report, and backlogs released at once."""

import numpy as np

from wardcast import Floats

WEEKS = 8
BACKLOG = 2.5
"""A count this many times those around it is taken for a backlog."""


def weekday_effects(values: Floats, ahead: int = 0) -> Floats:
    """A factor for each day of the series and `ahead` more, from its last weeks; shrunk towards 1 when in doubt."""
    factors = np.ones(7)
    weeks = min((len(values) - 6) // 7, WEEKS)
    if weeks >= 3:
        first = len(values) - 3 - 7 * weeks
        level = np.convolve(values[first - 3 :], np.ones(7) / 7, "valid")
        usable = level > 0
        ratios = np.full(7 * weeks, np.nan)
        ratios[usable] = values[first:-3][usable] / level[usable]
        by_weekday = np.roll(ratios.reshape(weeks, 7), first, axis=1)
        if (np.isfinite(by_weekday).sum(axis=0) >= 3).all():
            usual = np.nanmedian(by_weekday, axis=0)
            noise = 2 * (1.48 * np.nanmedian(np.abs(by_weekday - usual))) ** 2 / weeks
            trust = max(1 - noise / max(usual.var(), 1e-12), 0)
            factors = np.maximum(1 + trust * (usual - usual.mean()), 0.05)
    return np.resize(factors / factors.mean(), len(values) + ahead)


def without_artefacts(counts: Floats) -> Floats:
    """Counts with a backlog spread over the silent days before it, and blanked if it is still out of scale."""
    counts = counts.copy()
    reported = np.flatnonzero(np.isfinite(counts))
    if len(reported) < 7:
        return counts
    values = counts[reported]
    level = np.median(_nearest(_nearest(values, 7).mean(axis=1), 21), axis=1)
    silent = (values <= 0.02 * level) & (level >= 10)
    spoken = np.flatnonzero(~silent)
    if len(spoken):
        covers = np.diff(spoken, prepend=-1)
        values = np.repeat(np.add.reduceat(values[: spoken[-1] + 1], spoken + 1 - covers) / covers, covers)
    around = np.sort(_nearest(values, 7), axis=1)
    usual, runner_up = np.median(around, axis=1), around[:, max(around.shape[1] - 2, 0)]
    backlog = values > np.maximum(BACKLOG * usual, 1.5 * runner_up) + 4 * np.sqrt(usual) + 10
    counts[:] = np.nan
    counts[reported[: len(values)]] = np.where(backlog, np.nan, values)
    return counts


def _nearest(values: Floats, width: int) -> Floats:
    """For each value, the `width` values nearest to it in time."""
    width = min(width, len(values))
    first = np.clip(np.arange(len(values)) - width // 2, 0, len(values) - width)
    return np.lib.stride_tricks.sliding_window_view(values, width)[first]


def steady_cases(counts: Floats, ahead: int = 0) -> tuple[Floats, Floats]:
    """Counts without artefacts or weekday effects, NaN where unusable, and the weekday effects."""
    counts = without_artefacts(counts)
    effects = weekday_effects(fill(counts), ahead)
    return counts / effects[: len(counts)], effects


def fill(values: Floats) -> Floats:
    """Interpolate gaps, and extend both ends with the mean of the nearest seven values."""
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return np.zeros(len(values))
    ends = values[known[:7]].mean(), values[known[-7:]].mean()
    return np.interp(np.arange(len(values)), known, values[known], *ends)
