"""The dates of --ignore and --level-change, checked against the data."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wardcast.contracts.data_versions import Archive
from wardcast.contracts.errors import InputError
from wardcast.contracts.keys import Hierarchy
from wardcast.study import checks

SPAN = "ignore", "Give the first and the last day, as in 2020-03-15..2021-06-30 or North:2020-03-15..2021-06-30."
DAY = "level change", "Give the first day at the new level, as in 2024-03-01 or North:2024-03-01."
_DATES = re.compile(r"[\d./ -]+")


def ignored(given: Any, archive: Archive) -> list[tuple[str, str, str]]:
    spans: list[tuple[str, str, str]] = []
    time, dates = archive.time, archive.final.dates
    for place, text in _entries(given):
        ends = re.split(r"\s*\.\.\s*", text)
        first, last = (_day(end, text, *SPAN) for end in (ends[0], ends[-1]))
        if len(ends) > 2 or first > last:
            raise InputError(f'{SPAN[0]} is "{text}". {SPAN[1]}')
        if last < time.first_day(dates[0]) or first > time.last_day(dates[-1]):
            raise InputError(f"The dates to ignore, {text}, lie outside the data. Check the year.")
        spans += [(str(first), str(last), name) for name in _series(place, archive)]
    return spans


def level_changes(given: Any, archive: Archive) -> list[tuple[str, str]]:
    changes: list[tuple[str, str]] = []
    for place, text in _entries(given):
        day, last = _day(text, text, *DAY), archive.time.last_day(archive.reported_dates(())[-1])
        if not archive.final.dates[0] < day <= last:
            raise InputError(
                f"The size of a change of level on {day} cannot be learned, as the data run from "
                f"{archive.final.dates[0]} to {last}. For a change that is still to come, use what-if with --start."
            )
        changes += [(str(day), name) for name in _series(place, archive)]
    return changes


def _entries(given: Any, place: str = "") -> Iterator[tuple[str, str]]:
    """Each location, or "", with its dates as text. The location may stand before the dates or after them."""
    if isinstance(given, Mapping):
        for name, own in given.items():
            yield from _entries(own, name)
    elif isinstance(given, list | tuple):
        for each in given:
            yield from _entries("..".join(map(str, each)) if isinstance(each, list | tuple) else each, place)
    elif isinstance(given, str) and not place and (parts := re.split(r"[:=@]", given))[1:]:
        at = -1 if _DATES.fullmatch(parts[-1]) and re.search(r"\d[./-]\d", parts[-1]) else 0
        yield (given[: -len(parts[-1]) - 1] if at else given[len(parts[0]) + 1 :]).strip(), parts[at].strip()
    elif given is not None:
        yield place, given if isinstance(given, str) else str(given)[:10]


def _day(text: str, whole: str, option: str, remedy: str) -> np.datetime64:
    try:
        return checks.date(text, option)
    except InputError:
        raise InputError(f'{option} is "{whole}". {remedy}') from None


def _series(place: str, archive: Archive) -> list[str]:
    """Those of a location, and the totals that hold them."""
    if not place:
        return [""]
    keys = archive.final.keys
    own = set(checks.locations([place], keys))
    rows = {row for row, key in enumerate(keys) if key.name in own}
    totals = Hierarchy(keys).parts
    rows |= {part for row in rows for part in totals.get(row, ())}
    rows |= {total for total, parts in totals.items() if rows & set(parts)}
    return [keys[row].name for row in sorted(rows)]
