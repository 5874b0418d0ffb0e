"""A hub's target data: the versioned time series, and the oracle output."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr

from wardcast.contracts.arrays import Integers, days
from wardcast.contracts.errors import InputError
from wardcast.contracts.snapshot import BY_AGE, Snapshot
from wardcast.hubverse.config import AGE, DATE, FORMATS, TARGET_DATE, Config, suffix
from wardcast.hubverse.task_ids import texts, with_target
from wardcast.io.columns import Meaning, Source
from wardcast.io.meaning.reading import combined
from wardcast.io.observations import Clash, to_dataset
from wardcast.io.reader import read_table
from wardcast.io.table import Table, plain_name
from wardcast.io.typed import from_arrow

SERIES, ORACLE = "time-series", "oracle-output"
VALUES = {SERIES: "observation", ORACLE: "oracle_value"}


def target_table(folder: Path, name: str) -> Table | None:
    """One file, or a folder of parquet files partitioned in the Hive manner."""
    stem = folder / "target-data" / name
    if stem.is_dir():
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


def date_column(table: Table, config: Config) -> str | None:
    named = filter(None, (config.target_data.get("date_col"), config.columns.date))
    return table.find(*named, *TARGET_DATE, "truth_date", config.columns.origin or "")


def unit_columns(table: Table, config: Config) -> list[str]:
    """Those that say of what a row is an observation, apart from its date."""
    roles, declared = config.columns, config.target_data.get(SERIES, {}).get("observable_unit")
    declared = declared or config.target_data.get("observable_unit") or ()
    others = [name for name in declared if name not in (*config.allowed, date_column(table, config), "as_of")]
    names = (roles.location or "location", *(roles.keys or ["target"]), *roles.further, AGE, *others)
    return list(dict.fromkeys(filter(None, map(table.find, names))))


def read_target_data(folder: Path) -> xr.Dataset:
    """One series for each target, under the hub's name for it, and for each value of any further task id."""
    config = Config.read(folder)
    table, value = target_table(folder, SERIES), VALUES[SERIES]
    if table is None and (table := target_table(folder, ORACLE)) is not None:
        value = VALUES[ORACLE]
        if table.find("output_type"):
            table = table.take(~np.isin(table.text("output_type"), ["pmf", "cdf"]))
    if table is None and (table := _loose_files(config)) is None:
        raise InputError(f"{folder} has no {SERIES} or {ORACLE} in target-data. Name the truth with --truth.")
    found = {"date": date_column(table, config), "location": table.find(config.columns.location or "location")}
    if found["date"] is None:
        raise InputError(f"{table.source} has no date column. Name it target_end_date.")
    found |= {AGE: table.find(AGE), "as_of": table.find("as_of") if value == VALUES[SERIES] else None}
    roles = {role: column for role, column in found.items() if column}
    table = _with_series(table, config, [name for name in unit_columns(table, config) if name not in roles.values()])
    meaning = Meaning(
        roles, {name: Source(column=value, keep={"target": [name]}) for name in table.labels("target")[0]}
    )
    try:
        data, notes = to_dataset(table, meaning), table.notes * (value == VALUES[SERIES])
    except Clash:
        table, note = _without_clashes(table, ["target", *roles.values()], value)
        data, notes = to_dataset(table, meaning), [note, *table.notes * (value == VALUES[SERIES])]
    data = with_age_series(data, config)
    for target in config.targets:
        series = data.get(target.name)
        if series is not None and (limit := target.maximum(np.fmax.reduce(series.values, axis=None))) is not None:
            series.attrs["maximum"] = max(limit, series.attrs.get("maximum", 0))
    notes += _misspelled(data["location"].values.tolist(), config)
    data.attrs |= {"title": config.name, "hub": str(folder.resolve()), "warnings": "\n".join(dict.fromkeys(notes))}
    return _with_population(data, config)


def _with_series(table: Table, config: Config, naming: list[str]) -> Table:
    roles = config.columns
    if "target" not in naming and table.find("target") and not any(map(table.find, roles.keys)):
        naming = ["target", *naming]
    declared = {table.find(name): name for name in (*roles.keys, *roles.further)}

    def name(ids: Mapping[str, str]) -> str:
        known = {declared[column]: value for column, value in ids.items() if column in declared}
        others = {column: value for column, value in ids.items() if column not in declared}
        further = "".join(suffix(column, known.get(column, ""), sole) for column, sole in roles.further.items())
        named = others.pop("target") + further if "target" in others else config.name_of(known)
        return named + "".join(suffix(*item) for item in others.items())

    return with_target(table, naming, name)


def repeated(table: Table, keys: list[str], value: str) -> tuple[Integers, np.ndarray]:
    """For each row the first with the same keys, and whether rows with those keys differ in value."""
    groups = combined(*(table._column(column).identity() for column in keys))
    spread = pd.Series(table.try_numbers(value)[0]).groupby(groups)
    return np.unique(groups, return_index=True)[1][groups], (spread.min() < spread.max()).to_numpy()[groups]


