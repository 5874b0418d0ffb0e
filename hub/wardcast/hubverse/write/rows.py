"""Forecasts as hubverse rows, and the files of a new hub."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from wardcast.contracts.arrays import Dates, Floats, Integers
from wardcast.contracts.forecast import Prediction
from wardcast.contracts.snapshot import Snapshot
from wardcast.hubverse.config.task_ids import target_id
from wardcast.hubverse.config.tasks import as_text

SCHEMA = pa.schema(
    {
        "reference_date": pa.date32(),
        "location": pa.string(),
        "target": pa.string(),
        "horizon": pa.int32(),
        "target_end_date": pa.date32(),
        "output_type": pa.string(),
        "output_type_id": pa.string(),
        "value": pa.float64(),
    }
)
_SCHEMAS = "https://raw.githubusercontent.com/hubverse-org/schemas/main/v6.0.0"
Keys = Sequence[Sequence[str]]
"""For each series, its location and its value of each split."""
LONGEST_NAME = 100
TIME_ZONE = "Atlantic/Reykjavik"
"""It keeps UTC all year. The hubverse's schema lists only the zones of places."""


def schema_of(splits: Sequence[str], dates: pa.DataType | None = None) -> pa.Schema:
    """With a column for each split after the location, and with `dates` as the type of the two dates if given."""
    fields = [field.with_type(dates) if dates and field.type == pa.date32() else field for field in SCHEMA]
    return pa.schema([*fields[:2], *(pa.field(name, pa.string()) for name in splits), *fields[2:]])


def long_rows(
    made: Prediction,
    target: str,
    origin: Any,
    keys: Keys,
    horizons: Integers,
    dates: Any,
    schema: pa.Schema,
    joint: bool,
) -> pa.Table:
    """Quantiles, the mean, and the samples if there are any.

    A sample's id names one path of one series. If the paths are `joint`, it names the same path of all series.
    """
    outputs: list[tuple[str, Floats, list[Any]]] = [
        ("quantile", made.quantiles, [as_text(level) for level in made.levels.tolist()]),
        ("mean", made.mean[..., np.newaxis], [None]),
    ]
    if not len(made.levels):
        outputs.append(("median", made.median[..., np.newaxis], [None]))
    if made.samples is not None:
        outputs.append(
            ("sample", made.samples, list(map(str, range((1 if joint else len(keys)) * made.samples.shape[-1]))))
        )
    parts = []
    for kind, values, ids in outputs:
        row, step, place = np.nonzero(~np.isnan(values))
        columns = [
            np.full(len(row), origin),
            *_key_columns(keys, row),
            pa.repeat(target, len(row)),
            horizons[step].astype(np.int32),
            dates[step],
            pa.repeat(kind, len(row)),
            pa.array(ids, pa.string()).take(place + row * values.shape[-1] * (kind == "sample" and not joint)),
            values[row, step, place].astype(float),
        ]
        parts.append(pa.table(columns, schema=schema))
    return pa.concat_tables(parts)


def _key_columns(keys: Keys, rows: Integers) -> list[pa.Array]:
    return [pa.array(labels, pa.string()).take(rows) for labels in zip(*keys, strict=True)]


