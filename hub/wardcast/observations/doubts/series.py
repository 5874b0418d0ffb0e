"""Doubts about the values of a series."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import xarray as xr

from wardcast.contracts.arrays import Dates, Floats
from wardcast.contracts.observations import ONE_LOCATION
from wardcast.contracts.phrases import counted
from wardcast.contracts.snapshot import BEDS, BY_AGE, EVENTS
from wardcast.contracts.time_axis import TimeAxis
from wardcast.observations.doubts.values import is_count_with_negatives, latest
from wardcast.observations.reading import Reading
from wardcast.observations.targets import candidates, objection
from wardcast.tables.layout import names_the_whole
from wardcast.tables.words import Header

BUSY = 10
"""A series that has lately stayed above this does not fall to zero by chance."""
SHORT_MONTH = 0.8
FEW_DAYS = 3
"""Busy beds that have been empty for no longer than this are a report that has not come in."""


def _demand(data: xr.Dataset, reading: Reading) -> Iterator[tuple[str, Floats]]:
    """The series that are likely to be forecast. Tests, cases and the like have odd days of their own."""
    names = [str(name) for name in data]
    likely = [name for name in names if name.removesuffix(BY_AGE) in (*BEDS, "arrivals", "admissions")]
    if reading.only_mapped:
        likely += [name for name in names if name not in (*likely, *EVENTS) and not name.endswith(BY_AGE)]
    elif not likely:
        likely = candidates(data, names)
    return ((name, latest(data[name])) for name in likely)


def _blanked(data: xr.Dataset, name: str, cells: np.ndarray) -> xr.Dataset:
    kept = xr.DataArray(~cells, dims=("location", "date"))
    twins = [
        other for other in data if other == name or data[other].attrs["source"] == other == data[name].attrs["source"]
    ]
    return data.assign({twin: data[twin].where(kept) for twin in twins})


def _first(data: xr.Dataset, cells: np.ndarray) -> tuple[str, str]:
    """The earliest of these cells: words for its location, and its date."""
    date, row = np.argwhere(cells.T)[0]
    location = data["location"].values[row]
    return "" if location == ONE_LOCATION else f" in {location}", TimeAxis.of(data).labels(data["date"].values[date])


def sum_of_the_others(parts: Floats) -> int | None:
    """Of three or more parts along the first axis, the one that equals the rest together, within a few percent."""
    if len(parts) < 3 or not (sizes := np.nansum(parts.reshape(len(parts), -1), axis=1)).any():
        return None
    whole = parts[largest := int(sizes.argmax())]
    others, given = np.nansum(parts, axis=0) - whole, whole > 0
    close = np.abs(whole - others)[given] <= 0.03 * whole[given]
    exact = (whole == others)[given]
    return (
        largest
        if np.sort(sizes)[-3] > 0 and (exact.mean() > 0.8 or (close.mean() > 0.95 and len(close) > 30))
        else None
    )


def negative_counts(data: xr.Dataset, reading: Reading) -> xr.Dataset:
    """Under a header of its own. The series with our names are checked with all other data, at the door."""
    for name in map(str, data):
        own = name.removesuffix(BY_AGE)
        if own in (*BEDS, *EVENTS) or Header.of(own).says("signed") or Header.of(own).objection:
            continue
        negative = data[name] < 0
        if not negative.any():
            continue
        lowest = data[name].min([dim for dim in data[name].dims if dim not in ("location", "date")]).to_numpy()
        if is_count_with_negatives(lowest):
            place, date = _first(data, lowest < 0)
            data = data.assign({name: data[name].where(~negative)})
            reading.note(
                f"{name} is negative in {counted((lowest < 0).sum(), 'place')}, first{place} on {date}; "
                "treated as not reported."
            )
    return data


def total_among_ages(data: xr.Dataset, reading: Reading) -> xr.Dataset:
    if "age_group" not in data.dims:
        return data
    names, groups = [str(name) for name in data if "age_group" in data[name].dims], data["age_group"].values.tolist()
    found = {sum_of_the_others(data[name].transpose("age_group", ...).to_numpy()) for name in names} - {None}
    if len(found) == 1 and (index := found.pop()) is not None:
        totals = {name.removesuffix(BY_AGE): data[name].isel(age_group=index, drop=True) for name in names}
        data = data.drop_isel(age_group=index).assign(
            {name: total for name, total in totals.items() if name not in data}
        )
        reading.note(f'the age group "{groups.pop(index)}" is the sum of the others, and was taken as the total.')
    elif any(name.removesuffix(BY_AGE) not in data for name in names):
        reported = data[names[0]].notnull()
        for one, other in combinations(groups, 2):
            if _overlap(one, other) and (reported.sel(age_group=one) & reported.sel(age_group=other)).any():
                reading.note(
                    f'the age groups "{one}" and "{other}" overlap, so their sum counts some people twice. Remove one.'
                )
                break
    return data


def _overlap(*groups: str) -> bool:
    spans = [re.fullmatch(r"(\d+) ?(?:\+|(?:-|–|to) ?(\d+))", group) for group in groups]
    ends = [(int(span[1]), int(span[2] or 200)) for span in spans if span]
    return len(ends) == 2 and max(low for low, _ in ends) < min(high for _, high in ends)


def total_among_locations(data: xr.Dataset, reading: Reading) -> xr.Dataset:
    """A region is the sum of its locations, so one that is itself their total must not be among them."""
    if "parent" not in data.coords or reading.keys or reading.options.totals:
        return data
    places, parents = data["location"].values, data["parent"].fillna("").values.copy()
    values = np.concatenate([held for _, held in _demand(data, reading)] or [np.zeros((len(places), 1))], axis=1)
    totals = []
    for parent in sorted(set(parents) - {""}):
        rows = np.flatnonzero(parents == parent)
        if len(rows) > 1:
            named = [row for row in rows if names_the_whole(places[row].removeprefix(parent).strip())]
            summed = sum_of_the_others(values[rows])
            totals += named or ([] if summed is None else [rows[summed]])
    if totals:
        listed = ", ".join(f'"{name}"' for name in places[totals][:5])
        reading.note(f"{listed} is a total of other locations, so it was left out of its region's sum.")
        parents[totals] = ""
    return data.assign_coords(parent=("location", parents))


def change_of_frequency(data: xr.Dataset, reading: Reading) -> xr.Dataset:
    """Daily counts that turn into weekly sums, or the reverse. A week's sum must not pass for one day's count."""
    for name, values in _demand(data, reading) if data.attrs["frequency"] == "daily" else ():
        sums, turns = np.zeros(values.shape, dtype=bool), np.zeros(values.shape, dtype=bool)
        for row, own in enumerate(values):
            for order in (slice(None), slice(None, None, -1)):
                found = _weekly_end(own[order])
                if found is not None:
                    turns[row, order][found[0]] = True
                    sums[row, order][found[0] - 6 :] = found[1]
        if sums.any():
            place, date = _first(data, turns & sums)
            data, late = _blanked(data, name, sums), sums[:, -1].any()
            reading.note(
                f"{name}{place} {'turns weekly on' if late else 'is weekly until'} {date}. The sums of "
                "whole weeks were left out. To forecast by week, keep only the weekly rows."
            )
        elif turns.any() and np.isnan(values[:, -2]).all():
            place, date = _first(data, turns)
            reading.note(f"{name}{place} turns weekly on {date}. Each value still counts as that of one day.")
    return data


def _weekly_end(values: Floats) -> tuple[int, bool] | None:
    """If the series ends weekly after being daily: the index of the first weekly value, and whether those are sums."""
    reported = np.flatnonzero(values > 0)
    steps = np.diff(reported)
    if len(steps) < 12 or steps[-1] % 7:
        return None
    weeks = int((steps[::-1] % 7 != 0).argmax())
    if weeks < 2 or len(daily := reported[: len(reported) - weeks - 1][-14:]) < 10 or daily[-1] - daily[0] > 21:
        return None
    # The value before the first step of a week may be the last daily one, or the first sum.
    level, weekly = values[daily].mean(), reported[-weeks - 1 :]
    first = weekly[0] if values[weekly[0]] > 3 * level else weekly[1]
    are_sums = bool(np.median(values[weekly[1:4]]) > 3 * level)
    return (max(int(first), 6), are_sums) if are_sums or np.isnan(values[first - 1]) else None


def closing_zeros(data: xr.Dataset, reading: Reading) -> xr.Dataset:
    """A sum formula shows 0 on days that are still to come. One site among several may really have closed."""
    if TimeAxis.of(data).per_day:
        return data  # Nights are quiet.
    for name, values in list(_demand(data, reading)):
        if "as_of" in data[name].dims and ((data[name] == 0).any("as_of") & (data[name] > 0).any("as_of")).any():
            continue  # Earlier zeros have filled in.
        parts = [latest(data[other]) for other in map(str, data) if other != name and not objection(data, other)]
        zeros, sudden = np.zeros(values.shape, dtype=bool), np.zeros(values.shape, dtype=bool)
        for row in np.flatnonzero((values > 0).any(axis=1) & (values == 0).any(axis=1)):
            end = np.flatnonzero(values[row] > 0)[-1] + 1
            before, after = values[row, :end][~np.isnan(values[row, :end])][-14:], values[row, end:] == 0
            emptied = [np.isnan(part[row, end:]).all() for part in parts if part[row, end - 1] >= 0]
            zeros[row, end:] = after & (bool(emptied) and all(emptied) and after.sum() > 1 and before.min() > 0)
            level = min(np.median(before[-7:]), before[-3:].mean())
            busy = before.min() >= BUSY or (after.sum() >= 7 and level >= 3 and after.sum() * level >= 5 * BUSY)
            sudden[row, end:] = after & (len(before) >= 5 and busy)
        if name in BEDS:
            zeros |= sudden & (sudden.sum(axis=1, keepdims=True) <= FEW_DAYS)
        if sudden.any() and not (values[:, int(sudden.any(axis=0).argmax()) + 2 :] > 0).any():
            since = np.arange(values.shape[1]) > np.flatnonzero((values > 0).any(axis=0))[-1]
            zeros |= (sudden | (since & (values == 0))) & since.any()
        if zeros.any():
            place, date = _first(data, zeros)
            data = _blanked(data, name, zeros)
            reading.note(
                f"{name}{place} falls suddenly to zero on {date} and stays there, as when a report is missing. "
                f"Closing zeros count as not reported ({counted(zeros.sum(), 'value')})."
            )
    return data


def unfinished_last_period(data: xr.Dataset, reading: Reading) -> xr.Dataset:
    """An export made in the morning has only part of that day's arrivals or admissions. So it is with any period."""
    time = TimeAxis.of(data)
    for name, values in _demand(data, reading):
        if Header.of(name).event and "as_of" not in data.dims:
            short = np.zeros(values.shape, dtype=bool)
            short[:, -1], sign = _is_unfinished(values, time, time.cast(data["date"].values))
            if short.any():
                place, date = _first(data, short)
                data = _blanked(data, name, short)
                reading.note(
                    f"{name}{place} on {date}, the last date, {sign}. It looks unfinished, and counts as not reported."
                )
    return data


