"""The fitted effects of one location in the target's unit, at its present level."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wardcast import Floats
from wardcast_calendar.fit import LEVEL
from wardcast_calendar.model import Place, Setting
from wardcast_calendar.recurring import MONTHS
from wardcast_calendar.terms import Design
from wardcast_calendar.timeline import OWN, SATURDAY, YEAR, Flags, among, on

WEEKDAYS = "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"
Z_95 = 1.96
Interval = tuple[float, float, float]


def _contrasts(setting: Setting) -> list[tuple[str, str, Floats]]:
    """Each effect's name and kind, and weights on the dates such that it is the weighted sum of that kind's terms."""
    timeline, daily = setting.shared.timeline, setting.shared.timeline.period == 1
    order, year = np.arange(len(timeline.dates)), round(YEAR / timeline.period)
    last_year = (order >= timeline.known - year) & (order < timeline.known)
    found: list[tuple[str, str, Floats]] = []

    def add(name: str, kind: str, dates: Flags) -> None:
        if dates.any():
            found.append((name, kind, dates * (1 / np.count_nonzero(dates))))

    for day, name in enumerate(WEEKDAYS if daily else ()):
        add(f"weekday:{name}", "weekday", last_year & (timeline.weekday == day))
    months = last_year * (timeline.month_day // 100)
    for month, name in enumerate(MONTHS if timeline.known >= year else (), 1):
        add(f"month:{name}", "season", months == month)
    working = (timeline.weekday < SATURDAY) | (not daily)
    for name, dates in setting.special.named.items():
        days = timeline.sample(on(timeline.days, dates)) > 0
        add(f"holiday:{name.removeprefix(OWN)}", "holiday", days & working if (days & working).any() else days)
    holiday = among(timeline.days, setting.special.public) * 1.0
    for name, lag in (("day_before_holiday", -1), ("day_after_holiday", 1)) if daily else ():
        add(name, "holiday", working & (timeline.sample(holiday, lag) > timeline.sample(holiday)))
    add("christmas_week", "holiday", timeline.month_day >= 1225)
    if timeline.known > year:
        found.append(
            ("trend_per_year", "trend", (order == timeline.known - 1) * 1.0 - (order == timeline.known - 1 - year))
        )
    return found


@dataclass(frozen=True)
class Contrasts:
    """The effects that a setting reports, as weighted sums of the coefficients and of the states."""

    names: list[str]
    shared: Floats
    """Over (effect, shared coefficient)."""
    own: Floats
    """Over (effect, coefficient of a departure), if there are several locations."""
    weekdays: Floats
    """Over (effect, date): the weights of the weekdays' effects, which come first."""

    @classmethod
    def of(cls, setting: Setting, several: bool) -> Contrasts:
        found = _contrasts(setting)
        kinds = np.array([kind for _, kind, _ in found], dtype=str)
        weights = np.reshape([dates for *_, dates in found], (len(found), len(setting.shared.timeline.dates)))
        used = np.flatnonzero(weights.any(axis=0))

        def sums(design: Design) -> Floats:
            return weights[:, used] @ design.columns[used] * (kinds[:, None] == design.kind)

        shared = sums(setting.design)
        own = sums(setting.departures) if several else shared[:, :0]
        return cls([name for name, *_ in found], shared, own, weights[kinds == "weekday"])


def effects(place: Place, contrasts: Contrasts, centre: float, offset: float) -> dict[str, Interval]:
    """`centre` and `offset` are the location's on the `Scale`. Each effect comes with its 95% interval."""
    shared, known = place.setting.shared, place.setting.shared.timeline.known
    fits = [(shared, place.following, place.setting.design.columns, contrasts.shared)]
    fits += [] if place.own is None else [(place.own, 1.0, place.own.design.columns, contrasts.own)]
    level, (value, variance) = 0.0, np.zeros((2, len(contrasts.names)))
    for fit, following, columns, exposure in fits:
        level += following * fit.states[-1, :LEVEL].sum() + columns[known] @ (
            fit.coefficients * (fit.design.kind == "trend")
        )
        drift = contrasts.weekdays @ (fit.loading[:, LEVEL:] @ fit.states[-1, LEVEL:])
        value += exposure @ fit.coefficients
        value[: len(drift)] += following * drift
        variance += ((fit.root @ exposure.T) ** 2).sum(axis=0)
    height = centre * np.exp(level)
    bounds = height * np.expm1(value + np.multiply.outer([0, -Z_95, Z_95], np.sqrt(variance)))
    found: dict[str, Interval] = {"level": (max(height - offset, 0), np.nan, np.nan)}
    found |= {name: tuple(interval) for name, interval in zip(contrasts.names, bounds.T.tolist(), strict=True)}
    shifts = np.flatnonzero(np.any([fit.inflation[:, LEVEL] > 1 for fit, *_ in fits], axis=0))
    for date in shifts[-1:]:
        # Two fits may place one shift a day apart.
        near = slice(max(date - 2, 0), date + 3)
        size = sum(f * fit.disturbance(LEVEL)[near] @ fit.score[LEVEL, near] for fit, f, *_ in fits)
        found["last_level_shift"] = (-height * np.expm1(-size), np.nan, np.nan)
        found["days_since_level_shift"] = (shared.timeline.age[date], np.nan, np.nan)
    return found
