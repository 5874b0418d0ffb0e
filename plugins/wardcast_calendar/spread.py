"""The size and shape of the errors, from those that the fitted model would have made in the past."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri, stdtrit

from wardcast import Floats
from wardcast_calendar.filters import fading_sum
from wardcast_calendar.outlook import Outlook, checked_steps, record_length
from wardcast_calendar.timeline import Timeline, Whole, bump

HALF_LIFE_DAYS = 270
RECENT_DAYS = (10, 60)
MOST_CASES = 40_000
# In days of errors: what it takes to move the size of all locations' errors, or that of one, from the model's own.
FIRMNESS, LOCAL_FIRMNESS = 30.0, 60.0
SHAPE_FIRMNESS = 150.0
SHAPE_REACH = 0.7
"""Horizons share a shape if their logarithms lie within about this distance."""
TAIL = 0.005
WILD = 4.0
"""In mean absolute errors."""
LARGEST = 5.0
"""An error counts as at most so many times its expected size, so that one glitch cannot widen every interval."""
MEAN_SIZE, NORMAL_SIZE = 0.8839, 0.7979
"""The mean absolute values of Student's t with 8 degrees of freedom, and of the normal distribution."""
UPPER_HEAVINESS = 0.25
"""Until shown otherwise, errors below the centre follow that t. Those above go so far from the normal toward it."""
# The calendar was fitted to the dates on which these errors are measured, so with few of them real ones are larger.
WIDENING, FEW_VALUES = 0.99, {1: 4.0, 7: 1.8}
DOUBT = 1.8


@dataclass(frozen=True)
class Spread:
    size: Floats
    """The mean absolute error over (location, step)."""
    shape: Floats
    """Over (step, path): sorted errors of about that size."""


class _Predictors:
    """What the size of an error depends on: the horizon, the kind of day, and the location's latest errors."""

    def __init__(self, timeline: Timeline, outlooks: Sequence[Outlook], sizes: Floats) -> None:
        start, period = timeline.known - record_length(timeline), timeline.period
        feasts = [bump(timeline.from_christmas, 3, 6), bump(timeline.from_christmas, 20, 10)]
        weekdays = [2 * ((timeline.weekday == day) - 1 / 7) for day in range(7)] * (period == 1)
        self.days = np.array([*feasts, *weekdays], dtype=np.float32)[:, start:]
        self.special = np.array([outlook.special[start:] for outlook in outlooks])
        # The error of one step is known a period after its origin.
        latest = np.pad(np.minimum(sizes[:, 0, :-1], 3), ((0, 0), (1, 0)), constant_values=np.nan)
        seen, recent = np.isfinite(latest), []
        latest = np.nan_to_num(latest) / (np.nansum(latest, axis=1) / (seen.sum(axis=1) + 1e-9) + 1e-9)[:, None]
        for days in RECENT_DAYS:
            kept = 0.5 ** (period / days)
            total, count = (np.array([fading_sum(row, kept) for row in (1 - kept) * part]) for part in (latest, seen))
            recent.append(np.log((total + 0.1) / (count + 0.1)))
        self.recent, self.period = np.array(recent), period

    def _far(self, step: Whole) -> Floats:
        return np.log(step * self.period) / 2 - 1

    def at(self, row: Whole, step: Whole, origin: Whole) -> Floats:
        """Over (predictor, case)."""
        far, day = self._far(step), origin + step
        recent = self.recent.reshape(len(RECENT_DAYS), -1).take(row * self.recent.shape[-1] + origin, axis=1)
        today = row * self.special.shape[1] + day
        special, days = (self.special.take(today), self.special.take(today - 1)), self.days.take(day, axis=1)
        return np.array([np.full(len(far), 3), 2 * far, *special, *days, *recent, *recent * far], dtype=np.float32)

    def sizes(self, coefficients: Floats, row: int, steps: Whole, origins: slice) -> Floats:
        """Over (step, origin): the exponential of the predictors' weighted sum, without setting them out."""
        constant, by_far, today, yesterday = coefficients[:4]
        by_day, (by_recent, by_both) = (
            coefficients[4 : 4 + len(self.days)],
            coefficients[4 + len(self.days) :].reshape(2, -1),
        )
        days = by_day @ self.days + today * self.special[row]
        days[1:] += yesterday * self.special[row, :-1]
        far, recent = self._far(steps)[:, None], self.recent[:, row, origins]
        day = steps[:, None] + np.arange(self.recent.shape[-1])[origins]
        return np.exp(3 * constant + by_recent @ recent + far * (2 * by_far + by_both @ recent) + days[day])


