"""Whether daily data could need the models of a wave, or those of everyday demand, before any of them has run."""

from __future__ import annotations

import numpy as np

from wardcast import Floats
from wardcast_ensembles.regime import FEW_WEEKS, mean_of_known, offset_of, swing_of, weekly_means

CALM_RANGE = 2.5
"""Without an epidemic, the busiest four weeks of a year are under so many times the quietest four."""
CALM_WEEKS = 26
"""A shorter history may lie between two waves."""
DEPARTURE = 1.25
"""A week that lies this far outside the range of the year before it may be the start of a wave."""
WAVE_RANGE, WAVE_SWING = 4.0, 0.1
MANY_LOCATIONS = 20
"""With fewer, the models of everyday demand cost little, and they can help between two waves."""
SEASON_DAYS = 730
"""With a longer history, large swings may be a season that repeats."""


def only_calm(series: Floats, counts: bool) -> bool:
    """Over (location, day): every location has kept to a narrow range for half a year or more, and still does."""
    weekly, offset = _reporting(series, counts)
    if not len(weekly) or (np.isfinite(weekly).sum(axis=1) < CALM_WEEKS).any():
        return False
    # The offset would hide the waves of a very small series.
    if (mean_of_known(weekly) < 2 * offset).any():
        return False
    shifted = weekly + offset[:, np.newaxis]
    low, high = _range(shifted[:, :-4])
    recent = shifted[:, -4:].T
    return bool(
        (high < CALM_RANGE * low).all() and not ((recent > DEPARTURE * high) | (recent < low / DEPARTURE)).any()
    )


def only_waves(series: Floats, counts: bool) -> bool:
    """Over (location, day): every location swings widely, and the history is too short to show that as a season."""
    weekly, offset = _reporting(series, counts)
    if len(weekly) < MANY_LOCATIONS or np.isfinite(series[:, :-SEASON_DAYS]).any():
        return False
    if (np.isfinite(weekly).sum(axis=1) < FEW_WEEKS).any():
        return False
    if not (swing_of(weekly, offset)[0] > WAVE_SWING).all():
        return False
    # Small counts swing by chance too. But those neither range widely nor move the total.
    low, high = _range(weekly + offset[:, np.newaxis])
    total = weekly[np.isfinite(weekly[:, -FEW_WEEKS:]).all(axis=1), -FEW_WEEKS:].sum(axis=0) + offset.sum()
    return bool(np.median(high / low) > WAVE_RANGE or np.abs(np.log(total[2:] / total[:-2])).mean() > WAVE_SWING)


def _reporting(series: Floats, counts: bool) -> tuple[Floats, Floats]:
    """The weekly means of the locations that have reported in the last year, and their offsets."""
    weekly = weekly_means(series, 1)
    weekly = weekly[np.isfinite(weekly).any(axis=1)].clip(min=0)
    return weekly, offset_of(weekly, 1, counts)


def _range(weekly: Floats) -> tuple[Floats, Floats]:
    months = mean_of_known(weekly.reshape(len(weekly), -1, 4))
    return np.fmin.reduce(months, axis=1), np.fmax.reduce(months, axis=1)
