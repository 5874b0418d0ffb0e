"""The size and shape of the errors, from those that the fitted model would have made in the past."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.special import stdtrit

from wardcast import Floats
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
LARGEST = 5.0
"""An error counts as at most so many times its expected size, so that one glitch cannot widen every interval."""
FREEDOM, MEAN_SIZE = 8, 0.8839
"""Of the Student's t distribution that errors follow until shown otherwise."""
NORMAL_SIZE = 0.7979
# The calendar was fitted to the days on which these errors are measured, so real ones are larger: always by the first
# share, and with a short history by more.
WIDENING, SHORT_DAYS = 1.01, 4.0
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
        self.days = np.transpose([*feasts, *weekdays])[start:]
        self.special = np.array([outlook.special[start:] for outlook in outlooks])
        # The error of one step is known a period after its origin.
        latest = np.pad(np.minimum(sizes[:, 0, :-1], 3), ((0, 0), (1, 0)), constant_values=np.nan)
        seen, recent = np.isfinite(latest), []
        latest = np.nan_to_num(latest) / (np.nansum(latest, axis=1) / (seen.sum(axis=1) + 1e-9) + 1e-9)[:, None]
        for days in RECENT_DAYS:
            kept = 0.5 ** (period / days)
            total, count = lfilter([1 - kept], [1, -kept], [latest, seen], axis=-1)
            recent.append(np.log((total + 0.1) / (count + 0.1)))
        self.recent, self.period = np.stack(recent, axis=-1), period

    def at(self, row: Whole, step: Whole, origin: Whole) -> Floats:
        far, day, recent = np.log(step * self.period) / 2 - 1, origin + step, self.recent[row, origin]
        special = self.special[row, day], self.special[row, day - 1]
        return np.column_stack([np.full(len(far), 3), 2 * far, *special, self.days[day], recent, recent * far[:, None]])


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
    columns, made = predictors.at(row, steps[step], origin), errors[row, step, origin] / NORMAL_SIZE
    found = _size_regression(columns, np.abs(made), weight)

    size, local, ahead = np.empty((count, timeline.steps)), np.empty(count), np.arange(1, timeline.steps + 1)
    for place, outlook in enumerate(outlooks):
        own_step, own_origin = np.nonzero(np.isfinite(outlook.errors))
        usual = np.exp(predictors.at(np.full(len(own_step), place), steps[own_step], own_origin) @ found)
        ratio = np.minimum(np.abs(outlook.errors[own_step, own_origin]) / NORMAL_SIZE / usual, LARGEST)
        local[place] = (recency[own_origin] @ ratio + LOCAL_FIRMNESS) / (recency[own_origin].sum() + LOCAL_FIRMNESS)
        now = predictors.at(np.full(len(ahead), place), ahead, np.full(len(ahead), length - 1))
        variance = outlook.wandering * (local[place] * np.exp(now @ found)) ** 2 + DOUBT * outlook.doubt
        size[place] = NORMAL_SIZE * np.sqrt(variance)
    widening = WIDENING + SHORT_DAYS / (timeline.known * timeline.period)
    shapes = _shapes(made / np.exp(columns @ found) / local[row], weight, steps[step], steps, samples)
    between = np.array([np.interp(ahead, steps, corner) for corner in np.eye(len(steps))])
    return Spread(widening * size, between.T @ shapes)


def _size_regression(columns: Floats, sizes: Floats, weight: Floats) -> Floats:
    """Coefficients of E[size] = exp(columns · coefficients) under a ridge penalty, by Fisher scoring."""
    inverse = np.linalg.inv((columns.T * weight) @ columns + FIRMNESS * np.eye(columns.shape[1]))
    found = np.zeros(columns.shape[1])
    for _ in range(6):
        surprise = np.minimum(sizes * np.exp(-(columns @ found)), LARGEST) - 1
        found += inverse @ (columns.T @ (weight * surprise) - FIRMNESS * found)
    return found


def _shapes(errors: Floats, weight: Floats, ahead: Whole, steps: Whole, samples: int) -> Floats:
    """Over (`steps`, path): Student's t, moved toward the quantiles of the errors made about as far `ahead`.

    The very ends stay those of the t distribution, because the extreme errors are mostly bad reports.
    """
    levels = (np.arange(samples) + 0.5) / samples
    shapes = np.tile(stdtrit(FREEDOM, levels) / MEAN_SIZE, (len(steps), 1))
    if not len(errors):
        return shapes
    order, inner = np.argsort(errors), levels.clip(TAIL, 1 - TAIL)
    errors, weight, far = errors[order], weight[order], np.log(ahead[order])
    usual, trust = stdtrit(FREEDOM, inner) / MEAN_SIZE, weight.sum() / (weight.sum() + SHAPE_FIRMNESS)
    for shape, step in zip(shapes, steps, strict=True):
        below = np.cumsum(weight * bump(far, np.log(step), SHAPE_REACH))
        shape += trust * (np.interp(inner, below / below[-1], errors) - usual)
    return shapes