def spread(timeline: Timeline, outlooks: Sequence[Outlook], samples: int) -> Spread:
    errors, steps = np.array([outlook.errors for outlook in outlooks]), checked_steps(timeline)
    count, _, length = errors.shape
    predictors = _Predictors(timeline, outlooks, np.abs(errors) / NORMAL_SIZE)
    cases = np.flatnonzero(np.isfinite(errors))
    chosen = cases[np.linspace(0, len(cases) - 1, min(len(cases), MOST_CASES)).astype(int)]
    row, step, origin = np.unravel_index(chosen, errors.shape)
    # The horizons of one origin err together, and so to some degree do locations.
    recency = 0.5 ** (timeline.age[-length:] / HALF_LIFE_DAYS) / len(steps) * np.sqrt(timeline.period)
    weight = recency[origin] * len(cases) / max(len(chosen), 1) / np.sqrt(count)
    columns, made = predictors.at(row, steps[step], origin), errors.take(chosen) / NORMAL_SIZE
    found = _size_regression(columns, np.abs(made), weight.astype(np.float32))

    size, local, ahead = np.empty((count, timeline.steps)), np.empty(count), np.arange(1, timeline.steps + 1)
    for place, outlook in enumerate(outlooks):
        usual = predictors.sizes(found, place, steps, slice(None))
        ratio, counted = np.minimum(np.abs(outlook.errors) / NORMAL_SIZE / usual, LARGEST), np.isfinite(outlook.errors)
        total = (np.where(counted, ratio, 0) @ recency).sum()
        local[place] = (total + LOCAL_FIRMNESS) / (counted.sum(axis=0) @ recency + LOCAL_FIRMNESS)
        now = predictors.sizes(found, place, ahead, slice(-1, None))[:, 0]
        variance = outlook.wandering * (local[place] * now) ** 2 + DOUBT * outlook.doubt
        size[place] = NORMAL_SIZE * np.sqrt(variance)
    widening = WIDENING + FEW_VALUES[timeline.period] / timeline.known
    standard = made / np.exp(found @ columns) / local[row]
    shapes = _shapes(standard, weight * _typicality(standard, row), step, steps, samples)
    between = np.array([np.interp(ahead, steps, corner) for corner in np.eye(len(steps))])
    return Spread(widening * size, between.T @ shapes)


def _size_regression(columns: Floats, sizes: Floats, weight: Floats) -> Floats:
    """Coefficients of E[size] = exp(columns · coefficients) under a ridge penalty, by Fisher scoring."""
    inverse = np.linalg.inv((columns * weight) @ columns.T + FIRMNESS * np.eye(len(columns)))
    found = np.zeros(len(columns), dtype=columns.dtype)
    for _ in range(6):
        surprise = np.minimum(sizes * np.exp(-(found @ columns)), LARGEST) - 1
        found += inverse @ (columns @ (weight * surprise) - FIRMNESS * found)
    return found


def _typicality(errors: Floats, row: Whole) -> Floats:
    """For each error, 1, or less if its location has far more wild ones than most. Its tails are its own affair."""
    if not len(errors):
        return errors
    cases = np.bincount(row)
    wild = np.bincount(row, np.abs(errors) > WILD) / cases.clip(min=1)
    tolerated = 3 * np.quantile(wild[cases > 0], 0.5, method="lower") + 0.002
    return (tolerated / np.maximum(wild, tolerated))[row] ** 2


@lru_cache(maxsize=4)
def _assumed_shape(samples: int, tail: float) -> tuple[Floats, Floats]:
    """Evenly spaced levels, cut off at each `tail`, and the errors at those levels."""
    levels = ((np.arange(samples) + 0.5) / samples).clip(tail, 1 - tail)
    heavy, normal = stdtrit(8, levels) / MEAN_SIZE, ndtri(levels) / NORMAL_SIZE
    return levels, np.where(levels < 0.5, heavy, normal + UPPER_HEAVINESS * (heavy - normal))


def _shapes(errors: Floats, weight: Floats, made_at: Whole, steps: Whole, samples: int) -> Floats:
    """Over (`steps`, path): the assumed shape, moved toward the quantiles of the errors made about as far ahead.

    `made_at` is each error's place in `steps`. The very ends stay as assumed, because the extreme
    errors are mostly bad reports.
    """
    inner, usual = _assumed_shape(samples, TAIL)
    shapes = np.tile(_assumed_shape(samples, 0)[1], (len(steps), 1))
    if not len(errors):
        return shapes
    order, trust = np.argsort(errors), weight.sum() / (weight.sum() + SHAPE_FIRMNESS)
    errors, weight, made_at = errors[order].astype(float), weight[order], made_at[order]
    for shape, step in zip(shapes, steps, strict=True):
        nearness = bump(np.log(steps), np.log(step), SHAPE_REACH)
        below = np.cumsum(weight * nearness[made_at])
        shape += trust * (np.interp(inner * below[-1], below, errors) - usual)
    return shapes
