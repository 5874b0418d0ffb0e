"""Public holidays by their code, and the user's table of special days."""

from __future__ import annotations

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path
from statistics import mode
from typing import Any

import numpy as np

from wardcast.contracts.errors import InputError
from wardcast.contracts.foresight import SpecialDay, SpecialDays
from wardcast.tables.names import ROLES
from wardcast.tables.reader import read_table
from wardcast.tables.table import plain_name

NO_HOLIDAYS = "none"
SUGGESTIONS = 3
MOST_PARTS = 0.6
"""A country keeps a day if more than this share of its parts do. A bare majority of them may hold few of its people."""
# What the `holidays` package adds to the name of a holiday that is moved off a weekend, or whose date is a guess.
_QUALIFIER = re.compile(r" \((observed|estimated|observed, estimated)\)$|^Monday following ")


def _countries() -> dict[str, tuple[str, ...]]:
    """For each two-letter code, the country's name and its other codes."""
    from holidays.registry import COUNTRIES

    return {codes[0]: (re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name), *codes) for name, *codes in COUNTRIES.values()}


def _calendar(country: str, **choices: Any) -> Any:
    import holidays

    with warnings.catch_warnings(action="ignore"):
        return holidays.country_holidays(country, **choices)


def _nearest(text: str, spellings: dict[str, tuple[str, ...]], prefix: str = "") -> str:
    """The codes whose code or name is most like the text, as "ES (Spain) or EE (Estonia)"."""
    code_of = {plain_name(spelling): code for code, names in spellings.items() for spelling in (code, *names)}
    alike = get_close_matches(plain_name(text), code_of, n=4 * SUGGESTIONS, cutoff=0)
    swapped = [spelling for spelling in code_of if sorted(spelling) == sorted(plain_name(text))]
    alike = [*swapped, *(spelling for spelling in code_of if spelling.startswith(plain_name(text))), *alike]
    codes = list(dict.fromkeys(code_of[spelling] for spelling in alike))[:SUGGESTIONS]
    return " or ".join(prefix + code + "".join(f" ({name})" for name in spellings[code][:1]) for code in codes)


def _find(text: str, spellings: dict[str, tuple[str, ...]]) -> str | None:
    found = [code for code, names in spellings.items() if plain_name(text) in map(plain_name, (code, *names))]
    return min(found, key=lambda code: plain_name(code) != plain_name(text), default=None)


@lru_cache(maxsize=1024)
def holiday_code(text: str) -> str:
    """The code as the `holidays` package spells it: "es_cl" becomes ES-CL."""
    if text.strip().lower() == NO_HOLIDAYS:
        return NO_HOLIDAYS
    countries, (first, *rest) = _countries(), re.split(r"[-_]", text.strip(), maxsplit=1)
    country = _find(first, countries)
    if country is None:
        raise InputError(
            f'There are no holidays for "{text}". Did you mean {_nearest(first, countries)}? '
            "Give a country's code, with a subdivision if you like, as in ES or ES-CL."
        )
    if not rest:
        return country
    known = _calendar(country)
    aliases = known.subdivisions_aliases
    parts = {code: tuple(name for name in aliases if aliases[name] == code) for code in known.subdivisions}
    part = _find(rest[0], parts)
    if part is not None:
        return f"{country}-{part}"
    if not parts:
        raise InputError(f'There are no holidays for "{text}": {country} has no subdivisions. Give {country}.')
    raise InputError(
        f'There are no holidays for "{text}". Did you mean {_nearest(rest[0], parts, f"{country}-")}? '
        f"Give {country} alone, or with one of {', '.join(parts)}."
    )


@lru_cache(maxsize=256)
def public_holidays(code: str, years: range) -> frozenset[SpecialDay]:
    """Those of a part of a country, or those of a whole one together with the days that most of its parts keep."""
    if code == NO_HOLIDAYS:
        return frozenset()
    country, _, part = code.partition("-")
    by_law = _holidays_by_law(country, part or None, years)
    if part:
        return frozenset(by_law)
    nationwide = {day.date for day in by_law}
    return frozenset(by_law | {day for day in _kept_by_most_parts(country, years) if day.date not in nationwide})


def _holidays_by_law(country: str, part: str | None, years: range) -> set[SpecialDay]:
    """Named in English where the package can, so that no result depends on the machine's language."""
    usual = _calendar(country)
    language = "en_US" if "en_US" in usual.supported_languages else usual.default_language
    calendar = _calendar(country, subdiv=part, years=years, language=language)
    special_days = set()
    for date in calendar:
        for full_name in calendar.get_list(date):
            name = _QUALIFIER.sub("", full_name)
            if name != "Sunday":
                special_days.add(SpecialDay(np.datetime64(date, "D"), name, True))
    return special_days


def _kept_by_most_parts(country: str, years: range) -> list[SpecialDay]:
    """Each under the name that most of those parts give it."""
    parts = _calendar(country).subdivisions
    keepers = Counter[np.datetime64]()
    names: dict[np.datetime64, list[str]] = defaultdict(list)
    for part in parts:
        special_days = _holidays_by_law(country, part, years)
        keepers.update({day.date for day in special_days})
        for day in special_days:
            names[day.date].append(day.name)
    common = [date for date, count in keepers.items() if count / len(parts) > MOST_PARTS]
    return [SpecialDay(date, mode(sorted(names[date])), True) for date in common]


def days_by_location(
    holidays: Mapping[str, list[str]], given: Iterable[tuple[str, str, str]], locations: Iterable[str], years: range
) -> SpecialDays:
    """The public holidays of each location's codes, and the user's own days: date, name and location."""
    public = {code: public_holidays(code, years) for code in set().union(*holidays.values())}
    own: dict[str, set[SpecialDay]] = {"": set()}
    for date, name, place in given:
        own.setdefault(place, set()).add(SpecialDay(np.datetime64(date, "D"), name, False))
    alike: dict[tuple, tuple[SpecialDay, ...]] = {}
    special_days = {}
    for location in locations:
        codes, place = holidays.get(location, []), location if location in own else ""
        key = (place, *codes)
        if key not in alike:
            alike[key] = tuple(sorted(own[""].union(own[place], *(public[code] for code in codes))))
        special_days[location] = alike[key]
    return special_days


def read_special_days(path: Path, date_order: str | None = None) -> list[tuple[str, str, str]]:
    """Each row's date, name and location. An empty location stands for all."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path in --holidays.")
    table = read_table(path, date_order=date_order)
    date, name, place = (
        table.find(*ROLES["date"]),
        table.find("name", "holiday", "event"),
        table.find(*ROLES["location"]),
    )
    if date is None or name is None:
        raise InputError(
            f"{path} has the columns {', '.join(table.columns)}. "
            "A table of special days needs date and name, and may have location."
        )
    dates, names = table.dates(date), table.text(name)
    for column, empty in ((date, np.isnat(dates)), (name, names == "")):
        if empty.any():
            raise InputError(f"{table.where(int(empty.argmax()))}: {column} is empty. Fill it in, or remove the row.")
    places = table.text(place) if place else [""] * len(table)
    return list(zip(map(str, dates), names, places, strict=True))
