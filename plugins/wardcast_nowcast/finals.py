"""The final value that a date can expect: its report scaled up, or where little is in yet, the level before it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wardcast import Floats, Integers
from wardcast_nowcast.delays import Delays
from wardcast_nowcast.triangle import Triangle, ratio

LEVEL_HALF_LIFE = {7: 4.0, 1: 1.0}
"""In periods, by the periods in a week."""
LEVEL_WEEKS = 8
TREND = 1.5
"""The level lags behind a trend. It is moved by this power of its ratio to a level that lags twice as far."""
TREND_COUNT = 50
"""With so many recent events, half of that is believed."""
LADDER_ERROR = 0.1
"""Of the share that is still to come."""


class Expectation(NamedTuple):
    """Of the dates that are still being revised, over (location, age). The newest comes first."""

    report: Floats
    final: Floats
    reported: Floats
    """Over (location, age, delay), as in `Curve`. So is `unsettled`."""
    unsettled: Floats

    def change(self, delays: Integers | int) -> tuple[Floats, Floats]:
        """From now until these delays: the net change that is expected, and all additions and withdrawals together."""
        ages = np.arange(self.report.shape[1])
        net = self.reported[:, ages, delays] - self.reported[:, ages, ages]
        gross = self.unsettled[:, ages, ages] - self.unsettled[:, ages, delays]
        return self.final * net, self.final * gross


def expectation(triangle: Triangle, delays: Delays, today: int) -> Expectation:
    """From what was known on that date."""
    curve, depth, cycle = delays.curve(today), triangle.depth, triangle.cycle
    dates = today - np.arange(depth + LEVEL_WEEKS * cycle)
    reached = np.minimum(today - dates, depth)
    reports = np.where(dates >= 0, triangle.values[:, dates.clip(min=0), reached], np.nan)
    shares = np.where(np.isnan(reports), 0, curve.reported[:, dates % cycle, reached])
    finals = _finals(np.nan_to_num(reports), shares, dates, triangle)
    weekdays = dates[:depth] % cycle
    return Expectation(reports[:, :depth], finals[:, :depth], curve.reported[:, weekdays], curve.unsettled[:, weekdays])


def _finals(reports: Floats, shares: Floats, dates: Integers, triangle: Triangle) -> Floats:
    """Each of the two estimates counts by its precision."""
    ladder, level = ratio(reports, shares), _level_before(reports, shares, dates, triangle)
    floor = level + 0.05 * reports.mean(axis=1, keepdims=True)
    telling = (shares > 0.3) & (level > 0)
    cases = telling.sum(axis=1, keepdims=True) + 1
    scatter = ((np.minimum(ratio(ladder - level, floor) ** 2, 1) * telling).sum(axis=1, keepdims=True) + 0.1) / cases
    by_chance = triangle.counts * (np.minimum(ratio(1, floor), 1) * telling).sum(axis=1, keepdims=True) / cases
    level_variance = np.maximum(scatter - by_chance, 0.3 * scatter)
    ladder_variance = ratio(triangle.counts * ratio(1, level) + (LADDER_ERROR * (1 - shares)) ** 2, shares)
    trust = level_variance / (level_variance + ladder_variance)
    return np.where(level > 0, trust * ladder + (1 - trust) * level, reports / shares.clip(min=0.05))


def _level_before(reports: Floats, shares: Floats, dates: Integers, triangle: Triangle) -> Floats:
    """What the earlier dates lead one to expect of each."""
    weekday = _weekday_factors(reports, shares, dates) if triangle.cycle == 7 else 1
    apart = dates - dates[:, np.newaxis]
    recency = (apart > 0) * 0.5 ** (apart.clip(min=0) / LEVEL_HALF_LIFE[triangle.cycle])
    recent, earlier = (ratio(reports @ weight, (shares * weekday) @ weight) for weight in (recency, np.sqrt(recency)))
    events, offset = reports @ recency, 0.05 * reports.mean(axis=1, keepdims=True) + 1e-30
    belief = events / (events + TREND_COUNT) if triangle.counts else 1
    return weekday * recent * ((recent + offset) / (earlier + offset)) ** (TREND * belief)


def _weekday_factors(reports: Floats, shares: Floats, dates: Integers) -> Floats:
    """Each location's, shrunk toward those of all."""
    same_week, weekday = np.abs(dates[:, np.newaxis] - dates) <= 3, dates[:, np.newaxis] % 7 == np.arange(7)
    seen, expected = reports @ weekday, (ratio(reports @ same_week, shares @ same_week) * shares) @ weekday
    shared = (seen.sum(axis=0) + 5) / (expected.sum(axis=0) + 5)
    return ((seen + 20 * shared) / (expected + 20))[:, dates % 7]
