"""Columns that divide a location's counts, such as the specialty. Each combination becomes a series of its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from wardcast.contracts.errors import InputError, unknown
from wardcast.contracts.keys import ONE_LOCATION, Key, key_coordinates, splits_of
from wardcast.observations.reading import Reading, combined, count_distinct
from wardcast.tables.column import Column
from wardcast.tables.table import Table, plain_name
from wardcast.tables.words import Header

MOST_SERIES = 20_000
FEW_VALUES = 50
"""A column may always have so many. With more, it needs three rows for each, and a header that is no patient's."""
UNKNOWN = "unknown"
TAKEN = (
    *("location", "date", "origin", "horizon", "target", "model", "level", "sample", "quantile", "value", "n"),
    *("model_id", "output_type", "output_type_id", "reference_date", "target_end_date"),
    *("month", "year", "season", "period"),
)
"""Our tables and arrays have columns and dimensions of these names, beside which each split gets its own."""
_SERIES = "location and split"


def declared(reading: Reading) -> None:
    table = reading.table
    for name in reading.options.splits:
        column = table.find(name)
        if column is None:
            raise unknown("column to split by", name, table.columns, table.source)
        if column in reading.mapped.values():
            raise InputError(f'{table.source}: "{column}" is both a split and mapped with --column. Keep one.')
        _check_name(name, table.source)
        if column not in reading.splits.values():
            reading.splits[name] = column


def _check_name(name: str, source: str) -> None:
    if name in TAKEN:
        raise InputError(f'{source}: a split cannot be called "{name}", as a column of the results is. Rename it.')


def check_count(table: Table, dividing: Sequence[str], splits: Mapping[str, str]) -> None:
    """Refuse too many series before any is made. The message shows no cell, since it might be a patient's number."""
    for name, column in splits.items():
        count = count_distinct(table._column(column).identity())
        personal = Header.of(column).is_identifier
        limit = FEW_VALUES if personal else min(max(FEW_VALUES, len(table) // 3), MOST_SERIES)
        if count > limit:
            raise InputError(
                f'{table.source}: a split by "{name}" would make {count:,} series, and the limit for this column is '
                f"{limit:,}. Split by a column with few values, such as the specialty."
            )
    if splits:
        check_series(count_distinct(*(table._column(column).identity() for column in dividing)), table.source)


def check_series(count: int, source: str) -> None:
    if count > MOST_SERIES:
        raise InputError(
            f"{source}: the splits would make {count:,} series, and the limit is {MOST_SERIES:,}. Split by less."
        )


def into_locations(reading: Reading) -> None:
    """From here on, the location of a row is the name of its series."""
    if not reading.splits:
        return
    table, location = reading.table, reading.roles.get("location")
    dividing = [*([location] if location else []), *reading.splits.values()]
    check_count(table, dividing, reading.splits)
    codes = combined(*(table._column(column).identity() for column in dividing))
    firsts = table._only(*dividing).take(np.unique(codes, return_index=True)[1])
    places = firsts.text(location) if location else [reading.location or ONE_LOCATION] * len(firsts)
    columns = [_spelled_alike(firsts.text(column)) for column in reading.splits.values()]
    keys = [Key.of(at, zip(reading.splits, values, strict=True)) for at, *values in zip(places, *columns, strict=True)]
    reading.keys = by_name(keys, table.source)
    reading.table = table._with({_SERIES: Column.of_text([key.name for key in keys], codes)})
    reading.table = reading.table._with(dict.fromkeys(dividing))
    reading.told.setdefault("location", f'location from "{location}"' if location else "")
    reading.told["splits"] = "split by " + " and ".join(f'"{name}"' for name in reading.splits)
    reading.roles["location"], reading.splits = _SERIES, {}


def _spelled_alike(labels: np.ndarray) -> list[str]:
    """Labels that differ only in their case are one."""
    first: dict[str, str] = {}
    return [first.setdefault(label.casefold(), label or UNKNOWN) for label in labels]


def by_name(keys: Sequence[Key], source: str) -> dict[str, Key]:
    named = {key.name: key for key in keys}
    for key in keys:
        if named[key.name][1:3] != key[1:3]:
            raise InputError(f'{source}: two series would both be called "{key.name}". Take " / " out of the labels.')
    return named


def with_keys(data: xr.Dataset, reading: Reading) -> xr.Dataset:
    return keyed(data, [reading.keys[name] for name in data["location"].values]) if reading.keys else data


def keyed(data: xr.Dataset, keys: Sequence[Key]) -> xr.Dataset:
    return data.assign_coords(key_coordinates(keys)).assign_attrs(splits="\n".join(name for name, _ in keys[0].splits))


def stacked(data: xr.Dataset, splits: Sequence[str], source: str) -> xr.Dataset:
    """A Dataset whose splits are dimensions, with a row for each combination that has a value."""
    if not splits or list(map(plain_name, splits)) == list(map(plain_name, splits_of(data))):
        return data
    for name in splits:
        if name not in data.dims or splits_of(data):
            raise unknown("dimension to split by", name, set(map(str, data.dims)) - {"location", "date"}, source)
        _check_name(name, source)
    data = data if "location" in data.dims else data.expand_dims(location=[ONE_LOCATION])
    check_series(int(np.prod([data.sizes[name] for name in ("location", *splits)])), source)
    divided = [str(name) for name in data if set(splits) <= set(data[name].dims)]
    data = data[divided].rename({name: name.removesuffix("_by_age") for name in divided})
    data = data.rename(location=_SERIES).stack(location=[_SERIES, *splits]).dropna("location", how="all")
    labels = data.indexes["location"]
    keys = [Key.of(str(at), zip(splits, map(str, values), strict=True)) for at, *values in labels]
    by_name(keys, source)
    return keyed(data.reset_index("location", drop=True), keys)
