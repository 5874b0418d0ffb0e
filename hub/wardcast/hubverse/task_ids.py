"""Which further columns of a table of forecasts tell its forecasts apart. The others are none of our business."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from wardcast.hubverse.config import ORIGIN, OUTPUT, TARGET_DATE
from wardcast.io.meaning.reading import combined, count_distinct
from wardcast.io.names import ROLES
from wardcast.io.table import Table, plain_name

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
)
_OTHER_NAMES = {
    "target": ("variable", "target_variable", "target_type", "series", "outcome", "measure", "metric", "indicator"),
    "model_id": ("model", "model_name", "team", "method", "forecaster"),
}


def with_usual_names(table: Table, locations: Collection[str]) -> Table:
    """The table with its columns for the target, model and location under the hubverse's names."""
    found = {name: table.find(*others) for name, others in _OTHER_NAMES.items()}
    places = (column for name in (*ROLES["location"], "hospital", "ward") if (column := table.find(name)))
    found["location"] = next((column for column in places if set(table.labels(column)[0]) & set(locations)), None)
    for name, column in found.items():
        if column is not None and table.find(name) is None:
            table = table._with({column: None, name: table._column(column)})
    return table


def further_task_ids(table: Table, declared: Collection[str]) -> list[str]:
    """Those that the hub declares or that are usual, and any other without which many forecasts would collide."""
    extra = [column for column in table.columns if plain_name(column) not in (*_KEYS, *_NEVER)]
    variety = {column: count_distinct(table._column(column).identity()) for column in extra}
    extra = sorted((column for column in extra if variety[column] > 1), key=variety.__getitem__)
    chosen = [column for column in extra if column in declared or plain_name(column) in _USUAL]
    if not (others := [column for column in extra if column not in chosen and variety[column] <= len(table) / 2]):
        return chosen
    keys = [column for column in table.columns if plain_name(column) in _KEYS - {"value"}]
    cells = combined(*(table._column(column).identity() for column in (*keys, *chosen)))
    for column in others:
        finer = combined(cells, table._column(column).identity())
        if np.max(finer) - np.max(cells) > max(0.05 * len(table), 1):
            chosen, cells = [*chosen, column], finer
    return [column for column in table.columns if column in chosen]
