"""A table of forecasts and its truth, made to speak of the same stretches of time.

A hub's config says what a forecast covers. For a bare table we judge from its headers, dates and values.
"""

from __future__ import annotations

import calendar
import re

import numpy as np
import pandas as pd
import xarray as xr

from wardcast.contracts.arrays import Dates, days
from wardcast.contracts.errors import InputError
from wardcast.contracts.observations import ONE_LOCATION, Observations
from wardcast.contracts.snapshot import BEDS, EVENTS
from wardcast.contracts.time_axis import TimeAxis
from wardcast.hubverse.config.task_ids import series_for
from wardcast.hubverse.config.tasks import NUMERIC, ORIGIN, OUTPUT, TARGET_DATE
from wardcast.observations.columns import holds_dates
from wardcast.observations.weeks import GIVEN_BY, TO_THE_END, weekday
from wardcast.tables.column import Column
from wardcast.tables.dates import DAY, HOUR
from wardcast.tables.settings import Unsettled, flag
from wardcast.tables.table import Table
from wardcast.tables.words import Header

SAMPLE = 200_000
WEEK = 7
SURELY_WEEKS, SURELY_DAYS = 0.65, 0.35
"""Where forecasts lie, on a log scale, between a day's count at 0 and a week's total at 1."""


def has_hours(table: Table) -> bool:
    """Whether it forecasts more times of day than a change of the clocks explains."""
    column = table.find(*TARGET_DATE)
    seconds = table._moments(column)[2] if column else None
    return seconds is not None and bool(np.ptp((np.nan_to_num(seconds) + HOUR) % DAY) > HOUR)


def with_labels_of(table: Table, time: TimeAxis) -> Table:
    """For hours, its dates keep their times. For months, any day stands for its month."""
    for column in filter(None, (table.find(*ORIGIN), table.find(*TARGET_DATE))):
        dates, seconds = table.dates(column), table._moments(column)[2]
        if time.per_day and seconds is None:
            raise InputError(f"{table.source}: the truth is {time.name}, but {column} has no times of day. Add them.")
        moments = dates if seconds is None else dates + np.nan_to_num(seconds).astype("timedelta64[s]")
        table = table._with({column: Column(time.cast(moments if time.per_day else moments.astype("datetime64[M]")))})
    return table


def with_week_ends(table: Table, truth: Observations) -> Table:
    """The table with each week dated as the truth dates it: by its last day."""
    column = _target_date(table)
    header = Header.of(column or "")
    if column is not None and column != table.find(*TARGET_DATE):
        table = table._with({column: None, TARGET_DATE[0]: table._column(column)})
    if header.says("opening"):
        table = _moved(table, TO_THE_END)
    dated = table.find(*TARGET_DATE) or table.find(*ORIGIN)
    if truth.attrs["frequency"] != "weekly" or dated is None:
        return table
    own, theirs = _weekday(table.dates(dated)), _weekday(truth["date"].values.astype("datetime64[D]"))
    if own is None or theirs is None or own == theirs:
        return table

    later, given_by = (own - theirs) % WEEK, truth.attrs.get(GIVEN_BY)
    if given_by == "start" and later == 1 and not header.says("opening", "closing"):
        table.notes.append(f"{table.source} was taken to date each week by its first day, as the truth does.")
        return _moved(table, TO_THE_END)
    if column is None:
        return table
    if given_by is not None and later in (1, 6):
        table.notes.append(
            f"The forecasts' weeks end on {calendar.day_name[own]}, and the truth's on {calendar.day_name[theirs]}. "
            "Each forecast was scored against the week with which it shares six days."
        )
        return _moved(table, days(-1 if later == 1 else 1))
    source = re.search('date from "(.*?)"', truth.attrs.get("roles", ""))
    if given_by is None and later in (5, 6) and source:
        raise Unsettled.of(
            f"The forecasts' weeks end on {calendar.day_name[own]}, but the truth's dates are "
            f"{calendar.day_name[theirs]}s. If those are the first days of its weeks, add",
            f"If they are the last days, add {flag('column', f'week_end={source[1]}')}",
            {"week_start": source[1]},
        )
    return table


def _target_date(table: Table) -> str | None:
    usual = table.find(*TARGET_DATE)
    if usual is not None:
        return usual
    for edge in ("closing", "opening"):
        for column in table.columns:
            if Header.of(column).says(edge) and holds_dates(table, column):
                return column
    return None


def _weekday(dates: Dates) -> int | None:
    """If all the dates share one."""
    found = np.flatnonzero(np.bincount(weekday(dates[~np.isnat(dates)])))
    return int(found[0]) if len(found) == 1 else None


def _moved(table: Table, shift: np.timedelta64) -> Table:
    """Origins that name a week in the same way move forward too, so that the horizons stay what they were."""
    target, origin = table.find(*TARGET_DATE), table.find(*ORIGIN)
    columns = [target] if target else []
    if origin and shift > days(0) and (not target or _weekday(table.dates(origin)) == _weekday(table.dates(target))):
        columns.append(origin)
    return table._with({column: Column(table.dates(column) + shift) for column in columns})