def write_tables(path: Path | pa.NativeFile, ending: str, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    """One at a time, so that the whole need not fit in memory."""
    writer = {".csv": pyarrow.csv.CSVWriter, ".parquet": pq.ParquetWriter, ".arrow": pa.ipc.new_file}[ending]
    with writer(str(path) if isinstance(path, Path) else path, schema) as file:
        for table in tables:
            file.write_table(table)


def write_target_data(
    folder: Path, truth: Snapshot, targets: Sequence[str], keys: pd.DataFrame, forecast_dates: Dates
) -> Dates:
    """The whole time series, and as oracle output its part on the dates that were forecast. Gives the series' dates."""
    parts = []
    for target in targets:
        values = truth.on(target, list(keys.index), truth.dates)
        row, column = np.nonzero(~np.isnan(values))
        columns = {
            "target_end_date": truth.dates[column],
            **dict(zip(keys.columns, _key_columns(keys.to_numpy().tolist(), row), strict=True)),
            "target": pa.repeat(target_id(target), len(row)),
            "observation": values[row, column],
        }
        parts.append(pa.table(columns))
    series = pa.concat_tables(parts)
    dates = series["target_end_date"].to_numpy()
    oracle = series.filter(np.isin(dates, forecast_dates)).rename_columns({"observation": "oracle_value"})
    (folder / "target-data").mkdir()
    pq.write_table(series, folder / "target-data" / "time-series.parquet")
    if len(oracle):
        pq.write_table(oracle, folder / "target-data" / "oracle-output.parquet")
    return np.unique(dates)


def write_config(
    folder: Path,
    name: str,
    task_ids: Mapping[str, Sequence[Any]],
    levels: Sequence[float],
    counts: set[int],
    unit: str,
    are_joint: bool,
    closes: int | None = None,
) -> None:
    """`counts` holds the numbers of samples in the forecasts, if any have samples.

    A hub that teams submit to requires quantiles, and its rounds close so many days after their dates.
    """
    series = [name for name in task_ids if name not in ("reference_date", "horizon", "target_end_date")]
    value = {"type": "double", "minimum": 0}
    point = {"output_type_id": {"required": None}, "is_required": False, "value": value}
    outputs: dict[str, Any] = {"mean": point, "median": point}
    if levels:
        outputs["quantile"] = {
            "output_type_id": {"required": list(levels)},
            "is_required": closes is not None,
            "value": value,
        }
    if counts:
        limits = {"min_samples_per_task": min(counts), "max_samples_per_task": max(counts)}
        drawn_apart = ["reference_date", *(["target"] if are_joint else series)]
        joint = {"type": "character", "max_length": 30, "compound_taskid_set": drawn_apart}
        outputs["sample"] = {"output_type_id_params": joint | limits, "is_required": False, "value": value}
    step = {"target_units": "count", "target_type": "continuous", "is_step_ahead": True}
    step["time_unit"] = unit
    names = {target_id(target): target[:LONGEST_NAME] for target in task_ids["target"]}
    allowed = {**task_ids, "target": list(names)}
    task = {
        "task_ids": {key: {"required": None, "optional": list(values)} for key, values in allowed.items()},
        "output_type": outputs,
        "target_metadata": [
            {"target_id": key, "target_name": name, "target_keys": {"target": key}, **step}
            for key, name in names.items()
        ],
    }
    due = {"relative_to": "reference_date", "start": -6, "end": closes or 1}
    files: dict[str, dict[str, Any]] = {
        "tasks": {
            "rounds": [
                {
                    "round_id_from_variable": True,
                    "round_id": "reference_date",
                    "model_tasks": [task],
                    "submissions_due": due,
                }
            ],
            "output_type_id_datatype": "character",
            "derived_task_ids": ["target_end_date"],
        },
        "admin": {
            "name": name,
            "maintainer": "Not stated",
            "contact": {"name": "Not stated", "email": "hub@example.org"},
            "repository": {"host": "github", "owner": "not-stated", "name": "not-stated"},
            "file_format": ["parquet", "csv"],
            "timezone": TIME_ZONE,
        },
        "target-data": {"observable_unit": ["target_end_date", *series], "date_col": "target_end_date"},
    }
    (folder / "hub-config").mkdir()
    for stem, content in files.items():
        _write_json(
            folder / "hub-config" / f"{stem}.json", {"schema_version": f"{_SCHEMAS}/{stem}-schema.json", **content}
        )
    fields = {key: {"type": "string"} for key in ("team_abbr", "model_abbr", "model_id", "methods", "citation")}
    fields["designated_model"] = {"type": "boolean"}
    metadata = {"$schema": "https://json-schema.org/draft/2020-12/schema", "type": "object", "properties": fields}
    _write_json(
        folder / "hub-config" / "model-metadata-schema.json", metadata | {"required": ["model_id"] * (not closes)}
    )


def write_metadata(folder: Path, model_id: str, methods: str, citation: str) -> None:
    team, model = model_id.split("-")
    fields = {"team_abbr": team, "model_abbr": model, "model_id": model_id, "methods": methods, "citation": citation}
    (folder / "model-metadata").mkdir(exist_ok=True)
    lines = [f"{key}: {json.dumps(text)}\n" for key, text in fields.items() if text]
    (folder / "model-metadata" / f"{model_id}.yml").write_text("".join(lines), encoding="utf-8")


def _write_json(path: Path, content: Mapping[str, Any]) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
