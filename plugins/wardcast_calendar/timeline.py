"""The dates of a fit, and which of them are special."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from dateutil.easter import easter
from numpy.typing import NDArray

from wardcast import Dates, Floats

Flags = NDArray[np.bool_]
Whole = NDArray[np.int64]

YEAR = 365.25
MONDAY, TUESDAY, FRIDAY, SATURDAY, SUNDAY = 0, 1, 4, 5, 6
OWN = "*"
MARGIN = 14
"""Days on either side of the timeline whose holidays can reach into it."""


def weekday_of(dates: Dates) -> Whole:
    return (dates.astype(np.int64) + 3) % 7


@dataclass(frozen=True, eq=False)
class Timeline:
    """The dates of the history and then of the steps."""

    dates: Dates
    known: int
    """How many of them are history."""
    period: int

    @property
    def steps(self) -> int:
        return len(self.dates) - self.known

    @cached_property
    def age(self) -> Floats:
        """For each date of the history, the days to its end."""
        return np.arange(self.known - 1.0, -1, -1) * self.period

    @cached_property
    def weekday(self) -> Whole:
        return weekday_of(self.dates)

    @cached_property
    def days(self) -> Dates:
        """Every day, with the margins."""
        margin = np.timedelta64(MARGIN, "D")
        return np.arange(self.dates[0] - margin, self.dates[-1] + margin + np.timedelta64(1, "D"))

    def sample(self, daily: Floats | Flags, lag: int = 0) -> Floats:
        """A quantity over `days` at each date, `lag` periods earlier. A week sums the days up to its date."""
        ends = MARGIN + (np.arange(len(self.dates)) - lag) * self.period
        return np.sum([daily[ends - back] for back in range(self.period)], axis=0, dtype=float)

    @cached_property
    def month_day(self) -> Whole:
        """1225 on Christmas Day."""
        index = pd.DatetimeIndex(self.dates)
        return (100 * index.month + index.day).to_numpy(np.int64)

    @cached_property
    def from_christmas(self) -> Floats:
        """Days after the nearest 25 December."""
        return ((self.dates - np.datetime64("2000-12-25")).astype(float) + YEAR / 2) % YEAR - YEAR / 2

    @cached_property
    def from_easter(self) -> Whole:
        """Days after that year's Western Easter Sunday."""
        years, index = np.unique(pd.DatetimeIndex(self.dates).year, return_inverse=True)
        return (self.dates - np.array([easter(year) for year in years], dtype="datetime64[D]")[index]).astype(np.int64)


@dataclass(frozen=True, eq=False)
class SpecialDays:
    """Dates by name. Locations with the same days share one object, and with it their terms.

    The names of the user's own days start with `OWN`.
    """

    public: Mapping[str, Dates] = field(default_factory=dict)
    own: Mapping[str, Dates] = field(default_factory=dict)

    @property
    def named(self) -> dict[str, Dates]:
        return {**self.public, **self.own}

    def with_public(self, more: Mapping[str, Dates]) -> SpecialDays:
        return replace(self, public={**self.public, **more}) if more else self


def among(dates: Dates, named: Mapping[str, Dates]) -> Flags:
    return np.isin(dates, np.concatenate([dates[:0], *named.values()]))


def bump(days: Floats | Whole, centre: float, width: float) -> Floats:
    return np.exp(-0.5 * np.minimum(((days - centre) / width) ** 2, 100))