def _is_unfinished(values: Floats, time: TimeAxis, dates: Dates) -> tuple[np.ndarray, str]:
    """Over locations, with the sign of it in words."""
    if time.frequency == "monthly":
        if time.containing(np.datetime64("today")) == dates[-1]:
            return ~np.isnan(values[:, -1]), "is for a month that has not ended"
        rates = values[:, -13:] / time.lengths(dates[-13:])
        whole = rates[~np.isnan(rates).any(axis=1)].sum(axis=0)
        # Months vary little, so a smaller fall shows. But all locations must share it: one alone may be closing.
        if len(whole) > 6 and whole[-1] < SHORT_MONTH * whole[:-1].min() and whole[:-1].min() >= BUSY:
            return ~np.isnan(values[:, -1]), "is far below each of the months before"
    values = values[:, :: -(time.per_day or 1)][:, ::-1]
    if values.shape[1] <= 14:
        return np.zeros(len(values), dtype=bool), ""
    before = np.where(values[:, -57:-1] > 0, values[:, -57:-1], np.inf).min(axis=1)
    before = np.fmin(before, np.fmin.reduce(values[:, -8:-58:-7], axis=1))
    short = (values[:, -1] < before / 2) & (before >= 2 * BUSY) & (before < np.inf)
    return short, "is under half of any recent value"
