"""Which columns of a table tell its forecasts apart. A hub's config says so; for any other table we have to judge."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from wardcast.contracts.errors import InputError
from wardcast.contracts.keys import ONE_LOCATION, Key
from wardcast.hubverse.config.tasks import AGE, ORIGIN, OUTPUT, TARGET_DATE, Config, Round, split_label, suffix
from wardcast.observations.reading import combined, count_distinct
from wardcast.tables.column import Column
from wardcast.tables.names import ROLES, matched
from wardcast.tables.numbers import is_missing
from wardcast.tables.table import Table, plain_name

LONGEST_ID = 30
"""The hubverse's limit for the id of a target."""
_KEYS = {*ORIGIN, *TARGET_DATE, *OUTPUT, "model_id", "model", "target", "location", "horizon"}
_USUAL = ("age_group", "scenario", "scenario_id", "variant", "pathogen", "disease", "race_ethnicity")
_NEVER = (
    "observed",
    "observation",
    "truth",
    "true_value",
    "actual",
    "oracle_value",
    "note",
    "notes",
    "comment",
    "comments",
    "issued_on",
    "issued_at",
)
_OTHER_NAMES = {
    "target": ("variable", "target_variable", "target_type", "series", "outcome", "measure", "metric", "indicator"),
    "model_id": ("model", "model_name", "team", "method", "forecaster"),
}


def texts(table: Table, column: str) -> np.ndarray:
    """A column in the spelling of the config: 0.10 becomes 0.1, and NA nothing. Locations stay as they are."""
    labels, codes = table.labels(column)

    def spelled(label: str) -> str:
        if column == "location":
            return label
        if is_missing(label):
            return ""
        if "." in label and label.lstrip("-").replace(".", "", 1).isdecimal():
            return str(round(float(label), 7)).removesuffix(".0")
        return label

    return np.array(list(map(spelled, labels)), dtype=object)[codes]


def target_id(name: str) -> str:
    """The name, or a short form that keeps both its ends and differs from that of any other name."""
    if len(name) <= LONGEST_ID:
        return name
    return f"{name[:11]}..{name[-10:]}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def series_for(target: str, series: Collection[str]) -> str | None:
    """The one that a target's name stands for. In a truth from elsewhere, it may have been given our usual name."""
    if target in series:
        return target
    for name in series:
        if target_id(name) == target:
            return name
    base, mark, further = target.partition(" (")
    with suppress(InputError):
        return matched("target", target, list(series))
    with suppress(InputError):
        found = matched("target", base, list({name.partition(" (")[0] for name in series})) + mark + further
        return found if found in series else None
    return None


def _constant(table: Table, text: str) -> Column:
    return Column(np.array([text], dtype=object), np.zeros(len(table), dtype=np.int32))


def with_target(table: Table, columns: Sequence[str], name: Callable[[Mapping[str, str]], str]) -> Table:
    """The table with a column `target` that names each combination of these columns, and without them."""
    if list(columns) == ["target"]:
        return table
    codes = combined(np.zeros(len(table), dtype=int), *(table._column(column).identity() for column in columns))
    firsts = table.take(np.unique(codes, return_index=True)[1])
    values = {column: texts(firsts, column) for column in columns}
    names = [name({column: held[row] for column, held in values.items()}) for row in range(len(firsts))]
    return table._with({**dict.fromkeys(columns), "target": Column.of_text(names, codes)})


def with_keys(
    table: Table, splits: Sequence[str], location: str = "location", label: Callable[[str], str] = split_label
) -> tuple[Table, list[Key]]:
    """The table with the name of each row's series as its location, and their keys. A split that it lacks is All."""
    if not splits:
        return table, []
    columns = [table.find(name) for name in (location, *splits)]
    codes = combined(np.zeros(len(table), int), *(table._column(name).identity() for name in columns if name))
    firsts = table.take(np.unique(codes, return_index=True)[1])
    places = firsts.text(columns[0]) if columns[0] else [ONE_LOCATION] * len(firsts)
    labels = [firsts.text(name) if name else [""] * len(firsts) for name in columns[1:]]
    keys = [
        Key.of(at, zip(splits, map(label, values), strict=True)) for at, *values in zip(places, *labels, strict=True)
    ]
    named = Column.of_text([key.name for key in keys], codes)
    return table._with(dict.fromkeys(filter(None, columns)))._with({location: named}), keys


