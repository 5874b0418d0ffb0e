"""Capacities as the user gives them, made into a number for each target and location, and its changes by date."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wardcast.contracts.arrays import Dates
from wardcast.contracts.data_versions import Archive
from wardcast.contracts.errors import InputError
from wardcast.contracts.keys import ALL, ONE_LOCATION, Hierarchy, series_name
from wardcast.contracts.observations import Observations
from wardcast.study import checks
from wardcast.study.kinds import Capacity
from wardcast.tables.frames import is_frame, table_of_frame
from wardcast.tables.names import ROLES, matched
from wardcast.tables.reader import read_table
from wardcast.tables.table import Table
from wardcast.tables.words import Header

ELSEWHERE = "*"
ALWAYS = pd.Timestamp("1700-01-01")
Schedules = dict[str, dict[str, pd.Series]]
"""By target and location: the capacity from each date on."""


def capacities(
    given: Capacity, archive: Archive, data: Observations, targets: Sequence[str], date_order: str | None
) -> Schedules:
    """The location "*" stands for all that are not named. Unless it is named, a total has the sum of its parts."""
    limits: Schedules = {}
    everywhere, tree = archive.final.locations, Hierarchy(archive.final.keys)
    totals = tree.parts if tree.splits or archive.final.totalled else {}
    parts = [name for row, name in enumerate(everywhere) if row not in totals]
    for name, held in _by_target(given, tree.splits, targets, date_order).items():
        target = matched("target", name, archive.targets)
        places: dict[str, Any] = dict(held) if isinstance(held, Mapping) else {ELSEWHERE: held}
        named = dict.fromkeys(parts, places.pop(ELSEWHERE)) if ELSEWHERE in places else {}
        named |= {_series(place, tree, everywhere): value for place, value in places.items()}
        own = {place: _schedule(value, target, place, archive, data) for place, value in named.items()}
        own = {place: schedule for place, schedule in own.items() if len(schedule)}
        for total, rows in totals.items():
            if everywhere[total] not in own and all(everywhere[row] in own for row in rows):
                side_by_side = pd.concat([own[everywhere[row]] for row in rows], axis=1, sort=True)
                own[everywhere[total]] = side_by_side.ffill().dropna().sum(axis=1)
        limits[target] = own
    return limits


def over(limits: Schedules, dates: Dates) -> dict[str, Any]:
    """The fields of the manifest, for a forecast of these dates."""
    first, last = pd.Timestamp(dates[0]), pd.Timestamp(dates[-1])
    capacity: dict[str, dict[str, float]] = {target: {} for target in limits}
    changes: dict[str, dict[str, dict[str, float]]] = {}
    for target, place, schedule in ((t, *item) for t, places in limits.items() for item in places.items()):
        if schedule.index[0] > first:
            where = "" if place == ONE_LOCATION else f" in {place}"
            raise InputError(f"The capacity of {target}{where} is not given for {dates[0]}. Add a row for that date.")
        held = schedule[schedule.index[schedule.index <= first][-1] : last]
        capacity[target][place] = float(held.iloc[0])
        later = held[held != held.shift()].iloc[1:]
        if len(later):
            changes.setdefault(target, {})[place] = {day.isoformat(): float(value) for day, value in later.items()}
    return {"capacity": capacity, "capacity_changes": changes}


def _by_target(
    given: Capacity, splits: Sequence[str], targets: Sequence[str], date_order: str | None
) -> Mapping[str, Any]:
    """A name that is no file's is that of a column, which is the capacity of the first target."""
    if isinstance(given, str) and not (Path(given).suffix[1:].isalpha() or Path(given).is_file()):
        return {targets[0]: given}
    if isinstance(given, str | Path):
        return _from_table(read_table(given, date_order=date_order), splits, targets)
    return _from_table(table_of_frame(given), splits, targets) if is_frame(given) else given or {}


def _schedule(value: Any, target: str, place: str, archive: Archive, data: Observations) -> pd.Series:
    """From a number, a column's name, or numbers by date."""
    if isinstance(value, str):
        (column,) = checks.series("column with the capacity", [value], archive.targets, data)
        if column == target:
            raise InputError(f"The capacity of {target} cannot be {value} itself. Name another column.")
        return pd.Series(archive.final.on(column, [place], archive.final.dates)[0], archive.final.dates).dropna()
    by_date = value if isinstance(value, Mapping) else {ALWAYS: value}
    for beds in by_date.values():
        if not isinstance(beds, Real) or not 0 <= float(beds) < np.inf:
            raise InputError(f"The capacity of {target} is {beds!r}. Give a number of zero or more.")
    days = pd.DatetimeIndex([checks.moment(day, "A capacity's date") for day in by_date])
    return pd.Series(list(by_date.values()), days, float).sort_index()


def _series(place: str, tree: Hierarchy, names: Sequence[str]) -> str:
    """A location's name stands for its total."""
    whole = series_name(place, [ALL] * len(tree.splits))
    return matched("location", whole if place not in names and whole in names else place, names)


def _from_table(table: Table, splits: Sequence[str], targets: Sequence[str]) -> dict[str, dict[str, Any]]:
    """It has a column for the location, one for each split, one for the date, or several of those."""
    dividing, dated = [table.find(name) for name in splits], table.find(*ROLES["date"], "from", "valid_from")
    others = table._with({column: None for column in (*dividing, dated) if column})
    is_labelled = others.try_numbers(others.columns[0])[1].any() or not (any(dividing) or dated)
    column = others.find(*ROLES["location"]) or (others.columns[0] if is_labelled else None)
    places = table.text(column).tolist() if column else [ONE_LOCATION if any(dividing) else ELSEWHERE] * len(table)
    if any(dividing):
        labels = [table.text(name) if name else [ALL] * len(table) for name in dividing]
        places = [
            series_name(at, [value or ALL for value in values]) for at, *values in zip(places, *labels, strict=True)
        ]
    dates = pd.DatetimeIndex(table.dates(dated) if dated else [ALWAYS] * len(table)).fillna(ALWAYS)
    repeated = pd.MultiIndex.from_arrays([places, dates]).duplicated()
    for index in np.flatnonzero(repeated):
        whose = "that date" if places[index] == ELSEWHERE else places[index]
        raise InputError(f"{table.where(int(index))}: {whose} has a row already. Keep one.")
    found: dict[str, dict[str, Any]] = {}
    names = [name for name in others.columns if name != column]
    for name in names:
        is_nameless = len(names) == 1 and name not in targets and Header.of(name).objection == "a capacity"
        own = found.setdefault(targets[0] if is_nameless or name.lower() == "beds" else name, {})
        for place, date, beds in zip(places, dates, table.numbers(name), strict=True):
            if not np.isnan(beds):
                own.setdefault(place, {})[date] = float(beds)
    return found
