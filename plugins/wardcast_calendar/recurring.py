"""Holidays that nobody named: dates that stand out year after year."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import pandas as pd

from wardcast import Dates
from wardcast_calendar.fit import Fit
from wardcast_calendar.series import Sketch
from wardcast_calendar.timeline import SATURDAY, SUNDAY, SpecialDays, Timeline, Whole, among

MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
EASTER = {
    -48: "Shrove Monday",
    -47: "Shrove Tuesday",
    -3: "Maundy Thursday",
    -2: "Good Friday",
    1: "Easter Monday",
    39: "Ascension Day",
    50: "Whit Monday",
    60: "Corpus Christi",
}
MOST = 14
LARGEST_RESIDUAL = 3.5
ALLOWANCE = 0.7
"""In standard deviations: less is asked of Easter's days, which are few, and more of a day unlike a Sunday."""


def year_end(timeline: Timeline) -> dict[str, Dates]:
    """The two holidays that are assumed where none are given."""
    days, month_day = timeline.days, pd.DatetimeIndex(timeline.days).strftime("%m-%d")
    return {"25 December": days[month_day == "12-25"], "1 January": days[month_day == "01-01"]}


@lru_cache(maxsize=2)
def _rules(timeline: Timeline) -> tuple[list[str], Whole]:
    """The names of the rules, and over (kind of rule, date) the one that falls on it. Rule 0 is none."""
    index, rules = pd.DatetimeIndex(timeline.dates), {"": 0}
    columns = zip(index.day, index.month, index.days_in_month, timeline.weekday, timeline.from_easter, strict=True)
    table = []
    for day, month, length, weekday, from_easter in columns:
        place = "last" if day + 7 > length else ("first", "second", "third", "")[(day - 1) // 7]
        moving = f"{place} Monday of {MONTHS[month - 1]}" if weekday == 0 and place else ""
        moving = "fourth Thursday of November" if (month, weekday, (day - 1) // 7) == (11, 3, 3) else moving
        names = f"{day} {MONTHS[month - 1]}", EASTER.get(from_easter, ""), moving
        table.append([rules.setdefault(name, len(rules)) for name in names])
    return list(rules), np.transpose(table)


def recurring(fit: Fit, special: SpecialDays, sketch: Sketch, least: float) -> dict[str, Dates]:
    """The rules whose days, seen twice or more, depart from the fit by `least` standard deviations in all."""
    timeline, known = fit.timeline, fit.timeline.known
    if timeline.period > 1 or known < 360:
        return {}
    (names, rules), weekday = _rules(timeline), timeline.weekday[:known]
    christmas = (timeline.month_day >= 1222) | (timeline.month_day <= 103)
    free = fit.reported & ~(christmas | among(timeline.dates, special.named))[:known]
    odd = np.clip(fit.oddness(0)[0], -LARGEST_RESIDUAL, LARGEST_RESIDUAL)
    to_sunday = (sketch.week[SUNDAY] - sketch.week[weekday]) * (weekday < SATURDAY)
    bonus = ALLOWANCE * np.isin(names, list(EASTER.values()))
    found: dict[str, Dates] = {}

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(rules[:, :known].ravel(), np.tile(free * values, len(rules)), len(names))

    while len(found) < MOST:
        like, any_way = (
            np.where(total(shape != 0) > 1, total(shape * odd) / np.sqrt(total(shape**2) + 1e-300), 0)
            for shape in (to_sunday, np.ones(known))
        )
        strength = np.maximum(like, np.abs(any_way) - ALLOWANCE) + bonus
        if strength[best := 1 + int(strength[1:].argmax())] < least:
            break
        days = (rules == best).any(axis=0)
        found[names[best]] = timeline.dates[days]
        free &= ~days[:known]
    return found
