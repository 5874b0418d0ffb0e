"""Tables with a row for each stay or attendance, counted by day or by hour.

Only the counts leave this module. Its messages give row numbers and headers, and never a cell.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wardcast.contracts.arrays import Floats, Integers
from wardcast.contracts.errors import InputError, unknown
from wardcast.contracts.keys import ONE_LOCATION
from wardcast.contracts.time_axis import Daily
from wardcast.observations.clock import time_of_day
from wardcast.observations.columns import Source, holds_dates, holds_names, sample
from wardcast.observations.doubts.rows import refuse_identifiers
from wardcast.observations.patients import census, late
from wardcast.observations.patients.flags import flags, yes_rows
from wardcast.observations.patients.identity import Identifiers, without_repeats
from wardcast.observations.patients.lengths import Stays
from wardcast.observations.patients.people import Places, counted_stays, who_is_who
from wardcast.observations.patients.visits import Visits, sound_visits
from wardcast.observations.reading import Reading, count_distinct, is_irregular
from wardcast.observations.splits import check_count
from wardcast.tables.column import Cells, Column
from wardcast.tables.names import ROLES, SERIES
from wardcast.tables.numbers import is_number
from wardcast.tables.table import Table, plain_name
from wardcast.tables.words import Header

_IDENTIFIERS = ("patient_id", "stay_id")
OWN_ROLES = ("admission_date", "discharge_date", *_IDENTIFIERS)
_WEIGHTS = ("n", "count", "patients", "stays", "attendances", "arrivals", "admissions", "visits")
_SITES = ("location", "hospital", "hospital_name", "site", "site_name", "facility", "facility_name", "trust")
_WARDS = ("unit", "ward")
_BINARY = {"0", "1", "0.0", "1.0"}


@dataclass(frozen=True)
class Found:
    start: str
    end: str | None
    """None for attendances."""
    identifiers: list[str]


def counted_patients(reading: Reading) -> None:
    table = reading.table
    mapped = {role: _column(table, given) for role, given in reading.mapped.items()}
    found = _recognised(table, mapped)
    if found is None:
        return
    splits = tuple(reading.splits.values())
    undivided = table._with(dict.fromkeys(splits))
    places = Places(_grouping(undivided, mapped), _named(table, _SITES), "location" in mapped, splits)
    check_count(table, places.dividing, reading.splits)
    unit = "hour" if reading.options.hours else "day"
    reading.told = {role: f'{role} from "{column}"' for role, column in places.columns.items()}
    visits = sound_visits(table, found.start, found.end)
    if found.end is None:
        counted = _attendances(reading, visits, found, places, mapped)
        reading.told["date"] = f'a row for each attendance, counted by {unit} from "{found.start}"'
    else:
        counted = _counted_table(reading, *_stays(visits, found, places, mapped), places)
        reading.told["date"] = f'a row for each stay, counted by {unit} from "{found.start}" and "{found.end}"'
    reading.splits = {name: f"split by {column}" for name, column in reading.splits.items()}
    reading.table, reading.counted = counted, True
    reading.mapped = {name: name for name in reading.table.columns if name not in reading.splits.values()}


def _stays(visits: Visits, found: Found, places: Places, mapped: dict[str, str]) -> tuple[Visits, census.Counted]:
    assert found.end is not None
    weights = _weights(visits.table)
    one_each = weights is None or (visits.table.numbers(weights) == 1).all()
    if one_each and mapped.get("patient_id") != "none":
        named = Identifiers.of(visits.table, found.identifiers, mapped)
        return counted_stays(who_is_who(visits, [found.start, found.end], named, found.identifiers, places), places)
    if mapped.get("patient_id") != "none":
        visits = without_repeats(visits, found.identifiers, places.dividing)
    group = places.groups(visits.table)
    spells = census.Spells(group, visits.began, visits.ended)
    return visits, _events(visits, group).stays(spells.end, group, spells)


def _attendances(reading: Reading, visits: Visits, found: Found, places: Places, mapped: dict[str, str]) -> Table:
    named = Identifiers.of(visits.table, found.identifiers, mapped)
    sites = [places.site] if places.site else []
    if named.stay:
        visits = without_repeats(visits, [named.stay], [*sites, named.patient or named.stay])
    elif named.patient and visits.timed:
        visits = without_repeats(visits, [named.patient], sites)
    elif mapped.get("patient_id") != "none":
        visits = without_repeats(visits, found.identifiers, places.dividing)

    report = None if reading.options.hours else late.report_column(visits.table, found.start, mapped)
    if report is not None:
        visits = visits.without(np.isnat(visits.table.try_dates(report)[0]), f"with no {report}")
    table = visits.table
    kinds = {_event_name(found.start, mapped): np.ones(len(table), dtype=bool)}
    used = (found.start, _weights(table), *found.identifiers, *places.dividing)
    chosen = {column: name for name, column in mapped.items() if name not in (*ROLES, *OWN_ROLES)}
    offered = chosen if reading.only_mapped else table.columns
    for name, (column, rows) in flags(table, [column for column in offered if column not in used], chosen).items():
        name = f"{column} (yes)" if name in (*kinds, *ROLES) else name
        kinds[name] = rows
        reading.sources[name] = column
    if report is None:
        return _counted_table(reading, visits, _events(visits, places.groups(table)).attendances(kinds), places)
    reading.told["as_of"], reading.adds_up = f'as_of from "{report}"', True
    weighed_by = _weights(table)
    each = 1 if weighed_by is None else np.nan_to_num(table.numbers(weighed_by))
    weights = {name: rows * each for name, rows in kinds.items()}
    counts = late.versions(places.groups(table), visits.began, table.try_dates(report)[0], weights)
    group, dates, versions = (counts.index.get_level_values(level).to_numpy() for level in range(3))
    columns = {"date": Daily.cast(dates), "as_of": Daily.cast(versions)}
    return _table_of(table, places, group, columns | {name: counts[name].to_numpy() for name in weights})


def _events(visits: Visits, group: Integers) -> census.Events:
    column = _weights(visits.table)
    weights: Floats | None = None if column is None else np.nan_to_num(visits.table.numbers(column))
    grid = census.Grid.of(visits.table._options, visits.timed, visits.table.source)
    return census.Events(group, int(group.max()) + 1, visits.began, weights, grid)


def _counted_table(reading: Reading, visits: Visits, counts: census.Counted, places: Places) -> Table:
    """A row for each day or hour of each group."""
    for note in counts.notes:
        reading.note(note)
    groups, firsts = np.unique(places.groups(visits.table), return_index=True)
    if counts.stays is not None:
        rows = visits.table.take(firsts)
        located = rows.text(places.columns["location"]) if "location" in places.columns else [ONE_LOCATION] * len(rows)
        labels = zip(located, *map(rows.text, places.splits), strict=True)
        reading.stays = Stays([tuple(text or "unknown" for text in each) for each in labels], *counts.stays)
    series = {name: values.ravel() for name, values in counts.series.items()}
    dates = np.tile(counts.dates, len(groups))
    return _table_of(visits.table, places, groups.repeat(len(counts.dates)), {"date": dates, **series})


def _table_of(rows: Table, places: Places, group: Integers, values: dict[str, np.ndarray]) -> Table:
    """The labels of each group come from the first of its `rows`."""
    firsts = pd.Series(places.groups(rows)).drop_duplicates().sort_values()
    columns: dict[str, Cells] = {"date": Column(values["date"])}
    for role, column in (places.columns | {f"split by {column}": column for column in places.splits}).items():
        labels, codes = rows.take(firsts.index.to_numpy()).labels(column)
        blank = "" if role == "parent" else "unknown"
        columns[role] = Column.of_text([label or blank for label in labels], codes[np.searchsorted(firsts, group)])
    columns |= {name: Column(held) for name, held in values.items()}
    # Days that start at another time than midnight are counted as such already.
    options = rows._options if rows._options.hours else rows._options.changed(day_starts=None)
    return replace(rows, _columns=columns, _rows=np.zeros(len(group), dtype=int), _options=options)


def _column(table: Table, given: str | Source) -> str:
    name = given if isinstance(given, str) else given.columns[0]
    return table.find(name) or name


def _recognised(table: Table, mapped: dict[str, str]) -> Found | None:
    own = {role: column for role, column in mapped.items() if role in OWN_ROLES}
    for role, column in own.items():
        switched_off = role in _IDENTIFIERS and column == "none"
        if column not in table.columns and not switched_off:
            raise unknown("column", column, table.columns, table.source)
    series = [column for name, column in mapped.items() if name not in (*ROLES, *OWN_ROLES)]
    undated = [column for column in series if column in table.columns and not holds_dates(table, column)]
    if not own and any(yes_rows(table, column) is None for column in undated):
        return None

    identifiers = _identifiers(table, mapped)
    dated = [c for c in table.columns if not Header.of(c).says("expected", "birth") and holds_dates(table, c)]
    start = own.get("admission_date") or _first(dated, "admissions")
    end = own.get("discharge_date") or _first(dated, "discharges")
    if identifiers or _first(dated, "stay"):
        start, end = start or _first(dated, "start"), end or _first(dated, "end")
    arrival = mapped.get("date") or next((c for c in series if c in dated), None) or _first(dated, "arrivals")
    # Of the patients who arrive, only some have a date of admission.
    if start and arrival and not own and table._column(start).holds([""]).mean() > 0.2:
        start = None

    if start and end and start != end and (own or Header.of(start).says("admissions") or not _says_who_stayed(table)):
        return Found(start, end, identifiers)
    opening, closing = start or _first(dated, "opening"), end or _first(dated, "closing")
    if opening and closing and not (own or series) and _last_for_nights(table, opening, closing, identifiers):
        return Found(opening, closing, identifiers)
    if "discharge_date" in own:
        raise InputError(
            f"{table.source}: no column holds the dates of admission. Name it with --column admission_date=NAME."
        )
    day = arrival or start or min(dated, key=lambda column: Header.of(column).says("report"), default=None)
    if day and (own or day in series or _is_a_log(table, day, identifiers)):
        return Found(day, None, identifiers)
    return None


def _first(columns: list[str], kind: str) -> str | None:
    return next((column for column in columns if Header.of(column).says(kind)), None)


def _identifiers(table: Table, mapped: dict[str, str]) -> list[str]:
    given = [mapped[role] for role in _IDENTIFIERS if mapped.get(role) in table.columns]
    named = [column for column in table.columns if Header.of(column).is_identifier and _varies(table, column)]
    return list(dict.fromkeys([*given, *named]))


def _says_who_stayed(table: Table) -> bool:
    """Rows that say whether the patient was admitted are attendances, even if they have a start and an end."""
    return any(Header.of(column).says("admissions") and yes_rows(table, column) is not None for column in table.columns)


def _last_for_nights(table: Table, start: str, end: str, identifiers: list[str]) -> bool:
    """Whether rows with a beginning and an end are stays. Their lengths vary, as those of weeks or shifts do not."""
    some = table._only(start, end).take(np.linspace(0, len(table) - 1, min(len(table), 5000)).astype(int))
    nights = (some.try_dates(end)[0] - some.try_dates(start)[0]) / np.timedelta64(1, "D")
    varied = len(np.unique(nights[nights >= 0])) >= 6 and (nights >= 2).mean() > 0.3
    return bool(varied) and _is_a_log(table, start, identifiers)


def _varies(table: Table, column: str) -> bool:
    """As an identifier does. A count of patients under a like header soon repeats itself."""
    texts = sample(table, column)
    small = all(text.isdecimal() and len(text) < 4 for text in texts) and len(set(texts)) < len(texts)
    return len(set(texts)) > len(texts) / 3 and not (small and "id" not in "".join(Header.of(column).words)[-2:])


def _is_a_log(table: Table, date: str, identifiers: list[str]) -> bool:
    """Whether rows are attendances: days have several, no column counts anything, and something else gives it away."""
    texts = {column: sample(table, column) for column in table.columns if column not in (date, *identifiers)}
    numeric = [column for column, held in texts.items() if all(map(is_number, held)) and set(held) - _BINARY]
    measures = [c for c in numeric if not Header.of(c).objection and not Header.of(c).says("personal")]
    if any(plain_name(c) in (*SERIES, *ROLES["value"]) or Header.of(c).is_demand for c in measures):
        return False
    if any(Header.of(column).is_personal for column in identifiers):
        return True
    if measures and not identifiers and time_of_day(table, date)[0] is None:
        return False
    dates = table.try_dates(date)[0]
    counts = np.unique(dates[~np.isnat(dates)], return_counts=True)[1]
    if not len(counts) or counts.mean() < 1.1:
        return False
    if identifiers:
        return True
    seconds = time_of_day(table, date)[0]
    if seconds is not None and count_distinct(seconds // 60 % 15) > 10:
        return not measures or count_distinct(seconds) > 500
    counts_named = [c for c in texts if plain_name(c) in (*SERIES, *ROLES["value"]) and not holds_names(table, c)]
    of_an_event = Header.of(date).event != ""
    if of_an_event and is_irregular(dates):
        counts_named = [column for column in counts_named if yes_rows(table, column) is None]
    return not measures and not counts_named and (is_irregular(dates) or not texts or of_an_event)


def _grouping(table: Table, mapped: dict[str, str]) -> dict[str, str]:
    """Only a column for the place of care is taken unasked. A patient's own county or age is none of our business."""
    groups: dict[str, str] = {role: mapped[role] for role in ("location", "parent", "age_group") if role in mapped}
    place = _named(table, (*_SITES, *_WARDS))
    if "location" not in groups and place:
        groups["location"] = place
    groups = {role: column for role, column in groups.items() if column in table.columns or column != "none"}
    for column in groups.values():
        refuse_identifiers(table, column)
    return groups


def _named(table: Table, names: tuple[str, ...]) -> str | None:
    """The column with the first of these names, and one with words rather than codes."""
    columns = [column for name in names for column in table.columns if plain_name(column) == name]
    return max(columns, key=lambda column: holds_names(table, column), default=None)


def _weights(table: Table) -> str | None:
    """A column that says how many patients a row stands for."""
    for column in table.columns:
        if plain_name(column) in _WEIGHTS and not table.try_numbers(column)[1].any():
            is_flag = plain_name(column) == "admissions" and yes_rows(table, column) is not None
            if not is_flag and not _varies_fully(table, column):
                return column
    return None


def _varies_fully(table: Table, column: str) -> bool:
    return count_distinct(table._column(column).identity()) == len(table) > 3


def _event_name(column: str, mapped: dict[str, str]) -> str:
    given = [name for name, theirs in mapped.items() if theirs == column and name not in (*ROLES, *OWN_ROLES)]
    return given[0] if given else "admissions" if "admission_date" in mapped else Header.of(column).event or "arrivals"