def with_like_truth(table: Table, truth: Observations) -> tuple[Table, Observations]:
    """Forecasts of a week's total get the weekly totals of a daily truth."""
    rows = _central_rows(table, truth)
    if rows is None:
        return table, truth
    by_series = {str(name): own for name, own in rows.groupby("series") if name not in BEDS and truth[name].ndim == 2}
    if truth.attrs["frequency"] == "weekly":
        for name, own in by_series.items():
            _refuse_days(table, own, truth[name])
        return table, truth

    totals = [name for name, own in by_series.items() if _are_weekly_totals(table, own, truth[name])]
    if not totals:
        return table, truth
    truth = truth.assign({name: _weekly_totals(truth[name]) for name in totals})
    if table.find(*TARGET_DATE) is None:
        origins, horizons = table.dates(str(table.find(*ORIGIN))), np.nan_to_num(table.numbers("horizon"))
        table = table._with({TARGET_DATE[0]: Column(origins + days(_step_of_weeks(horizons)) * horizons.astype(int))})
    last_day = _weekday(table.dates(str(table.find(*TARGET_DATE))))
    if last_day is not None:
        ends = weekday(truth["date"].values.astype("datetime64[D]")) == last_day
        truth = truth.isel(date=ends).assign_attrs(frequency="weekly")
    return table, truth


def _central_rows(table: Table, truth: Observations) -> pd.DataFrame | None:
    """Some of the rows that say where forecasts lie. A table that lacks a column is refused later, with the reason."""
    target, origin = table.find(*TARGET_DATE), table.find(*ORIGIN)
    if not all(map(table.find, OUTPUT)) or not (target or (origin and table.find("horizon"))):
        return None
    if len(table) > SAMPLE:
        table = table.take(np.random.default_rng(0).choice(len(table), SAMPLE, replace=False))
    labels, codes = table.labels("target")
    rows = pd.DataFrame(
        {
            "series": np.array([series_for(label, list(map(str, truth))) for label in labels])[codes],
            "model": table.text("model_id") if table.find("model_id") else "",
            "location": table.text("location") if table.find("location") else ONE_LOCATION,
            "origin": table.try_dates(origin)[0] if origin else pd.NaT,
            "date": table.try_dates(target)[0] if target else pd.NaT,
            "horizon": table.try_numbers("horizon")[0] if table.find("horizon") else np.nan,
            "value": table.try_numbers("value")[0],
        }
    )
    kinds, levels = table.text("output_type"), table.try_numbers("output_type_id")[0]
    in_a_tail = (kinds == "quantile") & (np.abs(levels - 0.5) > 0.25)
    sound = rows["date"].notna() if target else rows["origin"].notna() & (rows["horizon"].abs() <= 1000)
    return rows[np.isin(kinds, NUMERIC) & ~in_a_tail & sound]


def _weekly_totals(daily: xr.DataArray) -> xr.DataArray:
    """Of the seven days up to each date; unknown if one of them is."""
    return daily.copy(data=sum(daily.shift(date=back).to_numpy() for back in range(WEEK)))


def _step_of_weeks(horizons: np.ndarray | pd.Series) -> int:
    """The days in a horizon of forecasts for weeks: 7, 14 and 21 count days, and 1, 2 and 3 count weeks."""
    return WEEK if (horizons % WEEK != 0).any() else 1


def _dates(rows: pd.DataFrame, step: int) -> pd.Series:
    if rows["date"].notna().all():
        return rows["date"]
    return rows["origin"] + pd.to_timedelta(step * rows["horizon"], "D")


def _ratio(rows: pd.DataFrame, dates: pd.Series, truth: xr.DataArray) -> float:
    """How many times the truth the middle one of the models forecasts."""
    places, times = truth.indexes["location"].get_indexer(rows["location"]), truth.indexes["date"].get_indexer(dates)
    observed = np.where((places >= 0) & (times >= 0), truth.to_numpy()[places, times], np.nan)
    pairs = rows[["model", "value"]].assign(observed=observed).dropna()
    sums = pairs.groupby("model").sum().query("observed > 0 and value > 0")
    return float((sums["value"] / sums["observed"]).median()) if len(sums) else np.nan


def _a_week_apart(rows: pd.DataFrame) -> bool:
    """Whether the dates that are forecast from one origin all share a weekday."""
    return bool(rows["date"].dt.day_of_week.groupby(rows["origin"], dropna=False).nunique().max() <= 1)


def _are_weekly_totals(table: Table, rows: pd.DataFrame, daily: xr.DataArray) -> bool:
    if not _a_week_apart(rows):
        return False
    of_a_day = _ratio(rows, _dates(rows, 1), daily)
    of_a_week = _ratio(rows, _dates(rows, _step_of_weeks(rows["horizon"])), _weekly_totals(daily))
    if not of_a_day > of_a_week:
        return False
    place = np.log(of_a_day) / np.log(of_a_day / of_a_week)
    if place > SURELY_WEEKS:
        table.notes.append(
            f"The truth is daily, but the forecasts of {daily.name} are of the size of a week's total. "
            "Each was scored against the sum of the seven days that end on its date."
        )
        return True
    days_ahead = (rows["date"] - rows["origin"]).dt.days
    counts_weeks = days_ahead.max() > 3 * rows["horizon"].max()
    if rows["date"].notna().all() and (place > SURELY_DAYS or (counts_weeks and daily.name in EVENTS)):
        table.notes.append(
            f"The forecasts of {daily.name} are a week apart, and each was scored against the count of a single day. "
            "If they are of weekly totals or averages, give a weekly truth."
        )
    return False


def _refuse_days(table: Table, rows: pd.DataFrame, weekly: xr.DataArray) -> None:
    ratio = _ratio(rows, _dates(rows, WEEK), weekly)
    if not ratio < WEEK ** (SURELY_DAYS - 1):
        return
    cause = f"The truth is weekly, and the forecasts of {weekly.name} come to only {ratio:.0%} of it."
    if not _a_week_apart(rows):
        raise InputError(f"{cause} They are for single days, so give a daily truth.")
    table.notes.append(f"{cause} If they are for single days, give a daily truth.")
