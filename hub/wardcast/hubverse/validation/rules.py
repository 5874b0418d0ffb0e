"""The rules for the rows of a submission: those that hold for any hub, and those of its tasks.json."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wardcast.contracts.phrases import counted
from wardcast.hubverse.config.tasks import OUTPUT, Config, ModelTask, Round
from wardcast.hubverse.validation.reading import Finding, literal

SUM_TOLERANCE = 1.5e-8


def general_rules(frame: pd.DataFrame) -> Iterator[Finding]:
    kind = frame["output_type"]
    yield "value_col_valid", frame["value"].isna(), "value is missing or not a number"
    yield "rows_unique", frame.duplicated(["forecast", "output_type_id"]), "the row repeats the ids of an earlier one"
    level = frame["level"]
    yield (
        "valid_vals",
        (kind == "quantile") & ~((level >= 0) & (level <= 1)),
        "{output_type_id} is not a quantile level",
    )
    yield (
        "value_col_non_desc",
        _falls(frame, kind.isin(["quantile", "cdf"]), level.to_numpy()),
        "value falls as the level rises",
    )
    total = frame["value"].groupby(frame["forecast"]).transform("sum")
    yield (
        "value_col_sum1",
        (kind == "pmf") & ((total - 1).abs() > SUM_TOLERANCE),
        "the probabilities do not add up to 1",
    )


def _falls(frame: pd.DataFrame, among: pd.Series, order: np.ndarray) -> pd.Series:
    rows = frame.assign(order=order)[among & ~np.isnan(order)].sort_values(["forecast", "order"])
    return (rows.groupby("forecast")["value"].diff() < 0).reindex(frame.index, fill_value=False)


def _belongs(frame: pd.DataFrame, task: ModelTask, held: Round) -> pd.DataFrame:
    """For each row and column, whether the task allows the value."""
    fits = {name: frame[name].isin(task.allowed.get(name, [""])) for name in held.task_ids}
    fits["output_type"] = frame["output_type"].isin(list(task.outputs))
    fits["output_type_id"] = ~fits["output_type"] | (frame["output_type"] == "sample")
    for kind, output in task.outputs.items():
        fits["output_type_id"] |= (frame["output_type"] == kind) & frame["output_type_id"].isin(output.ids)
    return pd.DataFrame(fits)


def nearest_task(frame: pd.DataFrame, held: Round, fits: np.ndarray | None = None) -> np.ndarray:
    """The index of each row's task. A row that none allows is held against the nearest, the target counting most."""
    fits = np.array([_belongs(frame, task, held).to_numpy() for task in held.tasks]) if fits is None else fits
    return (fits * [10 if name == "target" else 1 for name in (*held.task_ids, *OUTPUT[:2])]).sum(axis=2).argmax(axis=0)


def config_rules(frame: pd.DataFrame, config: Config, held: Round, round_id: str) -> Iterator[Finding]:
    if held.column:
        yield "match_round_id", frame[held.column] != round_id, f"{held.column} is not the round in the file's name"
    fits = np.array([_belongs(frame, task, held).to_numpy() for task in held.tasks])
    columns, nearest = [*held.task_ids, *OUTPUT[:2]], nearest_task(frame, held, fits)
    own = fits[nearest, np.arange(len(frame))]
    for place, name in enumerate(columns):
        yield (
            "valid_vals",
            ~own[:, place],
            f'{literal(name)} is "{{row[{name}]}}", which tasks.json does not allow here',
        )
    for index, task in enumerate(held.tasks):
        rows = pd.Series((nearest == index) & own.all(axis=1))
        if rows.any():
            yield from _task_rules(frame, task, held, rows)
            yield from _one_numbering(frame, task, config, rows)
        yield from _absent(frame[fits[index].all(axis=1)], task, held, _derived(task, held, config))
    yield from _samples_together(frame, nearest)


def _task_rules(frame: pd.DataFrame, task: ModelTask, held: Round, rows: pd.Series) -> Iterator[Finding]:
    value = frame["value"]
    for kind, output in task.outputs.items():
        own = rows & (frame["output_type"] == kind)
        if not own.any():
            continue
        low, high = output.value.get("minimum", -np.inf), output.value.get("maximum", np.inf)
        yield "value_col_valid", own & ((value < low) | (value > high)), f"value is {{value}}, outside {low} to {high}"
        if output.value.get("type") == "integer":
            yield "value_col_valid", own & (value % 1 > 0), "value is {value}, which is not a whole number"
        if kind == "sample":
            yield from _sample_rules(frame, own, output.samples, held)
            continue
        given = (own & frame["output_type_id"].isin(output.required_ids)).groupby(frame["forecast"]).transform("sum")
        yield (
            "req_vals",
            own & (given < len(set(output.required_ids) - {""})),
            "the forecast lacks a required output_type_id",
        )
        if kind == "cdf" and frame["level"][own].isna().any():
            order = frame["output_type_id"].astype(object).map({name: i for i, name in enumerate(output.ids)})
            yield (
                "value_col_non_desc",
                _falls(frame, own, order.to_numpy(dtype=float)),
                "value falls as the threshold rises",
            )
    for kind in (kind for kind, output in task.outputs.items() if output.required):
        has = (rows & (frame["output_type"] == kind)).groupby([frame[n] for n in held.task_ids], observed=True)
        yield "req_vals", rows & ~has.transform("any"), f"the required output type {kind} is missing for this task"


