"""The fitted effects of one location in the target's unit, at its present level."""

from __future__ import annotations

import numpy as np

from wardcast import Floats
from wardcast_calendar.fit import LEVEL
from wardcast_calendar.model import Place
from wardcast_calendar.recurring import MONTHS
from wardcast_calendar.timeline import OWN, SATURDAY, YEAR, Flags, among

WEEKDAYS = "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"
Z_95 = 1.96
Interval = tuple[float, float, float]


def _contrasts(place: Place) -> list[tuple[str, str, Floats]]:
    """Each effect's name and kind, and weights on the dates such that it is the weighted sum of that kind's terms."""
    timeline, daily = place.shared.timeline, place.shared.timeline.period == 1
    order, year = np.arange(len(timeline.dates)), round(YEAR / timeline.period)
    last_year = (order >= timeline.known - year) & (order < timeline.known)
    found = []

    def add(name: str, kind: str, dates: Flags) -> None:
        if dates.any():
            found.append((name, kind, dates / dates.sum()))

    for day, name in enumerate(WEEKDAYS if daily else ()):
        add(f"weekday:{name}", "weekday", last_year & (timeline.weekday == day))
    for month, name in enumerate(MONTHS if timeline.known >= year else (), 1):
        add(f"month:{name}", "season", last_year & (timeline.month_day // 100 == month))
    working = (timeline.weekday < SATURDAY) | (not daily)
    for name, dates in place.special.named.items():
        days = timeline.sample(np.isin(timeline.days, dates) * 1.0) > 0
        add(f"holiday:{name.removeprefix(OWN)}", "holiday", days & working if (days & working).any() else days)
    holiday = among(timeline.days, place.special.public) * 1.0
    for name, lag in (("day_before_holiday", -1), ("day_after_holiday", 1)) if daily else ():
        add(name, "holiday", working & (timeline.sample(holiday, lag) > timeline.sample(holiday)))
    add("christmas_week", "holiday", timeline.month_day >= 1225)
    if timeline.known > year:
        found.append(
            ("trend_per_year", "trend", (order == timeline.known - 1) * 1.0 - (order == timeline.known - 1 - year))
        )
    return found


def effects(place: Place, centre: float, offset: float) -> dict[str, Interval]:
    """`centre` and `offset` are the location's on the `Scale`. Each effect comes with its 95% interval."""
    shared, known, contrasts = place.shared, place.shared.timeline.known, _contrasts(place)
    fits = [(shared, place.following, place.columns)]
    fits += [] if place.own is None else [(place.own, 1.0, place.own.design.columns)]
    weights, kinds = np.array([c[2] for c in contrasts]), np.array([c[1] for c in contrasts])
    level, (value, variance) = 0.0, np.zeros((2, len(contrasts)))
    for fit, following, columns in fits:
        level += following * fit.states[-1, :LEVEL].sum() + columns[known] @ (
            fit.coefficients * (fit.design.kind == "trend")
        )
        if contrasts:
            exposure = weights @ columns * (kinds[:, None] == fit.design.kind)
            drift = (kinds == "weekday") * (weights @ fit.loading[:, LEVEL:] @ fit.states[-1, LEVEL:])
            value += exposure @ fit.coefficients + following * drift
            variance += ((exposure @ fit.covariance) * exposure).sum(axis=1)
    height = centre * np.exp(level)
    bounds = height * np.expm1(value + np.multiply.outer([0, -Z_95, Z_95], np.sqrt(variance)))
    found: dict[str, Interval] = {"level": (max(height - offset, 0), np.nan, np.nan)}
    found |= {name: tuple(interval) for (name, *_), interval in zip(contrasts, bounds.T, strict=True)}
    shifts = np.flatnonzero(np.any([fit.inflation[:, LEVEL] > 1 for fit, *_ in fits], axis=0))
    for date in shifts[-1:]:
        # Two fits may place one shift a day apart.
        near = slice(max(date - 2, 0), date + 3)
        size = sum(f * (fit.disturbances * fit.score)[near, LEVEL].sum() for fit, f, _ in fits)
        found["last_level_shift"] = (-height * np.expm1(-size), np.nan, np.nan)
        found["days_since_level_shift"] = (shared.timeline.age[date], np.nan, np.nan)
    return found
