"""The totals that data hold themselves, and what those show to be missing from their parts."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from wardcast.contracts.arrays import Floats
from wardcast.contracts.errors import InputError
from wardcast.contracts.gaps import carry_forward
from wardcast.contracts.keys import ALL, Key, key_coordinates, keys_of, regions_of, splits_of
from wardcast.contracts.observations import Observations
from wardcast.contracts.phrases import counted
from wardcast.contracts.time_axis import TimeAxis
from wardcast.observations.doubts.series import sum_of_the_others
from wardcast.observations.doubts.values import latest
from wardcast.observations.splits import UNKNOWN, by_name
from wardcast.observations.sums import adds_up, extended, sums_of
from wardcast.observations.targets import candidates
from wardcast.tables.layout import names_the_whole

SMALL = 10
"""Publishers withhold counts below a threshold, which is at most this."""
REMAINDER = "Remainder"
LEAST_REMAINDER = 0.005
"""As a share of the total. Less is put down to rounding and to withheld counts."""


def _chief(data: xr.Dataset) -> Floats:
    """The series that is most like demand."""
    names = list(map(str, data))
    return latest(data[(candidates(data, names) or names)[0]])


def _with_table(data: xr.Dataset, table: pd.DataFrame, source: str) -> xr.Dataset:
    """`table` has the location and then each split, and the region as its index."""
    splits = splits_of(data)
    keys = [Key.of(at, zip(splits, values, strict=True)) for at, *values in table.to_numpy()]
    by_name(keys, source)
    return data.assign_coords(key_coordinates(keys)).assign_coords(parent=("location", table.index.to_numpy(object)))


def relabelled(data: Observations, notes: list[str], source: str) -> xr.Dataset:
    """The data's own totals get the label All, or the name of their region."""
    splits = splits_of(data)
    rows = [(key.location, *key.values) for key in keys_of(data)]
    table = pd.DataFrame(rows, regions_of(data), ["location", *splits], dtype=object)
    values = _chief(data)
    for column in splits:
        for label in _totals_among(table, column, values):
            if label != ALL:
                notes.append(f'"{label}" in {column} is the total of the others, and is labelled {ALL}.')
            table[column] = table[column].replace(label, ALL)

    regions = table.index.to_numpy(object, copy=True)
    renamed: dict[str, str] = {}
    outside = ~table["location"].isin(regions).to_numpy()
    for region in sorted(set(regions) - {""}):
        inside = outside & (regions == region)
        if table["location"][inside].nunique() > 1:
            renamed |= dict.fromkeys(_totals_among(table[inside], "location", values[inside], region)[:1], region)
    plain = outside & ~table["location"].isin(list(renamed)).to_numpy()
    if table["location"][plain].nunique() > 1:
        renamed |= dict.fromkeys(_totals_among(table[plain], "location", values[plain])[:1], ALL)
    if "hub" in data.attrs and renamed:  # Its teams know the whole by its name, so it stays as the others' region.
        regions[plain], renamed = next(iter(renamed)), {}
    for label, total in renamed.items():
        if label != total:
            notes.append(f'the location "{label}" is the total of others, and is labelled {total}.')
    table["location"] = table["location"].replace(renamed)
    regions[(table["location"] == ALL).to_numpy() | (table["location"].to_numpy() == regions)] = ""
    if table.duplicated().any():
        twice = " / ".join(table[table.duplicated()].iloc[0])
        raise InputError(f'{source}: two series are the total "{twice}". Remove the rows of one.')
    if ALL in set(table["location"]):
        regions[(regions == "") & (table["location"] != ALL).to_numpy()] = ALL
    return _with_table(data, table.set_axis(regions), source)


def _totals_among(table: pd.DataFrame, column: str, values: Floats, prefix: str = "") -> list[str]:
    """The labels that are named as a total, or else the one whose values are the sum of the others'."""
    codes, labels = pd.factorize(table[column])
    named = [label for label in labels if names_the_whole(label.removeprefix(prefix).strip())]
    if named or len(labels) < 3:
        return named if len(labels) > 1 else []
    sums = pd.DataFrame(values).groupby(codes).sum(min_count=1).to_numpy()
    found = sum_of_the_others(sums)
    if found is None and UNKNOWN in labels:  # An empty cell, which stands for all.
        blank = labels.get_loc(UNKNOWN)
        found = blank if np.nansum(sums[blank]) >= 0.49 * np.nansum(sums) else None
    return [] if found is None else [labels[found]]


