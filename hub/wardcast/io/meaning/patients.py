"""Tables with a row for each stay or attendance, counted by day.

Only the counts leave this module. Its messages give row numbers and headers, and never a cell.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wardcast.contracts.arrays import Floats, Integers
from wardcast.contracts.errors import InputError, unknown
from wardcast.io.column import Cells, Column
from wardcast.io.columns import Source, holds_dates, holds_names, sample
from wardcast.io.dates import DAY, is_date
from wardcast.io.meaning import census
from wardcast.io.meaning.hours import time_of_day
from wardcast.io.meaning.reading import Reading, combined, count_distinct, is_irregular
from wardcast.io.meaning.rows import refuse_identifiers
from wardcast.io.names import ROLES, SERIES
from wardcast.io.numbers import is_number
from wardcast.io.table import Table, plain_name
from wardcast.io.words import Header

OWN_ROLES = ("admission_date", "discharge_date", "patient_id")
_WEIGHTS = ("n", "count", "patients", "stays", "attendances", "arrivals", "admissions", "visits")
_PLACES = (
    "location",
    "hospital",
    "hospital_name",
    "site",
    "site_name",
    "facility",
    "facility_name",
    "trust",
    "unit",
    "ward",
)
MOST_NAMED = 5


@dataclass(frozen=True)
class Found:
    start: str
    end: str | None
    """None for attendances."""
    identifiers: list[str]


def counted_patients(reading: Reading) -> None:
    mapped = {role: _column(reading.table, given) for role, given in reading.mapped.items()}
    if (found := _recognised(reading.table, mapped)) is None:
        return
    groups = _grouping(reading.table, mapped)
    table, start, end, seconds = _sound_rows(reading, found, groups)
    group = combined(np.zeros(len(table), dtype=int), *(table._column(c).identity() for c in groups.values()))
    weights = _weights(table)
    events = census.Events(group, start, seconds, table.numbers(weights) if weights else None, table.source)
    counted = events.attendances() if end is None else events.stays(end)
    for note in counted.notes:
        reading.note(note)
    if end is None:
        counted.series[_event_name(found.start, mapped)] = counted.series.pop("arrivals")
    days, firsts = len(counted.dates), pd.Series(group).drop_duplicates().sort_values().index.to_numpy()
    columns: dict[str, Cells] = {"date": Column(np.tile(counted.dates, len(firsts)))}
    for role, column in groups.items():
        labels, codes = table.take(firsts).labels(column)
        columns[role] = Column.of_text(
            [label or "unknown" * (role != "parent") for label in labels], codes.repeat(days)
        )
    columns |= {name: Column(values.ravel()) for name, values in counted.series.items()}
    reading.table = replace(table, _columns=columns, _rows=np.zeros(days * len(firsts), dtype=int))
    reading.mapped, reading.counted = {name: name for name in columns}, True
    used = " and ".join(f'"{column}"' for column in (found.start, found.end) if column)
    reading.told = {role: f'{role} from "{column}"' for role, column in groups.items()}
    reading.told["date"] = f"a row for each {'stay' if found.end else 'attendance'}, counted by day from {used}"


def _column(table: Table, given: str | Source) -> str:
    name = given if isinstance(given, str) else given.columns[0]
    return table.find(name) or name


def _recognised(table: Table, mapped: dict[str, str]) -> Found | None:
    for role in (role for role in OWN_ROLES if role in mapped and mapped[role] not in table.columns):
        raise unknown("column", mapped[role], table.columns, table.source)
    forced = any(role in mapped for role in OWN_ROLES)
    series = [column for name, column in mapped.items() if name not in (*ROLES, *OWN_ROLES)]
    if not forced and any(column in table.columns and not holds_dates(table, column) for column in series):
        return None
    headers = {column: Header.of(column) for column in table.columns}
    identifiers = [c for c, header in headers.items() if header.is_identifier and _varies(table, c)]
    identifiers = [mapped["patient_id"]] if "patient_id" in mapped else identifiers
    dated = [c for c, header in headers.items() if not header.says("expected", "birth") and _is_dated(table, c)]
    personal = bool(identifiers) or any(headers[column].says("stay") for column in dated)

    def first(role: str, *kinds: str) -> str | None:
        return mapped.get(role) or next((c for kind in kinds for c in dated if headers[c].says(kind)), None)

    start = first("admission_date", "admissions", *["start"] * personal)
    end = first("discharge_date", "discharges", *["end"] * personal)
    arrival = (
        mapped.get("date") or next((column for column in series if column in dated), None) or first("", "arrivals")
    )
    if start and arrival and not forced and table._column(start).holds([""]).mean() > 0.2:
        start = None
    if start and end and start != end:
        return Found(start, end, identifiers)
    if "discharge_date" in mapped:
        raise InputError(
            f"{table.source}: no column holds the dates of admission. Name it with --column admission_date=NAME."
        )
    if (day := arrival or start or next(iter(dated), None)) and (
        forced or day in series or _is_a_log(table, day, identifiers)
    ):
        return Found(day, None, identifiers)
    return None


def _varies(table: Table, column: str) -> bool:
    """As an identifier does. A count of patients under a like header soon repeats itself."""
    texts = sample(table, column)
    small = all(text.isdecimal() and len(text) < 4 for text in texts) and len(set(texts)) < len(texts)
    return len(set(texts)) > len(texts) / 3 and not (small and "id" not in "".join(Header.of(column).words)[-2:])


def _is_dated(table: Table, column: str) -> bool:
    """A spreadsheet's day numbers count too, under a header that says date."""
    texts = sample(table, column)
    return holds_dates(table, column) or (
        "date" in Header.of(column).words and bool(texts) and all(map(is_date, texts))
    )


