"""What reporting adds to a series: missed days, the dumps that make up for them, and a weekly rhythm."""

import numpy as np

from wardcast import Floats

# A zero is a missed report where the reports before it were typically this many units.
BUSY = 12.0
# Zeros that last longer than this many days are believed.
LONGEST_SILENCE = 13
WEEKDAY_HALF_LIFE_WEEKS = 6.0


def without_dumps(values: Floats, unit: float, period: int) -> Floats:
    """Treat a short run of zeros in a busy series as missed reports.

    If the next report is large enough to hold them, it is shared among them. Otherwise they become NaN.
    """
    mended = values.copy()
    edges = np.flatnonzero(np.diff(values == 0, prepend=False, append=False))
    for first, after in edges.reshape(-1, 2):
        before, missed = mended[max(first - 7, 0) : first], after - first
        before = np.sort(before[~np.isnan(before)])
        usual = before[(len(before) - 1) // 2] if len(before) else 0.0
        if missed * period > LONGEST_SILENCE or usual < BUSY * unit:
            continue
        if after < len(values) and values[after] > usual * np.sqrt(missed + 1):
            mended[first : after + 1] = values[after] / (missed + 1)
        else:
            mended[first:after] = np.nan
    return mended


def weekday_factors(values: Floats, unit: float) -> Floats:
    """Seven factors with mean 1, for the seven days after the daily `values`.

    Each compares its weekday with the centred 7-day mean, and recent weeks count most. The pattern is shrunk by the
    share of it that chance would explain. A weekday on which a busy series never reports gets exactly 0.
    """
    weeks = (len(values) - 6) // 7
    known = np.flatnonzero(~np.isnan(values))
    if weeks < 2:
        return np.ones(7)
    centred = np.convolve(np.interp(np.arange(len(values)), known, values[known]), np.full(7, 1 / 7), "valid")
    trend, seen = centred[-7 * weeks :].reshape(weeks, 7), values[-7 * weeks - 3 : -3].reshape(weeks, 7)
    recency = 0.5 ** (np.arange(weeks)[::-1, np.newaxis] / WEEKDAY_HALF_LIFE_WEEKS)
    weights = np.where(np.isnan(seen), 0, recency * trend / (trend + 30 * unit))
    ratios = np.divide(seen, trend, out=np.ones_like(trend), where=weights > 0)
    totals = weights.sum(axis=0)
    effective_weeks = (totals**2).sum() / (weights**2).sum() if totals.any() else 0.0
    if effective_weeks < 1.5:
        return np.ones(7)
    # One outlier must not become a weekly habit: hold each ratio near the median of its weekday.
    middle = np.sort(ratios, axis=0)[[(weeks - 1) // 2, weeks // 2]].mean(axis=0)
    reach = 0.3 + 3 * np.sqrt(unit / (trend + 1e-3 * unit))
    ratios = np.clip(ratios, middle - reach, middle + reach)
    factors = np.divide((weights * ratios).sum(axis=0), totals, out=np.ones(7), where=totals > 0)
    chance = (weights**2 * (ratios - factors) ** 2).sum() / (totals**2).sum() / (1 - 1 / effective_weeks)
    factors = 1 + (factors - 1) * max(0.0, 1 - chance / max(np.mean((factors - 1) ** 2), 1e-12))
    factors[((seen[-4:] == 0) & (trend[-4:] >= 3 * unit)).all(axis=0)] = 0
    return np.roll(factors / factors.mean(), -3) if factors.any() else np.ones(7)
