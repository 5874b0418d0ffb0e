"""Series on the model's scale, rough first looks at them, and the course that locations share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wardcast import Floats
from wardcast.series import interpolate_gaps, weekday_offsets
from wardcast_calendar.filters import window_sum
from wardcast_calendar.timeline import Flags, Timeline

LEAST_NOISE = 1e-4
COUNT_OFFSET = 10
SKETCH_DAYS = 730
LEVEL_DAYS = 29
GLITCH = 6.0
"""A location that strays from the others by this many of its usual errors is left out of their course that day."""
STEP = {1: 1.0, 7: 2.5}
"""A location's level is taken to move at most so many of its usual errors in a period. More is an event of its own."""
RESTING_DAYS = {1: 21, 7: 56}


@dataclass(frozen=True)
class Scale:
    """ln(value + offset), around each location's recent mean. The offset keeps zeros and small counts in bounds."""

    offset: Floats
    centre: Floats

    @classmethod
    def of(cls, values: Floats, period: int, counts: bool) -> Scale:
        mean = np.array([row[np.isfinite(row)][-365 // period :].mean() for row in values])
        mean = np.maximum(mean, 0.01 * np.nanmean(values, axis=1))
        # On a logarithmic scale, a small count's chance dips toward zero would pass for wide swings.
        offset = 0.1 * mean + (np.minimum(2 + 1.5 * mean, COUNT_OFFSET) if counts else 1e-9)
        return cls(offset, mean + offset)

    def forward(self, values: Floats) -> Floats:
        return np.log((values + self.offset[:, None]) / self.centre[:, None])

    def back(self, logs: Floats, row: int) -> Floats:
        return np.exp(logs) * self.centre[row] - self.offset[row]


def resting(values: Floats, period: int) -> Flags:
    """The dates in long runs of one value, as before a site opens or after it closes. They say nothing of others."""
    known = np.flatnonzero(np.isfinite(values))
    runs = np.cumsum(np.diff(values[known], prepend=np.inf) != 0)
    rests = np.zeros(len(values), dtype=bool)
    rests[known] = np.bincount(runs)[runs] * period >= RESTING_DAYS[period]
    return rests


def typical_noise(values: Floats, period: int) -> float:
    """A robust standard deviation of one value, from its changes over a week."""
    lag = 7 // period
    changes = np.abs(values[lag:] - values[:-lag])
    changes = changes[np.isfinite(changes)]
    if not len(changes):
        changes = np.abs(np.diff(values[np.isfinite(values)]))
    quartile = np.interp(0.75 * (len(changes) - 1), np.arange(len(changes)), np.sort(changes))
    bounded = np.minimum(changes, max(4 * quartile, changes.mean()))
    return float(1.25 * bounded.mean() / np.sqrt(2) + LEAST_NOISE)


@dataclass(frozen=True)
class Sketch:
    """A series' weekday pattern and noise, roughly. They set the scale of the priors."""

    week: Floats
    noise: float

    @classmethod
    def of(cls, values: Floats, timeline: Timeline) -> Sketch:
        week = np.zeros(7)
        if timeline.period == 1:
            first = np.flatnonzero(np.isfinite(values))[-SKETCH_DAYS:][0]
            week = np.roll(weekday_offsets(values[first:], trim=0.15), timeline.weekday[first])
        return cls(week - week.mean(), typical_noise(values, timeline.period))

    @property
    def swing(self) -> float:
        return float(np.sqrt(np.mean(self.week**2)))

    @property
    def size(self) -> float:
        """How large a holiday's effect might be."""
        return float(np.hypot(self.swing, 0.5 * self.noise))


def shared_course(logs: Floats, sketches: list[Sketch], timeline: Timeline, made_up: Flags) -> tuple[Floats, Floats]:
    """The mean of the locations, and their weights in it. Smooth locations count for more.

    It adds up the mean change of their levels, so that it does not jump when a location joins, leaves or misreports.
    """
    from scipy.ndimage import median_filter

    window, reported = LEVEL_DAYS // timeline.period | 1, np.isfinite(logs)
    rests = np.array([resting(row, timeline.period) for row in logs])
    moving = reported & ~rests & ~made_up
    reported = np.where(moving.any(axis=0), moving, reported)
    weeks = np.array([sketch.week for sketch in sketches])[:, timeline.weekday[: timeline.known]]
    filled = interpolate_gaps(logs - weeks, from_start=True)
    levels = np.array([median_filter(row, window, mode="nearest") for row in filled])
    apart = logs - weeks - levels
    noise = np.array([[sketch.noise] for sketch in sketches])
    weights = np.maximum(noise, 0.2 * np.median(noise)) ** -0.5 * (0.01 + moving.mean(axis=1, keepdims=True))
    weights /= weights.sum()

    active = weights * np.array([window_sum(row * 1.0, np.ones(window)) > 0 for row in reported])
    reach = STEP[timeline.period] * noise
    level = np.cumsum(
        (np.diff(levels, prepend=levels[:, :1]).clip(-reach, reach) * active).sum(axis=0)
        / (active.sum(axis=0) + 1e-300)
    )
    anyone = reported.any(axis=0)
    usual = (
        np.nanmedian(np.where(reported, (apart / noise).clip(-GLITCH, GLITCH), np.where(anyone, np.nan, 0)), axis=0)
        * noise
    )
    apart = np.where(reported & (np.abs(apart - usual) < GLITCH * noise), apart, usual)
    course = level + (weights * weeks).sum(axis=0) + (active * apart).sum(axis=0) / (active.sum(axis=0) + 1e-300)
    return np.where(anyone, course - level[-1], np.nan), weights[:, 0]
