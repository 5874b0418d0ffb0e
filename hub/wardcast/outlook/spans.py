"""A forecast by week or by month. Sums, peaks and chances all come from whole paths."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from wardcast.contracts.arrays import Dates, Floats, Integers, days
from wardcast.contracts.errors import InputError
from wardcast.contracts.snapshot import BEDS
from wardcast.contracts.time_axis import TimeAxis
from wardcast.outlook.beds import Series, capacity_for, every_series, rounded
from wardcast.storage.reader import StoredRun

COLUMNS = [
    *("model", "target", "location", "start", "end", "sum", "sum_lower", "sum_upper"),
    *("peak", "peak_lower", "peak_upper", "beds_needed", "capacity", "chance", "days_over", "beds_to_open"),
]
LEVELS = [0.5, 0.05, 0.95]
WEEKS_FROM, MONTHS_FROM = 57, 120
"""A forecast of so many days is shown by the week, or by the month, without being asked."""


def check_span(by: str, time: TimeAxis) -> None:
    if by == "week" and time.days > 7:
        raise InputError("Months cannot be summed by the week. Give --sum-by month.")


def shown_by(run: StoredRun) -> str | None:
    """What the user asked for, or else what suits a long forecast of days."""
    length = len(run.horizons[run.ahead]) if run.time.has_weekdays else 0
    return run.manifest.sum_by or ("month" if length >= MONTHS_FROM else "week" if length >= WEEKS_FROM else None)


def spans(run: StoredRun, by: str | None, risk: float) -> pd.DataFrame:
    """Weeks count from the first date, and months are those of the calendar. The first and last may be short."""
    by = by or shown_by(run) or ("month" if run.time.days > 7 else "week")
    check_span(by, run.time)
    rows = []
    for whole in every_series(run):
        series = whole.during(run.ahead)
        for steps in _steps(series.dates, by, run.time) if series.made.samples is not None else ():
            rows.append(series.labels | _figures(series.during(steps), risk, run))
    return pd.DataFrame(rows).reindex(columns=COLUMNS).astype(dict.fromkeys(["start", "end"], "datetime64[ns]"))


def _steps(dates: Dates, by: str, time: TimeAxis) -> list[Integers]:
    """A week of the data belongs to the month of its middle day."""
    middles = time.last_day(dates) - days(3 * (time.days == 7))
    labels = middles.astype("datetime64[M]") if by == "month" else np.arange(len(dates)) // time.cycle
    return np.split(np.arange(len(dates)), np.flatnonzero(labels[1:] != labels[:-1]) + 1)


def _figures(series: Series, risk: float, run: StoredRun) -> dict[str, Any]:
    paths, target, time, occupancy = series.made.samples, series.labels["target"], run.time, run.manifest.occupancy
    assert paths is not None
    sums = (time.lengths(series.dates) if target in BEDS else np.ones(len(paths))) @ paths
    figures = {"start": time.first_day(series.dates[0]), "end": time.last_day(series.dates[-1])}
    figures |= _with_interval("sum", sums) | _with_interval("peak", paths.max(axis=0))
    figures["beds_needed"] = float(capacity_for(paths.max(axis=0) / occupancy, risk, target))
    if np.isnan(series.capacity).any():
        return figures
    above, lacking = paths > series.limit[:, np.newaxis], paths / occupancy - series.capacity[:, np.newaxis]
    shortfall = np.quantile(lacking.max(axis=0), 1 - risk, method="inverted_cdf").clip(min=0)
    is_whole = figures["beds_needed"] % 1 == 0
    return figures | {
        "capacity": series.capacity.min(),
        "chance": above.any(axis=0).mean(),
        "days_over": above.sum(axis=0).mean(),
        "beds_to_open": float(np.ceil(shortfall.round(4)) if is_whole else rounded(shortfall)),
    }


def _with_interval(name: str, values: Floats) -> dict[str, Any]:
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), rounded(np.quantile(values, LEVELS)), strict=True))
