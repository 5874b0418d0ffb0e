"""Tables with one date for what happened and another for its report. Nothing is reported before it happens."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from pandas.api.typing import SeriesGroupBy

from wardcast.contracts.arrays import Dates, Integers
from wardcast.contracts.errors import InputError
from wardcast.contracts.time_axis import TimeAxis
from wardcast.observations.columns import holds_dates
from wardcast.observations.doubts.clashes import label_columns
from wardcast.observations.reading import Reading, combined, count_distinct
from wardcast.tables.column import Column
from wardcast.tables.settings import Unsettled, flag
from wardcast.tables.words import Header

LONGEST_LAG = 60
ADDED = {"increment", "increments", "added", "additions"}
LEAST_CASES, LARGE_FALL = 10, 0.15


def date_and_report(reading: Reading) -> None:
    """Of two columns of dates, the one that is never the earlier says when a value became known."""
    date, version = reading.roles["date"], reading.roles.get("as_of")
    for other in [version] if version else reading.unused_columns:
        if other == date or not holds_dates(reading.table, other):
            continue
        delay = _delay(reading, date, other)
        if delay is None:
            continue
        event, report = (date, other) if delay.min() >= 0 else (other, date)
        if version == event:
            _turn_round(reading, event, report)
        elif version is None and _has_versions(reading, event, report):
            _take_versions(reading, event, report)
            return
        elif version is None and report == date and _is_a_late_report(reading, event, report, -delay):
            _date_by_event(reading, event, int(np.median(-delay)))
            return


def _dates(reading: Reading, column: str) -> Dates:
    try:
        return reading.table.try_dates(column)[0]
    except InputError:
        return np.full(len(reading.table), "NaT", "datetime64[D]")


def _delay(reading: Reading, first: str, second: str) -> Integers | None:
    """The days from one date to the other, if all rows have both and the same one is always the later."""
    steps = _dates(reading, second) - _dates(reading, first)
    if np.isnat(steps).any():
        return None
    delay = steps.astype(int)
    if not delay.any() or delay.min() < 0 < delay.max():
        return None
    return delay


def _has_versions(reading: Reading, event: str, report: str) -> bool:
    """Whether some dates have several reports, and some reports several dates."""
    strands = reading.strands()
    happened, reported = _dates(reading, event), _dates(reading, report)
    pairs = count_distinct(strands, happened, reported)
    if pairs == max(count_distinct(strands, happened), count_distinct(strands, reported)):
        return False
    # Sites that we did not recognise may simply report on different days.
    for column, codes in label_columns(reading).items():
        may_be_sites = not holds_dates(reading.table, column) and not Header.of(column).says("outcome", "report")
        days_of_sites = combined(strands, happened, codes)
        if may_be_sites and count_distinct(days_of_sites, reported) == count_distinct(days_of_sites):
            return False
    return True


def _looks_back(reading: Reading, event: str, report: str) -> bool:
    """Reports reach up to the latest events and no further. Plans, whose later date is the event, reach far ahead."""
    happened, reported = _dates(reading, event), _dates(reading, report)
    if Header.of(report).says("report") and not Header.of(event).says("report"):
        return True
    return bool(2 * (reported.max() - happened.max()) < (reported - happened).max())


def _take_versions(reading: Reading, event: str, report: str) -> None:
    if reading.mapped.get("date") is not None and reading.roles["date"] == report:
        if _looks_back(reading, event, report):
            raise _reversed(reading, event, report)
    elif not _looks_back(reading, event, report):
        raise Unsettled.of(
            f'{reading.table.source}: the rows have two dates, and "{report}" is never before "{event}". '
            f'If "{report}" is when each value became known, add',
            f'If the rows are plans that were made on "{event}", add instead {_flags(report, event)}',
            {"as_of": report} if "date" in reading.mapped else {"date": event, "as_of": report},
        )
    else:
        reading.roles.update(date=event, as_of=report)


def _turn_round(reading: Reading, event: str, report: str) -> None:
    """The column taken for the version is never the later one. That suits only a table of nothing but plans."""
    if not _looks_back(reading, event, report):
        return
    if reading.mapped.keys() & {"date", "as_of"}:
        raise _reversed(reading, event, report)
    reading.roles.update(date=event, as_of=report)


def _reversed(reading: Reading, event: str, report: str) -> InputError:
    return InputError(
        f'{reading.table.source}: "{event}" is never after "{report}", and nothing is reported before it happens. '
        f"In place of your own choice of these columns, give {_flags(event, report)}"
    )


def _flags(date: str, version: str) -> str:
    return f"{flag('column', f'date={date}')} {flag('column', f'as_of={version}')}"


def _is_a_late_report(reading: Reading, event: str, report: str, delay: Integers) -> bool:
    """Whether each date was reported once, some days later, and we took the day of the report for the date."""
    if "date" in reading.mapped or not Header.of(report).says("report") or Header.of(event).says("opening", "expected"):
        return False
    strands = reading.strands()
    distinct = count_distinct(strands, _dates(reading, event))
    return delay.max() <= LONGEST_LAG and distinct >= count_distinct(strands, _dates(reading, report))


def _date_by_event(reading: Reading, event: str, lag: int) -> None:
    reading.told["lag"] = f'reporting lag from "{reading.roles["date"]}"'
    reading.spent.add(reading.roles["date"])
    reading.roles.update(date=event)
    reading.meaning = replace(reading.meaning, reporting_lag=lag)


def additions(reading: Reading) -> None:
    """Some tables give what each report added to a date's count. Those values rise and fall, as a count's do not."""
    if "as_of" not in reading.roles or reading.counted:
        return
    table = reading.table
    happened, reported = reading.dates, _dates(reading, reading.roles["as_of"])
    cell = combined(reading.strands(apart_from="as_of"), happened)
    if not (reported >= happened).all() or count_distinct(cell, reported) < len(table):
        return
    order = np.argsort(reported, kind="stable")
    for column in reading.value_columns:
        values = pd.Series(table.numbers(column)[order], order)
        reports, header = values.groupby(cell[order]), Header.of(column)
        if header.objection or header.bed:
            continue
        if _fade(reports) or _scatter(values, reports) or not ADDED.isdisjoint(header.words):
            reading.table = reading.table._with({column: Column(reports.cumsum().sort_index().to_numpy())})
            reading.adds_up = True
            reading.note(
                f"the reports of {column} for a date do not build on one another. "
                "They were taken for additions to that date's count, and added up."
            )


def _fade(reports: SeriesGroupBy) -> bool:
    """Whether a date's last report is mostly far below its largest."""
    telling = (reports.count() >= 2) & (reports.max() >= 3)
    return bool(telling.sum() >= LEAST_CASES and (reports.last() <= reports.max() / 2)[telling].mean() > 0.5)


