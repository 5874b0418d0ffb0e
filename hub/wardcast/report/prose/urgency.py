"""The order in which a planner should read the rows of `peaks`."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wardcast.storage.reader import StoredRun

SERIES = ["target", "location"]
AT_RISK, CAPACITY_MISSING, SAFE, NOT_ASKED = range(4)
"""A place that lacks a capacity which others have may be at risk, so it comes before those that are known to be safe.
A target that has no capacity anywhere is not what the user asked about."""
LEAST_SHIFT = 0.01
"""A scenario that moves a chance by less leaves the risk as it is."""


def standing(table: pd.DataFrame, risk: float) -> pd.Series:
    """At risk is a chance above the accepted `risk` or, without paths, an upper limit that passes capacity."""
    has_capacity = table["capacity"].notna()
    at_risk = (table["chance"] > risk) | (table["chance"].isna() & table["upper_passes"].notna())
    others_have = has_capacity.groupby(table["target"]).transform("any")
    ranks = np.select([at_risk, has_capacity, others_have], [AT_RISK, SAFE, CAPACITY_MISSING], NOT_ASKED)
    return pd.Series(ranks, table.index)


def _against_noise(change: pd.Series, level: pd.Series, targets: pd.Series) -> pd.Series:
    """A share of the typical level is added, so that two patients in an empty ward are no large change."""
    typical = level.groupby(targets).transform("mean")
    return change / np.sqrt(level + typical / 2)


def by_urgency(table: pd.DataFrame, risk: float) -> pd.DataFrame:
    """By standing, and then by the chance, or how soon the capacity is passed, or the rise for the place's size."""
    without_paths = table["chance"].isna()
    keys = pd.DataFrame(
        {
            "standing": standing(table, risk),
            "chance": -table["chance"],
            "median_passes": table["median_passes"].where(without_paths),
            "upper_passes": table["upper_passes"].where(without_paths),
            "rise": -_against_noise(table["peak"] - table["latest"], table["latest"], table["target"]),
            "peak": -table["peak"],
        }
    )
    return table.loc[keys.sort_values(list(keys)).index]


def leading(run: StoredRun, table: pd.DataFrame) -> pd.DataFrame:
    """By urgency. With totals, the highest level comes first, then what is at risk, and then the levels in turn."""
    ordered = by_urgency(table, run.manifest.risk)
    if len(run.levels) == 1:
        return ordered
    depth = ordered["location"].map(run.keys["level"]).map(run.levels.index)
    keys = pd.DataFrame({"below": depth > 0, "safe": standing(ordered, run.manifest.risk) != AT_RISK, "depth": depth})
    return ordered.loc[keys.sort_values(list(keys)).index]


def by_change(table: pd.DataFrame, models: list[str], risk: float) -> pd.DataFrame:
    """Of a what-if: a row for each series, first those whose risk changes most. The scenario's columns end in _if.

    `shift` is the size of that change. Without paths, it is 1 if the capacity is passed on another date.
    """
    table = table.assign(standing=standing(table, risk))
    status_quo, scenario = (table[table["model"] == model] for model in models)
    both = status_quo.merge(scenario, on=SERIES, suffixes=("", "_if"))
    shift = (both["chance_if"] - both["chance"]).abs().round(9)
    for name in ("upper_passes", "median_passes"):
        before, after = both[name], both[f"{name}_if"]
        moved = (before != after) & (before.notna() | after.notna())
        shift = shift.mask(shift.isna() & moved, 1.0)
    both["shift"] = shift.where(shift >= LEAST_SHIFT, 0.0)
    keys = pd.DataFrame(
        {
            "shift": -both["shift"],
            "standing": both[["standing", "standing_if"]].min(axis=1),
            "change": -_against_noise((both["peak_if"] - both["peak"]).abs(), both["peak"], both["target"]),
        }
    )
    return both.loc[keys.sort_values(list(keys)).index]


def in_order_of(table: pd.DataFrame, leading: pd.DataFrame) -> pd.DataFrame:
    """The rows of `table`, with their series in the order of `leading`. Series that it lacks come last."""
    places = leading[SERIES].drop_duplicates()
    places["place"] = range(len(places))
    return table.merge(places, how="left", on=SERIES).sort_values("place", kind="stable").drop(columns="place")


def side_by_side(run: StoredRun, table: pd.DataFrame) -> pd.DataFrame:
    """Of a what-if: each status quo above its scenarios, in the first one's order. `case` says which is which."""
    rows = in_order_of(table, by_change(table, run.manifest.models[:2], run.manifest.risk))
    return rows.assign(case=rows["model"].map(run.cases))


def as_cases(table: pd.DataFrame, run: StoredRun) -> pd.DataFrame:
    """A what-if's rows go by the names of its cases, and not by those of its models."""
    if run.manifest.kind != "what-if":
        return table
    return table.assign(case=table["model"].map(run.cases)).drop(columns="model")