def days_between(frame: pd.DataFrame, first: str, second: str) -> pd.Series:
    one, other = (
        pd.to_datetime(frame[name].astype(str), format="%Y-%m-%d", errors="coerce") for name in (first, second)
    )
    return (other - one).dt.days


def _one_numbering(frame: pd.DataFrame, task: ModelTask, config: Config, rows: pd.Series) -> Iterator[Finding]:
    """Hubs count from different days, so the rule is that one offset serves the whole file."""
    origin, date, horizon = config.columns[:3]
    units = {about.get("time_unit") for about in task.metadata}
    if origin and date and horizon and {origin, date, horizon} <= set(frame) and units in ({"day"}, {"week"}):
        steps = pd.to_numeric(frame[horizon].astype(str), errors="coerce")
        offset = (days_between(frame, origin, date) - steps * (7 if "week" in units else 1)).where(rows)
        if offset.notna().any():
            yield (
                "derived_task_id_vals",
                offset.notna() & (offset != offset.mode()[0]),
                literal(f"{date} does not match {horizon}"),
            )


def _sample_rules(frame: pd.DataFrame, own: pd.Series, parameters: dict, held: Round) -> Iterator[Finding]:
    draw, count = frame["output_type_id"], own.groupby(frame["forecast"]).transform("sum")
    low, high = parameters.get("min_samples_per_task", 1), parameters.get("max_samples_per_task", np.inf)
    yield "spl_n", own & ((count < low) | (count > high)), f"the number of samples is not from {low} to {high}"
    yield "valid_vals", own & (draw == ""), "a sample has no id"
    if parameters.get("type") == "integer":
        yield (
            "valid_vals",
            own & (draw != "") & (frame["level"] % 1 != 0),
            "the sample id {output_type_id} is no whole number",
        )
    elif "max_length" in parameters:
        too_long = draw.astype(str).str.len() > parameters["max_length"]
        yield "valid_vals", own & too_long, "the sample id {output_type_id} is too long"
    rows, names = frame[own], [name for name in held.task_ids if name not in held.derived]
    compound = [name for name in names if name in (parameters.get("compound_taskid_set") or names)]

    def among_all(broken: pd.Series) -> pd.Series:
        return broken.reindex(frame.index, fill_value=False)

    expected = rows.groupby(compound or (lambda _: 0), observed=True)["forecast"].transform("nunique")
    covered = rows.groupby([*compound, "output_type_id"], observed=True)["forecast"].transform("size")
    yield "spl_compound_taskid_set", among_all(covered < expected), "sample {output_type_id} is not a whole joint draw"
    varied = rows.groupby("output_type_id", observed=True)[names].nunique().max() > 1
    shape = pd.util.hash_pandas_object(rows[varied.index[varied]].assign(one=1), index=False) // 2**24
    shape = shape.groupby(rows["output_type_id"], observed=True).transform("sum")
    message = (
        f"sample {{output_type_id}} does not cover the same {literal(' and '.join(varied.index[varied]))} as the others"
    )
    yield "spl_non_compound_tid", among_all(shape != shape.mode()[0]), message


def _samples_together(frame: pd.DataFrame, task: np.ndarray) -> Iterator[Finding]:
    drawn = frame["output_type"] == "sample"
    if drawn.any():
        tasks = pd.Series(task).where(drawn).groupby(frame["output_type_id"], observed=True).transform("nunique")
        yield "spl_mt_unique", drawn & (tasks > 1), "the sample id {output_type_id} stands in two model tasks"
        count = drawn.groupby(frame["forecast"]).transform("sum")
        yield "spl_n", drawn & (count != count[drawn].mode()[0]), "the forecasts differ in their number of samples"


def _derived(task: ModelTask, held: Round, config: Config) -> list[str]:
    """A horizon and a target date follow from each other, though a config before v4 has no way to say so."""
    date, horizon = config.columns.date or "", config.columns.horizon or ""
    if not all(any(task.allowed.get(name, ())) and name not in held.derived for name in (date, horizon)):
        return held.derived
    return [*held.derived, horizon if task.required[date] and not task.required[horizon] else date]


def _absent(frame: pd.DataFrame, task: ModelTask, held: Round, derived: list[str]) -> Iterator[Finding]:
    """Each forecast must also come with each required value of a task id in place of its own.

    A task may be left out altogether, unless every one of its task ids has required values.
    """
    names = [name for name in task.allowed if name not in derived and task.allowed[name] != [""]]
    required = {name: task.required[name] for name in names if task.required[name] and name != held.column}
    rows = frame[[*names, "output_type"]].drop_duplicates().astype(str)
    if not len(rows) and all(task.required[name] for name in names):
        if any(output.required for output in task.outputs.values()):
            told = ", ".join(f"{name} {values[0]}" for name, values in required.items())
            yield "req_vals", None, literal(f"a required task is missing: {told}")
        return
    wanted = rows
    for name, values in required.items():
        wanted = pd.concat([wanted, *(wanted.assign(**{name: value}) for value in values)]).drop_duplicates()
    lacking = wanted.iloc[len(rows) :].drop_duplicates(names)
    if len(lacking):
        first = ", ".join(f"{name} {value}" for name, value in lacking.iloc[0].items() if name != held.column)
        yield "req_vals", None, literal(f"it lacks {counted(len(lacking), 'required combination')}, first {first}")