def with_small_cells(data: xr.Dataset, notes: list[str]) -> xr.Dataset:
    """In split counts that never fall below some threshold, a small series has no row on the dates when it does."""
    places = pd.factorize(np.array([key.location for key in keys_of(data)]))[0]
    for name in [str(name) for name in data if splits_of(data) and data[name].dims == ("location", "date")]:
        values = data[name].to_numpy()
        lowest = np.fmin.reduce(values, axis=None)
        if not adds_up(name) or (values % 1 > 0).any() or not 1 <= lowest <= SMALL:
            continue
        has_reported = pd.DataFrame(~np.isnan(values)).groupby(places).transform("any").to_numpy()
        absent = np.isnan(values) & has_reported & (carry_forward(values) <= SMALL + 2 * lowest)
        # Unless counts pile up at the lowest, it is no threshold.
        if absent.any() and (values == lowest).sum() >= 0.5 * (values == lowest + 1).sum() > 0:
            middle = (lowest - 1) // 2
            data = data.assign({name: data[name].where(~absent, middle)})
            notes.append(
                f"{name} is never below {lowest:g}, and small series lack {counted(absent.sum(), 'value')}. "
                f"Those were taken for counts below {lowest:g} that were left out, and count as {middle:g}."
            )
    return data


def with_remainders(data: xr.Dataset, notes: list[str]) -> xr.Dataset:
    """A total that is well above the sum of its parts counts something more. That becomes a further part."""
    splits = splits_of(data)
    for axis, column in reversed(list(enumerate(["location", *splits]))):
        wholes = sorted(set(regions_of(data)) - {""}) if axis == 0 else [ALL]
        for whole in wholes:
            parts, values = _parts_along(data, axis, whole), _chief(data)
            totals = values[list(parts)]
            gaps = totals - sums_of(values, list(parts.values()), TimeAxis.of(data))
            shares = np.nansum(gaps, axis=0) / np.maximum(np.nansum(totals + 0 * gaps, axis=0), 1e-9)
            share = np.median(shares[np.isfinite(gaps).any(axis=0)]) if np.isfinite(gaps).any() else 0
            if share > LEAST_REMAINDER:
                label = REMAINDER if whole == ALL else f"{REMAINDER} of {whole}"
                data = _with_remainder(data, parts, axis, label, whole)
                notes.append(
                    f'in {column}, {share:.1%} of "{whole}" is in none of its parts. So that they add up, that share '
                    f'is a further part, "{label}".'
                )
    return data


def _parts_along(data: xr.Dataset, axis: int, whole: str) -> dict[int, list[int]]:
    """By the row of each series that is labelled `whole` on this axis, the rows that divide it there."""
    labels = [(key.location, *key.values) for key in keys_of(data)]
    row_of = {own: row for row, own in enumerate(labels)}
    parts: dict[int, list[int]] = {}
    for row, (own, region) in enumerate(zip(labels, regions_of(data), strict=True)):
        total = row_of.get((*own[:axis], whole, *own[axis + 1 :]), row)
        if total != row and (axis or region == whole):
            parts.setdefault(total, []).append(row)
    return parts


def _with_remainder(data: xr.Dataset, parts: dict[int, list[int]], axis: int, label: str, whole: str) -> xr.Dataset:
    keys, regions, splits, time = keys_of(data), regions_of(data), splits_of(data), TimeAxis.of(data)
    added = []
    for total in parts:
        labels = [keys[total].location, *keys[total].values]
        labels[axis] = label
        added.append(Key.of(labels[0], zip(splits, labels[1:], strict=True)))

    def remainders(values: Floats) -> Floats:
        return (values[list(parts)] - sums_of(values, list(parts.values()), time)).clip(min=0)

    within = [regions[total] if axis else whole for total in parts]
    return extended(data, added, [*regions, *within], list(parts.values()), remainders)
