"""A hub's target data: the versioned time series, and the oracle output."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from wardcast.contracts.errors import InputError
from wardcast.hubverse.config import FORMATS, TARGET_DATE, Config, read_json
from wardcast.io.columns import Meaning, Source
from wardcast.io.numbers import is_missing
from wardcast.io.observations import to_dataset
from wardcast.io.reader import read_table
from wardcast.io.table import Table
from wardcast.io.typed import from_arrow


def target_table(folder: Path, name: str) -> Table | None:
    """One file, or a folder of parquet files partitioned in the Hive manner."""
    stem = folder / "target-data" / name
    if stem.is_dir():
        import pyarrow as pa
        import pyarrow.dataset as ds

        keys = dict.fromkeys(
            part.split("=")[0] for p in stem.rglob("*.parquet") for part in p.relative_to(stem).parts[:-1]
        )
        try:
            partitions = ds.partitioning(pa.schema([(key, pa.string()) for key in keys]), flavor="hive")
            return from_arrow(ds.dataset(stem, partitioning=partitions).to_table(), str(stem))
        except pa.ArrowException as error:
            raise InputError(f"{stem} cannot be read ({error}). Write it again.") from None
    return next((read_table(path) for ending in FORMATS if (path := stem.with_suffix(ending)).is_file()), None)


def read_target_data(folder: Path) -> xr.Dataset:
    """One series per target, under the hub's name for it."""
    config = Config.read(folder)
    table, value = target_table(folder, "time-series"), "observation"
    if table is None and (table := target_table(folder, "oracle-output")) is not None:
        value = "oracle_value"
        if table.find("output_type"):
            table = table.take(~np.isin(table.text("output_type"), ["pmf", "cdf"]))
    if table is None:
        raise InputError(f"{folder} has no time-series or oracle-output in target-data. Name the truth with --truth.")
    about = folder / "hub-config" / "target-data.json"
    named = [read_json(about).get("date_col", "date")] if about.is_file() else []
    found = {"date": table.find(*named, *TARGET_DATE), **{role: table.find(role) for role in ("location", "age_group")}}
    if found["date"] is None:
        raise InputError(f"{table.source} has no date column. Name it target_end_date.")
    found["as_of"] = table.find("as_of") if value == "observation" else None
    roles = {role: column for role, column in found.items() if column}
    if table.find("target"):
        series = {name: Source(column=value, keep={"target": [name]}) for name in table.labels("target")[0]}
    else:
        series = {next((t for task in config.tasks for t in task.targets), value): Source(column=value)}
    data = to_dataset(table, Meaning(roles, series))
    notes = table.notes if value == "observation" else []
    data.attrs |= {"title": config.name, "hub": str(folder.resolve()), "warnings": "\n".join(notes)}
    return _with_population(data, folder / "auxiliary-data" / "locations.csv")


def _with_population(data: xr.Dataset, path: Path) -> xr.Dataset:
    if not path.is_file() or not ((table := read_table(path)).find("location") and table.find("population")):
        return data
    population = dict(zip(table.text("location"), table.try_numbers("population")[0], strict=True))
    return data.assign_coords(population=("location", [population.get(n, np.nan) for n in data["location"].values]))


def texts(table: Table, column: str) -> np.ndarray:
    """A column in the spelling of the config: 0.10 becomes 0.1, and NA nothing. Locations stay as they are."""
    labels, codes = table.labels(column)

    def spelled(label: str) -> str:
        if column == "location":
            return label
        if is_missing(label):
            return ""
        if "." in label and label.lstrip("-").replace(".", "", 1).isdecimal():
            return str(round(float(label), 7)).removesuffix(".0")
        return label

    return np.array(list(map(spelled, labels)), dtype=object)[codes]


def read_outcomes(folder: Path) -> pd.DataFrame | None:
    """The oracle's rows for pmf and cdf outputs: task ids as text, and `oracle_value`."""
    table = target_table(folder, "oracle-output")
    if table is None or not (table.find("output_type") and table.find("output_type_id")):
        return None
    table = table.take(np.isin(table.text("output_type"), ["pmf", "cdf"]))
    keys = [column for column in table.columns if column not in ("oracle_value", "as_of")]
    frame = pd.DataFrame({**{key: texts(table, key) for key in keys}, "oracle_value": table.numbers("oracle_value")})
    return frame.drop_duplicates(keys, keep="last")