def _is_a_log(table: Table, date: str, identifiers: list[str]) -> bool:
    """Whether rows are attendances: days have several, no column counts anything, and something else gives it away."""
    texts = {column: sample(table, column) for column in table.columns if column not in (date, *identifiers)}
    numeric = [column for column, held in texts.items() if all(map(is_number, held)) and set(held) - {"0", "1"}]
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
    if (seconds := time_of_day(table, date)[0]) is not None and count_distinct(seconds // 60 % 15) > 10:
        return not measures or count_distinct(seconds) > 500
    counted = any(
        plain_name(column) in (*SERIES, *ROLES["value"]) and not holds_names(table, column) for column in texts
    )
    return not measures and not counted and (is_irregular(dates) or not texts or Header.of(date).event != "")


def _grouping(table: Table, mapped: dict[str, str]) -> dict[str, str]:
    """Only a column for the place of care is taken unasked. A patient's own county or age is none of our business."""
    groups: dict[str, str] = {role: mapped[role] for role in ("location", "parent", "age_group") if role in mapped}
    places = [column for name in _PLACES for column in table.columns if plain_name(column) == name]
    if "location" not in groups and places:
        groups["location"] = next((column for column in places if holds_names(table, column)), places[0])
    groups = {role: column for role, column in groups.items() if column in table.columns or column != "none"}
    for column in groups.values():
        refuse_identifiers(table, column)
    return groups


def _weights(table: Table) -> str | None:
    """A column that says how many patients a row stands for."""
    named = (column for column in table.columns if plain_name(column) in _WEIGHTS)
    return next(
        (column for column in named if not table.try_numbers(column)[1].any() and not _varies_fully(table, column)),
        None,
    )


def _varies_fully(table: Table, column: str) -> bool:
    return count_distinct(table._column(column).identity()) == len(table) > 3


def _event_name(column: str, mapped: dict[str, str]) -> str:
    given = [name for name, theirs in mapped.items() if theirs == column and name not in (*ROLES, *OWN_ROLES)]
    return given[0] if given else "admissions" if "admission_date" in mapped else Header.of(column).event or "arrivals"


def _sound_rows(
    reading: Reading, found: Found, groups: dict[str, str]
) -> tuple[Table, Integers, Integers | None, Floats | None]:
    """The rows to count, with their first day, last day and time of arrival. Open stays end at `census.OPEN`."""
    table, kind = reading.table, "stay(s)" if found.end else "attendance(s)"
    kept = np.ones(len(table), dtype=bool)

    def drop(rows: np.ndarray, fault: str, outcome: str = "they were left out") -> None:
        if len(named := np.flatnonzero(rows & kept)):
            listed = ", ".join(str(table.row(row)) for row in named[:MOST_NAMED]) + " and more" * (
                len(named) > MOST_NAMED
            )
            reading.note(f"{len(named):,} {kind} {fault} (row {listed}); {outcome}.")
            kept[named] = False

    def moments(column: str) -> tuple[Integers, Floats, np.ndarray]:
        dates, unreadable, seconds = table._moments(column)
        if unreadable.mean() > 0.05:
            raise InputError(
                f"{table.where(int(unreadable.argmax()))}: {column} holds no date there, nor in "
                f"{unreadable.sum() - 1:,} other row(s). Correct those cells, or leave them empty."
            )
        drop(unreadable, f"have something other than a date in {column}")
        days = np.where(np.isnat(dates), census.OPEN, dates.view(np.int64))
        return days, days * float(DAY) + (0 if seconds is None else seconds), np.isnat(dates)

    start, began, undated = moments(found.start)
    drop(undated, f"have no {found.start}")
    end = None
    if found.end:
        end, ended, _ = moments(found.end)
        # A discharge at 00:00 on the day of admission is one whose time was not recorded.
        drop((end < start) | ((ended < began) & (ended % DAY > 0) & (began % DAY > 0)), "end before they begin")
    if columns := _identifying(table, found, groups, began):
        drop(_repeated(table, columns, began, end, kept), "repeat another", "each was counted once")
    if not kept.any():
        raise InputError(f"{table.source}: no row can be counted. Check that {found.start} comes before {found.end}.")
    seconds = time_of_day(table, found.start)[0]
    needed = (*groups.values(), _weights(table))
    table = table._with({column: None for column in table.columns if column not in needed})
    return table.take(kept), start[kept], None if end is None else end[kept], None if seconds is None else seconds[kept]


def _identifying(table: Table, found: Found, groups: dict[str, str], began: Floats) -> list[str]:
    """The columns in which a repeat agrees with its original; none, if like rows can be different patients."""
    if found.identifiers:
        clocks = [
            column for column in table.columns if Header.of(column).is_time_of_day and not holds_dates(table, column)
        ]
        return [*found.identifiers, *groups.values(), *clocks]
    numbered = any(plain_name(column) == "id" for column in table.columns)
    detailed = len(table.columns) >= 4 and count_distinct(began[:100_000] % DAY) >= 500
    return list(table.columns) * (numbered or detailed)


def _repeated(table: Table, columns: list[str], began: Floats, end: Integers | None, kept: np.ndarray) -> np.ndarray:
    """All but one of the rows that agree. A stay that is listed both open and closed counts as closed."""
    digest = np.nan_to_num(began).view(np.uint64)
    for column in columns:
        digest = digest * np.uint64(0x9E3779B97F4A7C15) + table._column(column).digest()
    ordered = np.sort(digest)
    rows = np.flatnonzero(pd.Series(digest).isin(ordered[1:][np.diff(ordered) == 0]).to_numpy() & kept)
    rows = rows[~table._column(columns[0]).take(rows).holds([""])]
    same = combined(began[rows], *(table._column(column).take(rows).identity() for column in columns))
    ends = np.zeros(len(rows), dtype=int) if end is None else end[rows]
    order, repeated = np.lexsort((ends, same)), np.zeros(len(table), dtype=bool)
    same, ends = same[order], ends[order]
    repeated[rows[order][1:]] = (np.diff(same) == 0) & ((np.diff(ends) == 0) | (ends[1:] == census.OPEN))
    return repeated
