"""Forecasts of categories and thresholds (pmf and cdf), lined up with what the hub's oracle says happened."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from wardcast.contracts.arrays import Floats
from wardcast.hubverse.config import Config
from wardcast.hubverse.output import Checked, Remarks, Rows
from wardcast.hubverse.targets import texts

SUM_TOLERANCE = 0.01


class Categories(NamedTuple):
    """Over (location, horizon, category), NaN where there is no forecast or no outcome."""

    probabilities: Floats
    outcomes: Floats
    ordered: bool


def categories(rows: Rows, kind: str, config: Config, outcomes: pd.DataFrame, remarks: Remarks) -> Categories:
    """A cdf becomes the probabilities of the ranges between its thresholds, and of the one above the last."""
    tasks = [task for task in config.tasks if rows.target in task.targets and kind in task.outputs]
    keys = [column for column in outcomes.columns if column in rows.table.columns and column != "output_type_id"]
    frame = pd.DataFrame({column: texts(rows.table, column) for column in (*keys, "output_type_id")})
    listed = list(dict.fromkeys(name for task in tasks for name in task.outputs[kind].ids))
    given = sorted(set(frame["output_type_id"]))
    # Ids that today's config no longer lists are dates or numbers, which carry their own order.
    order = listed if set(given) <= set(listed) else sorted(given, key=lambda name: (_number(name), name))
    places = pd.Index(order).get_indexer(frame["output_type_id"])
    checked = Checked(rows, remarks)
    checked.reject(np.flatnonzero(checked.values > 1), "the probability is above 1")
    chances = checked.spread(np.arange(len(frame)), places, len(order))
    truth = outcomes.drop_duplicates([*keys, "output_type_id"], keep="last")
    happened = np.full(chances.shape, np.nan)
    happened[rows.cells, places] = frame.merge(truth, "left", [*keys, "output_type_id"])["oracle_value"].to_numpy()
    known = ~np.isnan(happened).all(axis=1)
    if kind == "cdf":
        chances, happened = (np.diff(values, axis=1, prepend=0, append=1) for values in (chances, happened))
        checked.reject(np.flatnonzero(~(chances[rows.cells] >= 0).all(axis=1)), "the cdf falls, or lacks a threshold")
    else:
        chances, happened = np.nan_to_num(chances), np.nan_to_num(happened)
        off = np.abs(chances.sum(axis=1) - 1) > SUM_TOLERANCE
        checked.reject(np.flatnonzero(off[rows.cells]), "the probabilities do not add up to 1")
    known &= happened.sum(axis=1) == 1
    remarks.unscored["of faulty forecasts"] += int(checked.faulty[rows.cells].sum())
    remarks.unscored[f"of {rows.target} with no oracle output"] += int((~known & ~checked.faulty)[rows.cells].sum())
    chances[~known | checked.faulty] = np.nan
    nominal = any(about.get("target_type") == "nominal" for task in tasks for about in task.metadata)
    shape = len(rows.locations), len(rows.horizons), -1
    return Categories(chances.reshape(shape), happened.reshape(shape), not nominal)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.inf
