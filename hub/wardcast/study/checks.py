"""Checking what the user chose, and choosing the rest from the data."""

from __future__ import annotations

import datetime
import inspect
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from wardcast.catalog.registry import Registry
from wardcast.contracts.arrays import Dates, days
from wardcast.contracts.data_versions import Archive
from wardcast.contracts.errors import InputError, Skip
from wardcast.contracts.keys import Key
from wardcast.contracts.observations import Observations
from wardcast.contracts.options import count
from wardcast.contracts.time_axis import Daily, TimeAxis
from wardcast.engine.planning.model_graph import Graph
from wardcast.observations.targets import default_targets
from wardcast.study.kinds import Date, Files, Models, Names
from wardcast.tables.column import Column
from wardcast.tables.dates import parse_date, parse_month
from wardcast.tables.names import matched
from wardcast.tables.table import plain_name

DEFAULT_ORIGINS = 20
WARM_UP_DAYS = 56


def names(given: Names, valid: Iterable[str] = ()) -> list[str]:
    """Text is split at commas, unless it is a valid name as it stands."""
    if given is None:
        return []
    if isinstance(given, str):
        given = [given] if given in valid else [part for part in given.split(",") if part.strip()]
    return list(dict.fromkeys(str(name).strip() for name in given))


def moment(given: Date, option: str) -> np.datetime64:
    """In minutes if it has a time of day, and else in days. A month stands as its first day."""
    if isinstance(given, str):
        text = given.strip()
        readings = {parse_date(text, order) or parse_month(text) for order in ("dmy", "mdy")} - {None}
        if len(readings) != 1:
            raise InputError(f'{option} is "{given}", which is not a clear date. Write it as 2021-12-31.')
        day, (_, seconds, _) = np.datetime64(readings.pop(), "D"), Column.of_text([text], np.zeros(1, int)).stamps
        return day if seconds is None else day + np.timedelta64(int(seconds[0]) // 60, "m")
    if not isinstance(given, datetime.date | np.datetime64):
        raise InputError(f"{option} is {given!r}, which is not a date. Write it as 2021-12-31.")
    written = np.datetime64(str(given)[:16])
    return written.astype("datetime64[m]" if len(str(given)) > len("2021-12-31") else "datetime64[D]")


def date(given: Date, option: str, time: TimeAxis | None = None) -> np.datetime64:
    """As an origin on this axis, or else as a day."""
    return Daily.cast(moment(given, option)) if time is None else time.meant_by(moment(given, option))


def series(kind: str, given: Names, valid: Sequence[str], data: Observations) -> list[str]:
    """The series that are meant, by our name or by the header that they came from."""
    headers = {str(data[name].attrs.get("source")): name for name in valid if name in data}
    headers |= {name: name for name in valid}
    return [headers.get(name) or matched(kind, name, valid) for name in names(given, headers)]


def targets(given: Names, archive: Archive, data: Observations, inferred: Sequence[str] = ()) -> tuple[str, ...]:
    """`inferred` are series that a model can forecast although the data lack them."""
    valid = archive.targets
    if not valid:
        raise InputError("The data hold no values at all. Check the file.")
    absent = [name for name in names(given, valid) if name in inferred and name not in valid]
    chosen = series("target", given, [*valid, *absent], data)
    for name in chosen:
        if name in archive.plans:
            raise InputError(f"{name} is both a target and known in advance. Take it out of --target or --known.")
    open_to = [name for name in valid if name not in archive.plans]
    if not open_to:
        raise InputError("Every series is known in advance, so none is left to forecast. Take one out of --known.")
    return tuple(dict.fromkeys(chosen or default_targets(data, open_to)))


def locations(given: Names, keys: Sequence[Key]) -> tuple[str, ...]:
    """The names of the series. A location stands for all of its own, and a minus sign leaves one out."""
    meant: dict[str, set[str]] = {}
    for key in keys:
        meant.setdefault(key.location, set()).add(key.name)
    meant |= {key.name: {key.name} for key in keys}
    kept, dropped, valid = set[str](), set[str](), list(meant)
    for name in names(given, meant):
        if name.startswith("-") and name not in meant:
            dropped |= meant[matched("location", name[1:], valid)]
        else:
            kept |= meant[name if name in meant else matched("location", name, valid)]
    chosen = tuple(key.name for key in keys if (key.name in kept or not kept) and key.name not in dropped)
    if not chosen:
        raise InputError("Every location is left out. Keep at least one.")
    return chosen


def horizons(given: int | range | None, time: TimeAxis, usual: range | None = None) -> range:
    first = usual.start if usual else 1
    if given is None:
        return usual or range(1, time.horizon + 1)
    if not isinstance(given, range):
        return range(first, count(given, "horizon", first, time.longest_horizon) + 1)
    if not given or given.step != 1 or given.start > 1 or len(given) > time.longest_horizon + 1:
        raise InputError(f"horizon is {given}. Give a number, or an unbroken range that starts at 1 or before.")
    return given


def versions(archive: Archive, wanted: Sequence[str]) -> None:
    if not archive.versions.keys() & set(wanted):
        raise InputError(
            f"A nowcast learns from earlier versions of the data, and there are none of {', '.join(wanted)}. Add a "
            "column as_of that says when each value was known, or leave out --nowcast."
        )


def origins(
    archive: Archive, reported: Dates, ahead: range, start: Date | None, end: Date | None, every: int | None
) -> tuple[np.datetime64, ...]:
    """By default the last 20 weekly origins that can be scored, on a grid that more data do not move."""
    time, first, last = archive.time, reported[0], reported[-1]
    every = every or time.cycle
    if len(archive.as_of):
        first = max(first, time.ceil(archive.as_of[0] - days(WARM_UP_DAYS)))
    low = None if start is None else time.ceil(date(start, "start", time))
    high = None if end is None else time.floor(date(end, "end", time))
    if low is not None and high is not None and low > high:
        raise InputError(f"There is no origin from {start} to {end}. Put start before end.")
    if (low is not None and low > time.shift(last, 1)) or (high is not None and high < reported[0]):
        raise InputError(f"The origins lie outside the data, which run from {reported[0]} to {last}. Move them.")
    if (low is not None and low < reported[0] - days(366)) or (high is not None and high > last + days(366)):
        raise InputError(f"The origins reach over a year beyond the data ({reported[0]} to {last}). Check the year.")

    wholly_scored = time.shift(last, -ahead[-1])
    partly_scored = max(first, time.shift(last, -max(ahead[0], 0)))

    def last_origin(first_origin: np.datetime64) -> np.datetime64:
        """Forecasts that reach past the data are made only if fewer than four others can be."""
        return wholly_scored if wholly_scored >= time.shift(first_origin, 3 * every) else partly_scored

    if low is not None:
        return tuple(time.between(low, max(low, last_origin(low)) if high is None else high, every))
    if high is not None:
        latest_first = time.between(min(high, first + days(WARM_UP_DAYS)), high)[::-every]
        return tuple(latest_first[:DEFAULT_ORIGINS][::-1])
    room = time.shift(partly_scored, 1) - first if time.per_day else partly_scored - first + days(1)
    low = time.floor(first + min(days(WARM_UP_DAYS), room // 2))
    if time.per_day:
        low = min(time.meant_by(time.last_day(low)), partly_scored)  # A day's last period.
    return tuple(time.between(low, last_origin(low), every)[-DEFAULT_ORIGINS:])


def registry(files: Files) -> Registry:
    return Registry([files] if isinstance(files, str | Path) else files or ())


def models(given: Models, known: Registry) -> list[str]:
    """The names of the models, once those given as objects are in the registry."""
    if given is None or isinstance(given, str):
        return names(given)
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        is_one = isinstance(given, BaseModel) or not isinstance(given, Iterable)
        listed: Any = [given] if is_one else given
        pairs = [(model if isinstance(model, str) else _name_of(model), model) for model in listed]
    objects = [name for name, model in pairs if not isinstance(model, str)]
    for name, model in pairs:
        taken = name in known.names and (name not in known.yielding or (name, name) in pairs)
        if objects.count(name) > 1 or (name in objects and not isinstance(given, Mapping) and taken):
            raise InputError(f"Two models would be named {name}. Pass a dict that gives each its name.")
        if not (isinstance(model, str) and model == name):
            known.add(name, model)
    return list(dict.fromkeys(name for name, _ in pairs))


def _name_of(model: Any) -> str:
    name = model.__name__ if inspect.isfunction(model) or inspect.isclass(model) else type(model).__name__
    if not isinstance(model, BaseModel) and isinstance(alias := getattr(model, "alias", None), str):
        name = alias
    return plain_name(re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name))


def unsuited(graph: Graph, model: str, wanted: tuple[str, ...]) -> dict[str, str]:
    """For each target that the model cannot forecast from these data, the reason."""
    reasons = {}
    for target in wanted:
        try:
            graph.root(model, target, wanted)
        except Skip as reason:
            reasons[target] = str(reason)
    return reasons
