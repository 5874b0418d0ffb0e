"""The part of the future that is known beforehand: special days and plans."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from wardcast.contracts.arrays import Dates, Floats, days

MARGIN_DAYS = 21
"""Special days are given this far beyond the dates of a request, because they affect the days around them."""
_DATE = attrgetter("date")


class SpecialDay(NamedTuple):
    date: np.datetime64
    name: str
    public: bool
    """A public holiday, rather than one of the user's own days."""


SpecialDays = Mapping[str, tuple[SpecialDay, ...]]
"""By location, in order of date. Locations with the same days share one tuple."""


@dataclass(frozen=True)
class Foresight:
    """What one request may know of `dates`, which run from the start of its history to its last step."""

    dates: Dates = field(default_factory=lambda: np.array([], dtype="datetime64[D]"))
    special_days: SpecialDays = field(default_factory=dict)
    plans: Mapping[str, Floats] = field(default_factory=dict)
    """Each over (location, date)."""


def days_around(special_days: SpecialDays, locations: Sequence[str], dates: Dates) -> SpecialDays:
    """The special days of these locations that bear on these dates."""
    first, last = dates[0] - days(MARGIN_DAYS), dates[-1] + days(MARGIN_DAYS)
    cut: dict[int, tuple[SpecialDay, ...]] = {}
    for held in (special_days.get(location, ()) for location in locations):
        if id(held) not in cut:
            cut[id(held)] = held[bisect_left(held, first, key=_DATE) : bisect_right(held, last, key=_DATE)]
    return {location: cut[id(special_days.get(location, ()))] for location in locations}


def days_of_parents(special_days: SpecialDays, locations: Sequence[str], parents: Sequence[str]) -> SpecialDays:
    """A region's own special days if it is a location itself, else those that all of its locations have."""
    shared: dict[str, set[SpecialDay]] = {}
    for location, parent in zip(locations, parents, strict=True):
        own = set(special_days.get(location, ()))
        shared[parent] = shared.get(parent, own) & own
    return {parent: special_days.get(parent, tuple(sorted(held))) for parent, held in shared.items() if parent}