def _without_clashes(table: Table, keys: list[str], value: str) -> tuple[Table, str]:
    earlier, clashing = repeated(table, keys, value)
    second = int((clashing & (earlier != np.arange(len(table)))).argmax())
    table.notes[:] = dict.fromkeys(table.notes)
    return table.take(~clashing), (
        f"{table.source}: {clashing.sum():,} rows give conflicting values of one observation, first rows "
        f"{table.row(earlier[second])} and {table.row(second)}. They are left out; an earlier version's value stands."
    )


def with_age_series(data: xr.Dataset, config: Config | None) -> xr.Dataset:
    """A series for each age group, named as the forecasts of it are."""
    if AGE not in data.dims or (config is not None and AGE not in config.columns.further):
        return data
    sole = config.columns.further[AGE] if config else None
    added = {
        str(name).removesuffix(BY_AGE) + suffix(AGE, str(age), sole): values.sel({AGE: age}, drop=True)
        for name, values in data.data_vars.items()
        for age in (data[AGE].values if AGE in values.dims else ())
    }
    return data.assign({name: values for name, values in added.items() if values.notnull().any()})


def _loose_files(config: Config) -> Table | None:
    """Some hubs keep a file for each target, and earlier versions in files whose names begin with a date."""
    folder, frames = config.folder / "target-data", []
    paths = [path for path in sorted(folder.rglob("*")) if path.suffix in FORMATS]
    for path in (path for path in paths if path.parent == folder or DATE.match(path.name)):
        table = read_table(path)
        date, value = date_column(table, config), table.find(*VALUES.values(), "value")
        if date and value and all(table.find(key) or len(config.allowed[key]) == 1 for key in config.columns.keys):
            frame = pd.DataFrame({name: texts(table, name) for name in unit_columns(table, config)})
            version = np.datetime64(path.name[:10] if DATE.match(path.name) else "NaT", "D")
            frames.append(frame.assign(date=table.dates(date), observation=table.numbers(value), as_of=version))
    if not frames:
        return None
    rows = pd.concat(frames, ignore_index=True)
    versions = rows["as_of"].nunique()
    rows["as_of"] = rows["as_of"].fillna(rows[["as_of", "date"]].max(axis=None) + days(1))
    table = from_arrow(pa.Table.from_pandas(rows if versions else rows.drop(columns="as_of")), str(folder))
    table.notes.append(
        f"{folder} has no {SERIES}, so its {len(frames)} files of observations were read instead."
        + f" Those whose names begin with a date count as the {versions} earlier versions." * bool(versions)
    )
    return table


def lookalikes(names: Iterable[str], listed: Iterable[str]) -> dict[str, str | None]:
    """For each name, the listed one that has the same plain name, leading zeros aside."""
    spellings = {plain_name(name).lstrip("0"): name for name in listed}
    return {name: spellings.get(plain_name(name).lstrip("0")) for name in names}


def _misspelled(locations: list[str], config: Config) -> list[str]:
    listed = config.allowed.get(config.columns.location or "", set())
    alike = lookalikes((name for name in locations if name not in listed), listed - set(locations))
    return [
        f'The target data have the location "{name}", and tasks.json has "{other}". If they are one, spell them alike.'
        for name, other in alike.items()
        if other
    ]


def known_populations(config: Config, data: Snapshot) -> dict[str, float]:
    """The hub's own populations, and those of the data for locations that the hub gives none for."""
    return dict(zip(data.locations, data.population, strict=True)) | populations(config)


def populations(config: Config) -> dict[str, float]:
    path, column = config.folder / "auxiliary-data" / "locations.csv", config.columns.location or "location"
    if not path.is_file() or not ((table := read_table(path)).find(column) and table.find("population")):
        return {}
    return dict(zip(table.text(column), table.try_numbers("population")[0], strict=True))


def _with_population(data: xr.Dataset, config: Config) -> xr.Dataset:
    if not (population := populations(config)):
        return data
    return data.assign_coords(population=("location", [population.get(n, np.nan) for n in data["location"].values]))


def read_oracle(config: Config) -> pd.DataFrame | None:
    """The oracle output: its task ids as text under their usual names, and `oracle_value`."""
    if (table := target_table(config.folder, ORACLE)) is None:
        return None
    roles = config.columns
    usual = {date_column(table, config): TARGET_DATE[0], roles.horizon: "horizon", roles.location: "location"}
    usual |= {roles.origin: "reference_date"} if roles.origin not in usual else {}
    table = _with_series(table, config, [name for name in unit_columns(table, config) if name != roles.location])
    keys = [column for column in table.columns if column in (*usual, "target", "output_type", "output_type_id")]
    frame = pd.DataFrame({usual.get(key, key): texts(table, key) for key in keys})
    return frame.assign(oracle_value=table.numbers("oracle_value")).drop_duplicates(list(frame), keep="last")
