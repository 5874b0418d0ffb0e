"""Two values for one date and location: which column tells the rows apart, and what to do about it."""

from __future__ import annotations

from itertools import combinations

import numpy as np
import pandas as pd

from wardcast.contracts.arrays import Integers
from wardcast.contracts.errors import InputError
from wardcast.io.columns import holds_dates, holds_names, sample
from wardcast.io.meaning.reading import Reading, combined, count_distinct, is_irregular
from wardcast.io.meaning.rows import filled_down
from wardcast.io.names import SERIES
from wardcast.io.observations import Clash
from wardcast.io.settings import Unsettled, flag
from wardcast.io.table import Table, plain_name
from wardcast.io.words import Header

MOST_COLUMNS = 12
MOST_LISTED = 5


def explained(clash: Clash, reading: Reading, cells: Integers | None = None) -> InputError:
    """`cells` numbers the places that should each have one row; by default, each date of each strand."""
    table, roles = reading.table, reading.roles
    cells = combined(reading.strands(), reading.dates) if cells is None else cells
    if len(table) < 1.05 * count_distinct(cells):
        return InputError(
            f"{clash.cause} Remove one row, or keep one value a day with --per-day last, max, mean or sum."
        )
    apart = _telling_apart(reading, cells)
    if len(apart) == 1 and "as_of" not in roles and holds_dates(table, apart[0]):
        cause = f'{clash.cause} The rows differ in "{apart[0]}". If that is when each value became known, add'
        return Unsettled.of(cause, columns={"as_of": apart[0]})
    if not apart and (is_irregular(reading.dates) or any(Header.of(column).is_identifier for column in table.columns)):
        return Unsettled.of(
            f"{table.source}: dates have several rows, and no column tells them apart. If each row is a patient who "
            "came, count them with",
            "If the rows hold counts, add those up with --per-day sum",
            {"arrivals": roles["date"]},
        )
    open_roles = [role for role in ("location", "variable") if role not in roles]
    values = _counts(reading, apart)
    if len(values) != 1 and "variable" in open_roles:
        open_roles.remove("variable")
    names = " and ".join(f'"{column}"' for column in apart)
    if not apart or len(apart) > len(open_roles) or any(Header.of(column).says("group") for column in apart):
        differ = f" The rows differ in {names}." if apart else ""
        return Unsettled.of(
            f"{clash.cause}{differ} To add up the rows of each day, add",
            "If a column names their sites, map it as the location with --column. To use only some rows, filter them "
            "in a description, which wardcast data check can start for you.",
            per_day="sum",
        )
    ordered = sorted(apart, key=lambda column: (_names_series(table, column), not Header.of(column).says("place")))
    if len(ordered) == 1 and _names_series(table, ordered[0]):
        open_roles = open_roles[-1:]
    columns, after = dict(zip(open_roles, ordered, strict=False)), ""
    if "variable" in columns:
        columns["value"] = values[0]
        after = _choice_of_series(table, columns)
    return Unsettled.of(f"{clash.cause} The rows differ in {names}, so add", after, columns)


def _telling_apart(reading: Reading, cells: Integers) -> list[str]:
    """The one or two columns that do it with the fewest labels, and by names rather than codes."""
    table, codes, rank = reading.table, {}, {}
    for column in (column for column in table.columns if column not in reading.roles.values()):
        worded, header = holds_names(table, column), Header.of(column)
        if (worded or header.objection == "a code" or header.says("place")) and not header.is_identifier:
            own = (filled_down(table, column) or table)._column(column).identity()
            if 1 < (count := count_distinct(own)) <= len(table) / 2 or count == len(table) <= 3:
                codes[column], rank[column] = own, (count, bool(header.objection), not worded)
    candidates = sorted(codes, key=rank.__getitem__)[:MOST_COLUMNS]
    for chosen in (*combinations(candidates, 1), *combinations(candidates, 2)):
        if count_distinct(cells, *(codes[column] for column in chosen)) >= 0.99 * len(table):
            return list(chosen)
    return []


def _counts(reading: Reading, apart: list[str]) -> list[str]:
    return [column for column in reading.value_columns if column not in apart and not Header.of(column).objection]


def _names_series(table: Table, column: str) -> bool:
    known = [plain_name(label) in SERIES for label in sample(table, column)]
    return Header.of(column).says("kind") or sum(known) > len(known) / 2


def _choice_of_series(table: Table, columns: dict[str, str]) -> str:
    """List the largest series of a long table, and add the likeliest to `columns` unless our names are among them."""
    labels, codes = table.labels(columns["variable"])
    if any(plain_name(label) in SERIES for label in labels):
        return ""
    sizes = np.bincount(codes, np.nan_to_num(table.try_numbers(columns["value"])[0]))
    about = _descriptions(table, columns["variable"])
    largest = [labels[code] for code in np.argsort(-sizes)[:MOST_LISTED]]
    listed = "; ".join(f"{label} ({about[label]})" if label in about else label for label in largest)
    for label in largest:
        if event := Header.of(about.get(label, label)).event:
            columns[event] = label
            return f"That takes {label} as the {event}. The largest of the {len(labels):,} series are {listed}."
    return f"Then choose a series, as in {flag('target', largest[0])}\nThe largest of the {len(labels):,} are {listed}."


def _descriptions(table: Table, column: str) -> dict[str, str]:
    """What each code stands for, from a column of words whose every label belongs to one code."""
    codes = table._column(column).identity()
    for other in (other for other in table.columns if other != column and holds_names(table, other)):
        own = table._column(other).identity()
        if count_distinct(codes, own) <= min(1.1 * count_distinct(own), 3 * count_distinct(codes)):
            return pd.Series(table.text(other)).groupby(table.text(column)).last().to_dict()
    return {}
