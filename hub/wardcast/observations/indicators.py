"""Series from another source, brought to the locations, dates and versions of the data."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from wardcast.contracts.arrays import Dates, Floats
from wardcast.contracts.errors import InputError
from wardcast.contracts.gaps import carry_forward
from wardcast.contracts.keys import ALL, ONE_LOCATION, keys_of, regions_of
from wardcast.contracts.observations import Observations, check_size
from wardcast.contracts.phrases import listed
from wardcast.contracts.snapshot import BEDS, EVENTS, INDICATOR
from wardcast.contracts.time_axis import TimeAxis
from wardcast.tables.table import plain_name

MOSTLY = 0.6
"""The share of a period for which finer values must be known."""


def with_indicators(data: Observations, other: Observations, source: str, aliases: Mapping[str, str]) -> Observations:
    """`aliases` gives the data's name for each other name of a location, such as a state's for its code."""
    time, theirs = TimeAxis.of(data), TimeAxis.of(other)
    rows, notes = _rows(data, other, source, aliases)
    dates, their_dates = time.cast(data["date"].values), theirs.cast(other["date"].values)
    if their_dates[-1] < dates[0] or their_dates[0] > dates[-1]:
        raise InputError(
            f"{source} runs from {their_dates[0]} to {their_dates[-1]}, and shares no date with the data. Check it."
        )
    if "as_of" in other.dims:
        versions = np.union1d(data["as_of"] if "as_of" in data.dims else other["as_of"], other["as_of"])
        check_size(source, series=len(data) + len(other), locations=len(rows), dates=len(dates), versions=len(versions))
        data = data.reindex(as_of=versions, method="ffill") if "as_of" in data.dims else data
        data, other = data.assign_coords(as_of=versions), other.reindex(as_of=versions, method="ffill")
    added = {}
    for name, series in other.items():
        if "age_group" in series.dims:
            continue
        held = series.variable.transpose("location", ..., "date")
        values = _on_dates(held.values, their_dates, theirs, dates, time)[rows]
        values[rows < 0] = np.nan
        attrs = {"reporting_lag": series.attrs.get("reporting_lag", 0), "source": str(name), INDICATOR: source}
        label = _free_name(str(name), source, [*map(str, data), *BEDS, *EVENTS, "positivity"])
        added[label] = xr.Variable(held.dims, values, attrs).transpose("location", "date", ...)
    warnings = [data.attrs["warnings"], other.attrs["warnings"], *notes]
    return data.assign(added).assign_attrs(warnings="\n".join(filter(None, warnings)))


def _free_name(name: str, source: str, taken: list[str]) -> str:
    return f"{name} in {source}" if name in taken else name


def _rows(
    data: Observations, other: Observations, source: str, aliases: Mapping[str, str]
) -> tuple[np.ndarray, list[str]]:
    """For each series of the data, the other's row for its location, or else its region, or else the whole; or -1."""
    spelled = {plain_name(alias): name for alias, name in aliases.items()}
    theirs = [spelled.get(plain_name(name), name) for name in map(str, other["location"].values)]
    row_of = {plain_name(name).lstrip("0") or name: row for row, name in enumerate(theirs)}
    keys, rows = keys_of(data), []
    for key, region in zip(keys, regions_of(data), strict=True):
        names = [plain_name(name).lstrip("0") or name for name in (key.name, key.location, region, ALL, ONE_LOCATION)]
        rows.append(next((row_of[name] for name in names if name in row_of), 0 if len(theirs) == 1 else -1))
    lacking = list(dict.fromkeys(key.location for key, row in zip(keys, rows, strict=True) if row < 0))
    if max(rows) < 0:
        raise InputError(
            f"{source} has the locations {listed(theirs, 3)}, and the data have {listed(lacking, 3)}. Spell them alike."
        )
    return np.array(rows), [f"{source} has no indicator for {listed(lacking, 5)}."] if lacking else []


def _on_dates(values: Floats, dates: Dates, time: TimeAxis, wanted: Dates, ours: TimeAxis) -> Floats:
    """Along the last axis. A value goes to the first of our periods that ends no earlier than its own.

    Finer values are averaged, and a coarser one is held until the next is due.
    """
    places = np.searchsorted(_ends(wanted, ours), _ends(dates, time))
    inside = (places < len(wanted)) & (_ends(dates, time) > _ends(ours.shift(wanted[:1], -1), ours))
    flat = pd.DataFrame(values.reshape(-1, len(dates)).T[inside]).groupby(places[inside])
    means = flat.mean().where(flat.count() >= MOSTLY * ours.days / time.days).reindex(range(len(wanted)))
    placed = means.to_numpy().T.reshape(*values.shape[:-1], len(wanted))
    return carry_forward(placed, int(np.ceil(time.days / ours.days)) - 1) if time.days > ours.days else placed


def _ends(dates: Dates, time: TimeAxis) -> Dates:
    """The moments at which these periods are over."""
    following = time.shift(dates, 1) if time.per_day else time.last_day(dates) + np.timedelta64(1, "D")
    return following.astype("datetime64[m]")