def _scatter(values: pd.Series, reports: SeriesGroupBy) -> bool:
    """Whether they go up and down: by much, or as chance counts do and without ever settling."""
    before = reports.shift().dropna().abs()
    change = values[before.index] - before
    falls, rises = (change < 0).sum(), (change > 0).sum()
    if falls < LEAST_CASES or not rises / 2 < falls < 4 * rises:
        return False
    fallen, restless = -change.clip(upper=0).sum(), reports.count().mean() >= 4 and (change != 0).mean() > 0.75
    return bool(fallen > LARGE_FALL * before.sum() or (restless and fallen > 0.4 * np.sqrt(before).sum()))


def nothing_yet(data: xr.Dataset, reading: Reading) -> xr.Dataset:
    """Where reports add up, a date without any has a count of zero so far."""
    if not reading.adds_up:
        return data
    time = TimeAxis.of(data)
    last = max(time.cast(data["date"].values[-1]), time.cast(data["as_of"].values[-1]))
    dates = time.between(time.first, last)
    dates = dates[(time.last_day(dates) <= last) | np.isin(dates, time.cast(data["date"].values))]
    data = data.reindex(date=dates.astype("datetime64[ns]"))
    over = xr.DataArray(time.last_day(dates).astype("datetime64[ns]"), dims="date") <= data["as_of"]
    return data.assign({name: values.where(values.notnull() | ~over, 0) for name, values in data.items()})
