"""Checking a hub or a submission against tasks.json. Rules have the names that hubValidations gives them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wardcast.contracts.errors import InputError
from wardcast.hubverse.config import (
    FORMATS,
    MODEL_ID,
    ORIGIN,
    OUTPUT,
    TARGET_DATE,
    Config,
    ModelTask,
    Round,
    is_hub,
    round_of,
)
from wardcast.hubverse.targets import read_target_data, texts
from wardcast.io.reader import read_table
from wardcast.io.table import Table

SUM_TOLERANCE = 1.5e-8
_CODEC = r"(\.(snappy|gzip|gz|brotli|zstd|lz4|lzo|bz2))?"


class Problem(NamedTuple):
    file: str
    row: int | None
    rule: str
    message: str


def validate(path: str | Path, *, hub: str | Path | None = None) -> pd.DataFrame:
    """Every rule that a hub or a submission breaks: file, first row, rule and message. Empty if all is well.

    A file outside any hub, with no `hub` given, is checked by the rules that need no config.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"There is no file or folder {path}. Check the path.")
    folder = Path(hub) if hub else next((p for p in (path, *path.resolve().parents) if is_hub(p)), None)
    if path.is_dir():
        problems = list(_check_folder(path, Config.read(folder or path)))
    else:
        problems = list(_check_file(path, Config.read(folder) if folder else None))
    return pd.DataFrame(problems, columns=Problem._fields).astype({"row": "Int64"})


def _check_folder(path: Path, config: Config) -> Iterator[Problem]:
    for paths in config.output_files().values():
        paths = [file for file in paths if path.resolve() in file.resolve().parents]
        rounds = Counter(map(round_of, paths))
        for file in paths:
            if rounds[round_of(file)] > 1:
                yield Problem(str(file), None, "file_n", "the model has several files for this round")
            yield from _check_file(file, config)
    if any(path.glob("target-data/time-series*")) or any(path.glob("target-data/oracle-output*")):
        try:
            read_target_data(path)
        except InputError as error:
            yield Problem(str(path / "target-data"), None, "target_file_read", str(error))


def _check_file(path: Path, config: Config | None) -> Iterator[Problem]:
    held, round_id = None, round_of(path)
    if config is not None:
        held = config.round(round_id)
        for rule, message in _check_name(path, config, held):
            yield Problem(str(path), None, rule, message)
        held = held or (config.rounds[0] if len(config.rounds) == 1 else None)
    try:
        yield from check_table(read_table(path), held, round_id)
    except InputError as error:
        yield Problem(str(path), None, "file_read", str(error))


def _check_name(path: Path, config: Config, held: Round | None) -> Iterator[tuple[str, str]]:
    named = re.fullmatch(rf"{re.escape(round_of(path))}-({MODEL_ID.pattern}){_CODEC}\.\w+", path.name)
    if named is None:
        yield "file_name", "the name is not <round>-<team>-<model>.<format>"
    elif path.resolve().parent.parent.name == "model-output" and path.resolve().parent.name != named[1]:
        yield "file_location", f"the file is not in the folder {named[1]}"
    if held is None:
        yield "round_id_valid", f"tasks.json has no round {round_of(path)}"
    if path.suffix not in FORMATS or (held and path.suffix[1:] not in held.formats):
        yield "file_format", f"the hub does not take {path.suffix} files"
    if named and not any((config.folder / "model-metadata" / f"{named[1]}.{e}").is_file() for e in ("yml", "yaml")):
        yield "metadata_exists", f"there is no model-metadata/{named[1]}.yml"


def check_table(table: Table, held: Round | None, round_id: str) -> list[Problem]:
    ids = held.task_ids if held else [column for column in table.columns if column not in OUTPUT]
    missing, extra = {*ids, *OUTPUT} - set(table.columns), set(table.columns) - {*ids, *OUTPUT}
    if missing or extra:
        told = [
            f"{what} {', '.join(sorted(names))}" for what, names in (("missing:", missing), ("extra:", extra)) if names
        ]
        return [Problem(table.source, None, "colnames", f"the columns are not the hub's; {'; '.join(told)}")]
    frame = pd.DataFrame({column: pd.Categorical(texts(table, column)) for column in (*ids, *OUTPUT[:2])})
    frame["value"] = table.try_numbers("value")[0]
    frame["forecast"] = frame.groupby([*ids, "output_type"], observed=True).ngroup()
    found = list(_general_rules(frame, table))
    if held is not None:
        found += _config_rules(frame, table, held, round_id)
    problems = []
    for rule, broken, message in found:
        if len(rows := np.flatnonzero(broken)):
            shown = message.format_map(frame.iloc[rows[0]].to_dict()) + f" ({len(rows):,} rows)" * (len(rows) > 1)
            problems.append(Problem(table.source, table.row(rows[0]), rule, shown))
    return problems + [Problem(table.source, None, "req_vals", text) for text in (_absent(frame, held) if held else ())]


Finding = tuple[str, Any, str]
"""A rule, the rows that break it, and a message that may quote the first one's columns in braces."""