def in_our_terms(
    table: Table, config: Config, held: Round | None, date: np.datetime64 | None
) -> tuple[Table, list[str]]:
    """A hub's table of forecasts under the usual names of the task ids, and the columns that are none."""
    roles = config.columns
    usual = {roles.origin: ORIGIN[0], roles.date: TARGET_DATE[0], roles.horizon: "horizon", roles.location: "location"}
    found = {name: table.find(name) for name in (*config.allowed, *OUTPUT)}
    if (
        roles.horizon
        and not (found[roles.horizon] or found.get(roles.date or ""))
        and held
        and roles.horizon in held.task_ids
    ):
        raise InputError(f"{table.source} has no column {roles.horizon}, which the hub requires.")
    columns = {usual.get(name, name): table._column(column) for name, column in found.items() if column}
    for name in filter(
        config.allowed.__contains__, (roles.location or "", *roles.keys, *roles.further, *config.splits)
    ):
        if not found[name] and len(config.allowed[name]) == 1:
            columns[usual.get(name, name)] = _constant(table, min(config.allowed[name]))
        elif not found[name] and config.allowed[name] and (held is None or name in held.task_ids):
            raise InputError(f"{table.source} has no column {name}, which the hub requires.")
    if ORIGIN[0] not in columns and date is not None:
        columns[ORIGIN[0]] = _constant(table, str(date))
    naming = [name for name in (*roles.keys, *roles.further) if name in columns]
    stray = [column for column in table.columns if column not in found.values()]
    ours, _ = with_keys(replace(table, _columns=columns), config.splits)
    return with_target(ours, naming, config.name_of), stray


def with_usual_names(table: Table, locations: Collection[str]) -> Table:
    """The table with its columns for the target, model and location under the hubverse's names."""
    found = {name: table.find(*others) for name, others in _OTHER_NAMES.items()}
    places = (column for name in (*ROLES["location"], "hospital", "ward") if (column := table.find(name)))
    found["location"] = next((column for column in places if set(table.labels(column)[0]) & set(locations)), None)
    for name, column in found.items():
        if column is not None and table.find(name) is None:
            table = table._with({column: None, name: table._column(column)})
    return table


def with_further_ids(table: Table, default: str, series: Collection[str]) -> Table:
    """A further task id, such as an age group or a scenario, becomes part of the target's name."""
    if table.find("target") is None:
        table = table._with({"target": _constant(table, default)})
    target = str(table.find("target"))
    divided = {column for column in table.columns if any(f" ({plain_name(column)} " in name for name in series)}
    further = sorted(_further_task_ids(table, divided), key=lambda column: plain_name(column) == AGE)
    spelled = {column: plain_name(column) if column in divided else column for column in further}
    return with_target(
        table, [target, *further], lambda ids: ids[target] + "".join(suffix(spelled[c], ids[c]) for c in further)
    )


def _further_task_ids(table: Table, declared: Collection[str]) -> list[str]:
    """Those that divide the truth or are usual, and any other without which many forecasts would collide."""
    extra = [column for column in table.columns if plain_name(column) not in (*_KEYS, *_NEVER)]
    variety = {column: count_distinct(table._column(column).identity()) for column in extra}
    extra = sorted((column for column in extra if variety[column] > 1 or column in declared), key=variety.__getitem__)
    chosen = [column for column in extra if column in declared or plain_name(column) in _USUAL]
    others = [column for column in extra if column not in chosen and variety[column] <= len(table) / 2]
    if not others:
        return chosen
    keys = [column for column in table.columns if plain_name(column) in _KEYS - {"value"}]
    cells = combined(*(table._column(column).identity() for column in (*keys, *chosen)))
    for column in others:
        finer = combined(cells, table._column(column).identity())
        if np.max(finer) - np.max(cells) > max(0.05 * len(table), 1):
            chosen, cells = [*chosen, column], finer
    return [column for column in table.columns if column in chosen]
