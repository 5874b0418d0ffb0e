"""A forecast by week, with the holidays that fall in it."""

from __future__ import annotations

import pandas as pd

from wardcast.contracts.time_axis import TimeAxis
from wardcast.observations.holidays import days_by_location
from wardcast.storage.reader import StoredRun


def with_holidays(days: pd.DataFrame, run: StoredRun) -> pd.DataFrame:
    """Rows of `outlook`, with the names of the holidays on each day or in each week. Months get none."""
    told = run.manifest.foreknown
    if days.empty or run.time.days > 7 or not (told.holidays or told.special_days):
        return days.assign(holiday="")
    starts = {date: run.time.first_day(run.time.cast(date.to_datetime64())) for date in days["date"].unique()}
    years = range(pd.Timestamp(min(starts.values())).year, days["date"].max().year + 1)
    by_location, names = days_by_location(told.holidays, told.special_days, run.locations, years), {}
    for held in {id(held): held for held in by_location.values()}.values():
        for date, start in starts.items():
            within = (day.name for day in held if start <= day.date <= date.to_datetime64())
            names[id(held), date] = ", ".join(dict.fromkeys(within))
    return days.assign(holiday=[names[id(by_location[at]), date] for at, date in days[["location", "date"]].to_numpy()])


def key_periods(days: pd.DataFrame, time: TimeAxis) -> pd.DataFrame:
    """Of rows with their holidays: the busiest day of each seven and the holidays, or the busiest time of each day."""
    if time.days > 1:
        return days
    series = [days[name] for name in ("model", "target", "location")]
    # Where whole numbers tie, the one with the higher upper limit is the busier.
    height = days["median"].fillna(0) + 1e-6 * days["upper_90"].fillna(0)
    if time.per_day:
        busiest = days.loc[height.groupby([*series, days["date"].dt.normalize()]).idxmax()].sort_index()
        return busiest.assign(holiday=("busiest of the day, " + busiest["holiday"]).str.removesuffix(", "))
    first = (
        days["date"][days["horizon"] > 0].min()
        if days["horizon"].min() < 0 < days["horizon"].max()
        else days["date"].min()
    )
    week = (days["date"] - first).dt.days // 7
    is_busiest = days.index.isin(height[week >= 0].groupby([*series, week]).idxmax())
    reasons = [
        ", ".join(filter(None, (f"busiest of week {n + 1}" if top else "", name)))
        for n, top, name in zip(week, is_busiest.tolist(), days["holiday"], strict=True)
    ]
    return days.assign(holiday=reasons)[is_busiest | (days["holiday"] != "")]
