"""The calendar model, as the hub sees it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import PositiveFloat

from wardcast import FREQUENCIES, Estimate, Floats, Forecast, Method, Needs, Note, Request, Skip
from wardcast.series import by_day
from wardcast_calendar.ceiling import ceiling_of, warning_of

if TYPE_CHECKING:
    from wardcast_calendar.timeline import SpecialDays

LEAST_VALUES = {"daily": 14, "weekly": 6, "monthly": 1}
BEDS = ("hospital", "ward", "icu", "ventilator")
YEARS = {1: 5, 7: 10}
"""Older days would count for little."""
MAX_SILENCE_DAYS = 120
UNUSED = "the plan {} is not used, because its past values never vary or are too few."
UNFOLLOWED = (
    "the plan {} goes so far beyond its past values that they cannot tell its effect. "
    "The forecast follows it only part of the way, and has wider intervals."
)


class Calendar(Method):
    """Everyday demand: weekdays, holidays, the year and plans, around a level that can shift."""

    ceiling: PositiveFloat | None = None
    """The largest value that the target can take. By default 1 or 100, if the data show that it is a share."""

    needs = Needs(pooled=True, holidays=True, univariate=True, frequencies=FREQUENCIES)

    def forecast(self, request: Request) -> Forecast:
        if request.time.frequency == "subdaily":
            values = request.series()
            ceiling = self.ceiling or ceiling_of(request.target, values, request.is_count())
            return by_day(self.model_copy(update={"ceiling": None}), request, ceiling)
        return self._of_months(request) if request.time.frequency == "monthly" else self._of_days_or_weeks(request)

    def _of_months(self, request: Request) -> Forecast:
        from wardcast_calendar.months import MONTHS, Months, simulate

        values, time, counts = request.series()[:, -MONTHS:], request.time, request.is_count()
        reasons = [_obstacle(row, request) for row in values]
        rows = [row for row, reason in enumerate(reasons) if not reason]
        if not rows:
            raise Skip(reasons[0])
        dates = np.concatenate([request.history_dates[-MONTHS:], request.dates])
        holidays = [date for date, _, is_public in request.special_days_at(request.locations[rows[0]]) if is_public]
        working = np.busday_count(dates, time.shift(dates, 1), holidays=holidays) / time.lengths(dates)
        months = Months(np.log(time.lengths(dates) / time.days), np.log(working / working.mean()), values.shape[1])
        of_events = counts and request.target not in BEDS
        # A total also grows by parts that open, which their common course does not show. So each stands alone.
        groups = [[row for row in rows if row not in request.totals], *([row] for row in rows if row in request.totals)]
        made = [simulate(values[own], months, of_events, counts, request.samples, request.rng) for own in groups if own]
        paths, notes = self._capped(request, values, [row for own in groups for row in own], np.concatenate(made))
        notes += [Note.warning(f"the plan {name} is not used in a forecast of months.") for name in request.plans]
        skipped = {place: reason for place, reason in zip(request.locations, reasons, strict=True) if reason}
        return request.paths(paths, notes=notes, skipped=skipped)

    def _capped(self, request: Request, values: Floats, rows: list[int], made: Floats) -> tuple[Floats, list[str]]:
        """The paths of all locations, from those of some rows, and a note if the ceiling cuts any."""
        paths = np.full((len(values), *made.shape[1:]), np.nan, dtype=np.float32)
        ceiling = self.ceiling or ceiling_of(request.target, values[rows], request.is_count())
        paths[rows] = np.minimum(made, ceiling)
        if not (made > ceiling).any():
            return paths, []
        capped = f"The forecast of {request.target} is capped at {ceiling:g}, as the option ceiling asks."
        return paths, [capped if self.ceiling else warning_of(request.target, ceiling)]

    def _of_days_or_weeks(self, request: Request) -> Forecast:
        from wardcast_calendar.forecast import simulate
        from wardcast_calendar.timeline import Timeline

        start = max(len(request.history_dates) - YEARS[request.period] * 365 // request.period, 0)
        values = request.series()[:, start:]
        timeline = Timeline(
            np.concatenate([request.history_dates[start:], request.dates]), values.shape[1], request.period
        )
        reasons = [_obstacle(row, request) for row in values]
        rows = [row for row, reason in enumerate(reasons) if not reason]
        if not rows:
            raise Skip(reasons[0])
        specials, counts = _special_days(request), request.is_count()
        plans = {name: request.plan(name)[rows, start:] for name in request.plans if name != request.target}
        made, effects, unfollowed = simulate(
            values[rows],
            timeline,
            [specials[row] for row in rows],
            request.holidays()[rows, start : -request.steps],
            plans,
            counts,
            request.samples,
            request.rng,
        )
        paths, caps = self._capped(request, values, rows, made)
        names = dict.fromkeys(name for own in effects for name in own)
        estimates = {name: np.full((3, len(values)), np.nan) for name in names}
        for row, own in zip(rows, effects, strict=True):
            for name, interval in own.items():
                estimates[name][:, row] = interval
        notes: list[str] = [Note.warning(UNUSED.format(name)) for name in plans if f"plan:{name}" not in estimates]
        notes += [Note.warning(UNFOLLOWED.format(name)) for name in unfollowed]
        return request.paths(
            paths,
            estimates={name: Estimate(*intervals) for name, intervals in estimates.items()},
            notes=[*notes, *caps],
            skipped={place: reason for place, reason in zip(request.locations, reasons, strict=True) if reason},
        )


def _obstacle(values: Floats, request: Request) -> str:
    reported, least = np.flatnonzero(np.isfinite(values)), LEAST_VALUES[request.time.frequency]
    if len(reported) < least:
        return f"it needs {least} values of {request.target}, and fewer were known at the origin"
    if (len(values) - 1 - reported[-1]) * request.period > MAX_SILENCE_DAYS:
        return f"{request.target} had not been reported for over {MAX_SILENCE_DAYS} days"
    return f"{request.target} has negative values" if values[reported].min() < 0 else ""


def _special_days(request: Request) -> list[SpecialDays]:
    from wardcast_calendar.timeline import OWN, SpecialDays

    keys, alike = [tuple(request.special_days_at(location)) for location in request.locations], {}
    for key in set(keys):
        named: dict[str, list[np.datetime64]] = {}
        for date, name, is_public in key:
            named.setdefault(name if is_public else f"{OWN}{name}", []).append(date)
        public = {name: np.array(dates, dtype="datetime64[D]") for name, dates in named.items()}
        own = {name: public.pop(name) for name in named if name.startswith(OWN)}
        alike[key] = SpecialDays(public, own)
    return [alike[key] for key in keys]