def _general_rules(frame: pd.DataFrame, table: Table) -> Iterator[Finding]:
    kind = frame["output_type"]
    yield "value_col_valid", frame["value"].isna(), "value is missing or not a number"
    yield "rows_unique", frame.duplicated(["forecast", "output_type_id"]), "the row repeats the ids of an earlier one"
    level = table.try_numbers("output_type_id")[0]
    yield (
        "valid_vals",
        (kind == "quantile") & ~((level >= 0) & (level <= 1)),
        "{output_type_id} is not a quantile level",
    )
    yield "value_col_non_desc", _falls(frame, kind.isin(["quantile", "cdf"]), level), "value falls as the level rises"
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


def _config_rules(frame: pd.DataFrame, table: Table, held: Round, round_id: str) -> Iterator[Finding]:
    if held.column:
        yield "match_round_id", frame[held.column] != round_id, f"{held.column} is not the round in the file's name"
    fits = np.array([_belongs(frame, task, held).to_numpy() for task in held.tasks])
    columns = [*held.task_ids, *OUTPUT[:2]]
    # A row that no task allows is held against the nearest one, the target counting most.
    nearest = (fits * [10 if name == "target" else 1 for name in columns]).sum(axis=2).argmax(axis=0)
    own = fits[nearest, np.arange(len(frame))]
    for place, name in enumerate(columns):
        yield "valid_vals", ~own[:, place], f'{name} is "{{{name}}}", which tasks.json does not allow here'
    for index, task in enumerate(held.tasks):
        if (rows := pd.Series((nearest == index) & own.all(axis=1))).any():
            yield from _task_rules(frame, table, task, held, rows)


def _task_rules(frame: pd.DataFrame, table: Table, task: ModelTask, held: Round, rows: pd.Series) -> Iterator[Finding]:
    value = frame["value"]
    for kind, output in task.outputs.items():
        if not (own := rows & (frame["output_type"] == kind)).any():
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
        if kind == "cdf" and np.isnan(table.try_numbers("output_type_id")[0][own]).any():
            order = frame["output_type_id"].astype(object).map({name: i for i, name in enumerate(output.ids)})
            yield (
                "value_col_non_desc",
                _falls(frame, own, order.to_numpy(dtype=float)),
                "value falls as the threshold rises",
            )
    for kind in (kind for kind, output in task.outputs.items() if output.required):
        has = (rows & (frame["output_type"] == kind)).groupby([frame[n] for n in held.task_ids], observed=True)
        yield "req_vals", rows & ~has.transform("any"), f"the required output type {kind} is missing for this task"
    origin, end = table.find(*ORIGIN), table.find(*TARGET_DATE)
    unit = {"day": 1, "week": 7}.get(next((about.get("time_unit", "") for about in task.metadata), ""))
    if origin and end and unit and table.find("horizon"):
        gap = (table.try_dates(end)[0] - table.try_dates(origin)[0]) / np.timedelta64(1, "D")
        offset = pd.Series(gap - unit * table.try_numbers("horizon")[0]).where(rows)
        # Hubs count from different days, so the rule is that one offset serves the whole file.
        if offset.notna().any():
            yield "derived_task_id_vals", offset.notna() & (offset != offset.mode()[0]), f"{end} does not match horizon"


def _sample_rules(frame: pd.DataFrame, own: pd.Series, parameters: dict, held: Round) -> Iterator[Finding]:
    low, high = parameters.get("min_samples_per_task", 1), parameters.get("max_samples_per_task", np.inf)
    count = own.groupby(frame["forecast"]).transform("sum")
    yield "spl_n", own & ((count < low) | (count > high)), f"the number of samples is not from {low} to {high}"
    if "max_length" in parameters:
        too_long = frame["output_type_id"].astype(str).str.len() > parameters["max_length"]
        yield "valid_vals", own & too_long, "the sample id {output_type_id} is too long"
    if compound := parameters.get("compound_taskid_set"):
        units = [frame[name] for name in compound if name not in held.derived]
        expected = frame["forecast"].where(own).groupby(units, observed=True).transform("nunique")
        covered = own.groupby([*units, frame["output_type_id"]], observed=True).transform("sum")
        yield "spl_compound_taskid_set", own & (covered < expected), "sample {output_type_id} is not a whole joint draw"


def _absent(frame: pd.DataFrame, held: Round) -> Iterator[str]:
    """Required values of task ids must come in every combination, with each optional value that the file uses."""
    for task in held.tasks:
        required = {n: v for n, v in task.required.items() if v and n not in held.derived and n != held.column}
        if not required:
            continue
        rows = frame[_belongs(frame, task, held).all(axis=1)]
        free = [n for n in task.allowed if n not in (*required, *held.derived, held.column) and task.allowed[n] != [""]]
        have = set(rows[[*free, *required]].drop_duplicates().itertuples(index=False, name=None))
        used = {combination[: len(free)] for combination in have} if free else {()}
        lacking = sorted({(*start, *rest) for start in used for rest in product(*required.values())} - have)
        if lacking and any(output.required for output in task.outputs.values()):
            first = ", ".join(f"{name} {value}" for name, value in zip([*free, *required], lacking[0], strict=True))
            yield f"{len(lacking):,} required combination(s) are missing, first {first}"
