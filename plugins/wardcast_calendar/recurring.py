"""Holidays that nobody named: dates that stand out year after year."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from wardcast import Dates
from wardcast_calendar.fit import Fit
from wardcast_calendar.series import Sketch
from wardcast_calendar.timeline import MONDAY, SATURDAY, SUNDAY, SpecialDays, Timeline, Whole, among, month_day_of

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
PLACES = "first", "second", "third", "last"
NAMES = [
    "",
    *(f"{day} {month}" for month in MONTHS for day in range(1, 32)),
    *(f"{place} Monday of {month}" for month in MONTHS for place in PLACES),
    "fourth Thursday of November",
    *EASTER.values(),
]
"""Of the rules. Rule 0 is none."""
MOST = 14
LARGEST_RESIDUAL = 3.5
ALLOWANCE = 0.7
"""In standard deviations: less is asked of Easter's days, which are few, and more of a day unlike a Sunday."""


def year_end(timeline: Timeline) -> dict[str, Dates]:
    """The two holidays that are assumed where none are given."""
    days, month_day = timeline.days, month_day_of(timeline.days)
    return {"25 December": days[month_day == 1225], "1 January": days[month_day == 101]}


@lru_cache(maxsize=2)
def _rules(timeline: Timeline) -> tuple[Whole, Whole, Whole]:
    """The rules that occur, in the order in which they do; and in pairs, a date and the place of a rule on it."""
    (month, day), weekday = np.divmod(timeline.month_day - 101, 100), timeline.weekday
    week, last = day // 7, month_day_of(timeline.dates + np.timedelta64(7, "D")) // 100 != month + 1
    fixed = NAMES.index("1 January") + 31 * month + day
    moving = NAMES.index("first Monday of January") + len(PLACES) * month + np.where(last, 3, week)
    moving *= (weekday == MONDAY) & (last | (week < 3))
    moving[(month == 10) & (weekday == 3) & (week == 3)] = NAMES.index("fourth Thursday of November")
    easter = sum(NAMES.index(name) * (timeline.from_easter == days) for days, name in EASTER.items())
    table = np.column_stack([fixed, easter, moving])
    rules, first, places = np.unique(table[table > 0], return_index=True, return_inverse=True)
    by_date = first.argsort()
    return rules[by_date], np.nonzero(table)[0], by_date.argsort()[places]


def recurring(fit: Fit, special: SpecialDays, sketch: Sketch, least: float) -> dict[str, Dates]:
    """The rules whose days, seen twice or more, depart from the fit by `least` standard deviations in all."""
    timeline, known = fit.timeline, fit.timeline.known
    if timeline.period > 1 or known < 360:
        return {}
    (rules, dates, places), weekday = _rules(timeline), timeline.weekday[:known]
    christmas = (timeline.month_day >= 1222) | (timeline.month_day <= 103)
    free = fit.reported & ~(christmas | among(timeline.dates, special.named))[:known]
    odd = np.clip(fit.oddness(0)[0], -LARGEST_RESIDUAL, LARGEST_RESIDUAL)
    to_sunday = (sketch.week[SUNDAY] - sketch.week[weekday]) * (weekday < SATURDAY)
    bonus, past = ALLOWANCE * (rules >= len(NAMES) - len(EASTER)), slice(dates.searchsorted(known))
    found: dict[str, Dates] = {}

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(places[past], (free * values)[dates[past]], len(rules))

    while len(found) < MOST:
        like, any_way = (
            np.where(total(shape != 0) > 1, total(shape * odd) / np.sqrt(total(shape**2) + 1e-300), 0)
            for shape in (to_sunday, np.ones(known))
        )
        strength = np.maximum(like, np.abs(any_way) - ALLOWANCE) + bonus
        if strength[best := strength.argmax()] < least:
            break
        days = dates[places == best]
        found[NAMES[rules[best]]] = timeline.dates[days]
        free[days[days < known]] = False
    return found
