"""The dates of a fit, and which of them are special."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from dateutil.easter import easter
from numpy.typing import NDArray

from wardcast import Dates, Floats

Flags = NDArray[np.bool_]
Whole = NDArray[np.int64]

YEAR = 365.25
MONDAY, TUESDAY, FRIDAY, SATURDAY, SUNDAY = 0, 1, 4, 5, 6
HARMONICS = 10
OWN = "*"
MARGIN = 14
"""Days on either side of the timeline whose holidays can reach into it."""


def weekday_of(dates: Dates) -> Whole:
    return (dates.astype(np.int64) + 3) % 7


def month_day_of(dates: Dates) -> Whole:
    months = dates.astype("datetime64[M]")
    return 100 * (months.astype(np.int64) % 12 + 1) + (dates - months).astype(np.int64) + 1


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
        end, count = MARGIN - lag * self.period, len(self.dates)
        sums = daily[end :: self.period][:count].astype(float)
        for back in range(1, self.period):
            sums += daily[end - back :: self.period][:count]
        return sums

    @cached_property
    def month_day(self) -> Whole:
        """1225 on Christmas Day."""
        return month_day_of(self.dates)

    @cached_property
    def from_christmas(self) -> Floats:
        """Days after the nearest 25 December."""
        return ((self.dates - np.datetime64("2000-12-25")).astype(float) + YEAR / 2) % YEAR - YEAR / 2

    @cached_property
    def from_easter(self) -> Whole:
        """Days after that year's Western Easter Sunday."""
        years = self.dates.astype("datetime64[Y]").astype(np.int64) + 1970
        sundays = np.array([easter(year) for year in range(years[0], years[-1] + 1)], dtype="datetime64[D]")
        return (self.dates - sundays[years - years[0]]).astype(np.int64)

    @cached_property
    def feasts(self) -> tuple[list[Floats], list[Floats]]:
        """Bumps, four days apart, that cover the weeks around Christmas and those around Easter."""
        christmas = [bump(self.from_christmas, centre, 3) for centre in range(-13, 22, 4)]
        return christmas, [bump(self.from_easter, centre, 2.5) for centre in (-6, -2, 2, 6)]

    @cached_property
    def waves(self) -> Floats:
        """The sine and the cosine of each of the year's harmonics, over the dates."""
        turns = [np.exp(2j * np.pi * self.from_christmas / YEAR)]
        while len(turns) < HARMONICS:
            turns.append(turns[-1] * turns[0])
        return np.array([part for turn in turns for part in (turn.imag, turn.real)])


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


def on(dates: Dates, chosen: Dates) -> Flags:
    """Which of the sorted `dates` are among those `chosen`."""
    places, found = dates.searchsorted(chosen), np.zeros(len(dates), dtype=bool)
    found[places[dates.take(places, mode="clip") == chosen]] = True
    return found


def among(dates: Dates, named: Mapping[str, Dates]) -> Flags:
    return on(dates, np.concatenate([dates[:0], *named.values()]))


def bump(days: Floats | Whole, centre: float, width: float) -> Floats:
    return np.exp(-0.5 * np.minimum(((days - centre) / width) ** 2, 100))
