"""A hub's ensemble of the sound forecasts of one round. It needs no target data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wardcast.hubverse.config.tasks import OUTPUT, Config, Round
from wardcast.hubverse.organise.screening import Submission
from wardcast.hubverse.validation.rules import nearest_task

PROBABILITIES = ["pmf", "cdf"]
POOLED_SAMPLES = 100


def combined(config: Config, held: Round, members: Sequence[Submission]) -> pd.DataFrame:
    """The median of the members' quantiles and point forecasts, and the mean of their probabilities.

    A forecast has the levels or categories that all its members gave. Samples are pooled if the hub requires them.
    """
    cell, ids = [*held.task_ids, "output_type"], [*held.task_ids, *OUTPUT[:2]]
    rows = pd.concat([each.rows.astype(dict.fromkeys(ids, str)).assign(model=each.model) for each in members])
    is_sample = rows["output_type"] == "sample"
    samples, rows = rows[is_sample], rows[~is_sample]
    givers = rows.groupby(cell)["model"].transform("nunique")
    rows = rows[rows.groupby(ids)["model"].transform("size") == givers]
    table = rows.groupby(ids, sort=False)["value"].agg(["median", "mean"]).reset_index()
    table["value"] = table.pop("mean").where(table["output_type"].isin(PROBABILITIES), table.pop("median"))
    is_pmf = table["output_type"] == "pmf"
    table.loc[is_pmf, "value"] /= table[is_pmf].groupby(cell)["value"].transform("sum")

    tasks, parts = nearest_task(table, held), [table]
    for number, task in enumerate(held.tasks):
        whole = [kind for kind, output in task.outputs.items() if output.value.get("type") == "integer"]
        rounded = (tasks == number) & table["output_type"].isin(whole)
        table.loc[rounded, "value"] = table.loc[rounded, "value"].round()
        if "sample" in task.outputs and task.outputs["sample"].required and len(samples):
            own = samples[nearest_task(samples, held) == number]
            parts.append(_pooled(own, held, task.outputs["sample"].samples)[[*ids, "value"]].assign(task=number))
    table = pd.concat(parts, ignore_index=True)
    drawn = table["output_type"] == "sample"
    if drawn.any():
        table.loc[drawn, "output_type_id"] = (table[drawn].groupby(["task", "output_type_id"]).ngroup() + 1).astype(str)
    return table[[*ids, "value"]]


def _pooled(samples: pd.DataFrame, held: Round, parameters: dict) -> pd.DataFrame:
    """Whole draws, taken from the members in turn. Each gets a new id."""
    names = [name for name in held.task_ids if name not in held.derived]
    unit = [name for name in names if name in (parameters.get("compound_taskid_set") or names)]
    samples = samples.assign(unit=samples.groupby(unit).ngroup() if unit else 0)
    sizes = samples.groupby(["unit", "model", "output_type_id"], sort=False).size().rename("size").reset_index()
    draws = sizes[sizes["size"] == sizes.groupby("unit")["size"].transform("max")]
    draws = draws.iloc[np.argsort(draws.groupby(["unit", "model"]).cumcount(), kind="stable")]
    limits = parameters.get("min_samples_per_task", 1), parameters.get("max_samples_per_task", POOLED_SAMPLES)
    count = min(np.clip(POOLED_SAMPLES, *limits), draws.groupby("unit").size().min())
    draws = draws.groupby("unit").head(count).assign(draw=lambda chosen: np.arange(len(chosen)).astype(str))
    pooled = samples.merge(draws)
    return pooled.assign(output_type_id=pooled["draw"])
