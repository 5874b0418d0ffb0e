"""The courses that a shock can take over the latest periods of a series."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from wardcast.contracts.arrays import Floats, Integers

WINDOW = {1: 182, 7: 26}
"""By the days in a period: how many of the latest periods are searched."""
LENGTHS = {1: (*range(1, 12), 14, 18, 23, 28), 7: (1, 2, 3, 4)}
"""Those of a shock that has ended."""
DETAILED_DAYS = 42
"""Of the shocks that began earlier and have ended, only the abrupt ones are tried."""
LONGEST_GROWTH_DAYS = 70
SETTLING_DAYS = 4.0
"""Beds follow a change in admissions as stays end: all but 1/e of the way in so many days."""
Kind = Literal["report", "ended", "step", "growth"]
"""One odd report, a change that has ended, one that holds so far, or steady growth or decline."""


@dataclass(frozen=True)
class Shapes:
    """The arrays are over shapes. Each course rises to 1."""

    course: Floats
    """Over (shape, period of the window)."""
    age: Integers
    """The periods from its start to the end of the window, both included."""
    length: Integers
    """As `age`, but only up to its end, if it has one."""
    settles: np.ndarray
    """It comes and goes gradually."""
    grows: np.ndarray
    """It is steady growth, which has not stopped."""

    @cached_property
    def area(self) -> Floats:
        return self.course.sum(axis=1)

    @property
    def ongoing(self) -> np.ndarray:
        return self.length == self.age

    @property
    def in_force(self) -> Floats:
        """How much of it is left at the end. One odd report there is not yet believed."""
        return self.course[:, -1] * (self.age > 1)

    def kind(self, shape: int) -> Kind:
        if self.length[shape] == 1:
            return "report"
        if self.grows[shape]:
            return "growth"
        return "step" if self.ongoing[shape] else "ended"


@lru_cache(maxsize=2)
def shapes(period: int) -> Shapes:
    window, kept = WINDOW[period], np.exp(-period / SETTLING_DAYS)
    rows = []
    for age in range(1, window + 1):
        since = (np.arange(window) - (window - age) + 1).clip(min=0)
        is_recent = age * period <= DETAILED_DAYS
        ended = [length for length in LENGTHS[period] if length < age]
        for length in [*ended, age]:
            after = (since - length).clip(min=0)
            rows.append(((since > 0) & (after == 0), age, length, False, False))
            if length * period >= 3 and age > 1 and (is_recent or length == age):
                gradual = kept**after - kept**since
                rows.append((gradual / gradual.max(), age, length, True, False))
        if 4 <= age * period <= LONGEST_GROWTH_DAYS and age > 1:
            rows.append((since / age, age, age, False, True))
    course, ages, lengths, settles, grows = map(np.array, zip(*rows, strict=True))
    return Shapes(course.astype(np.float32), ages, lengths, settles, grows)
