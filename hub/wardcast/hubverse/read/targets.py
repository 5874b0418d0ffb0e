"""A hub's target data: the versioned time series, and the oracle output."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr

from wardcast.contracts.arrays import days
from wardcast.contracts.errors import InputError, unknown
from wardcast.contracts.keys import keys_of
from wardcast.contracts.phrases import counted
from wardcast.contracts.snapshot import BY_AGE, Snapshot
from wardcast.contracts.time_axis import Weekly
from wardcast.hubverse.config.schedule import Schedule
from wardcast.hubverse.config.task_ids import texts, with_keys, with_target
from wardcast.hubverse.config.tasks import AGE, DATE, FORMATS, TARGET_DATE, Config, suffix
from wardcast.hubverse.read.target_files import ORACLE, SERIES, VALUES, has_table, target_table
from wardcast.hubverse.read.target_rows import groups_of, with_withdrawals, without_clashes, without_stray_dates
from wardcast.observations.columns import Meaning, Source
from wardcast.observations.series import Clash, to_dataset
from wardcast.observations.splits import by_name, keyed
from wardcast.tables.column import Column
from wardcast.tables.names import matched
from wardcast.tables.reader import read_table
from wardcast.tables.table import Table, plain_name
from wardcast.tables.typed import from_arrow


def date_column(table: Table, config: Config) -> str | None:
    named = filter(None, (config.target_data.get("date_col"), config.columns.date))
    return table.find(*named, *TARGET_DATE, "truth_date", config.columns.origin or "")


def unit_columns(table: Table, config: Config) -> list[str]:
    """Those that say of what a row is an observation, apart from its date."""
    roles, declared = config.columns, config.target_data.get(SERIES, {}).get("observable_unit")
    declared = declared or config.target_data.get("observable_unit") or ()
    others = [name for name in declared if name not in (*config.allowed, date_column(table, config), "as_of")]
    names = (roles.location or "location", *(roles.keys or ["target"]), *roles.further, AGE, *others)
    return list(dict.fromkeys(filter(None, (table.find(name) for name in names if name not in config.splits))))


def split_as_asked(config: Config, splits: Sequence[str]) -> Config:
    """A hub whose forecasts have no age group may still have observations by age."""
    offered = list(dict.fromkeys([*config.columns.further, AGE]))
    return config.split_by(matched("task id to split by", name, offered) for name in splits)


def target_data(config: Config) -> xr.Dataset:
    """A variable for each target, under the hub's name for it, and for each value of a task id that is no split."""
    folder = config.folder
    table = target_table(folder, SERIES)
    if table is None and has_table(folder, ORACLE):
        return oracle_as_truth(config)
    if table is None:
        table = _loose_files(config)
    if table is None:
        raise InputError(f"{folder} has no {SERIES} or {ORACLE} in target-data. Name the truth with --truth.")
    return _series(table, config, VALUES[SERIES])


def oracle_as_truth(config: Config) -> xr.Dataset:
    data = oracle_series(config)
    if data is None:
        raise InputError(
            f"{config.folder}: the {ORACLE} holds no count or rate with a date. Name a truth with --truth."
        )
    return data


def oracle_series(config: Config) -> xr.Dataset | None:
    """The counts and rates of the oracle output, if it has any with a date."""
    table = target_table(config.folder, ORACLE)
    if table is None:
        return None
    if table.find("output_type"):
        table = table.take(~np.isin(table.text("output_type"), ["pmf", "cdf"]))
    date = date_column(table, config)
    if date is None:
        return None
    table = table.take(~np.isnat(table.dates(date)) & ~np.isnan(table.numbers(VALUES[ORACLE])))
    if not len(table):
        return None
    if date == config.columns.origin and table.find(config.columns.horizon or ""):
        table = _moved_by_horizon(table, date, config)
    if table.find("as_of"):
        units = groups_of(table, [date, *unit_columns(table, config)])
        versions = pd.Series(table.dates("as_of"))
        table = table.take(~(versions < versions.groupby(units).transform("max")).to_numpy())._with({"as_of": None})
    return _series(table, config, VALUES[ORACLE])


def _moved_by_horizon(table: Table, date: str, config: Config) -> Table:
    """In a hub without target dates, an outcome is listed under its round and its horizon."""
    schedule, horizons = Schedule(config), table.numbers(str(config.columns.horizon))
    table, horizons = table.take(~np.isnan(horizons)), horizons[~np.isnan(horizons)]
    naming = [name for name in unit_columns(table, config) if name != config.columns.location]
    rows = pd.DataFrame({"target": with_series(table, config, naming).text("target"), "round": table.dates(date)})
    dates = table.dates(date).copy()
    for (target, _), own in rows.groupby(["target", "round"]).indices.items():
        timing = schedule.timing(schedule.target(target))
        dates[own] = timing.dates(dates[own[0]] + days(timing.offset), horizons[own], Weekly(dates[own[0]]))
    return table._with({date: Column(dates)})


def _series(table: Table, config: Config, value: str) -> xr.Dataset:
    date = date_column(table, config)
    if date is None:
        raise InputError(f"{table.source} has no date column. Name it target_end_date.")
    found = {"location": config.columns.location or "location", AGE: AGE, "as_of": "as_of"}
    for name in (name for name in config.splits if not table.find(name)):
        raise unknown("column to split by", name, table.columns, table.source)
    table, keys = with_keys(table, config.splits, found["location"])
    roles = {"date": date} | {role: str(table.find(name)) for role, name in found.items() if table.find(name)}
    table = with_series(table, config, [name for name in unit_columns(table, config) if name not in roles.values()])
    unit = ["target", *(roles[role] for role in ("location", AGE) if role in roles)]
    table = without_stray_dates(table, date, unit, config)
    if "as_of" in roles:
        table = with_withdrawals(table, date, roles["as_of"], unit, value)
    sources = {name: Source(column=value, keep={"target": [name]}) for name in table.labels("target")[0]}
    notes = list(table.notes)
    try:
        data = to_dataset(table, Meaning(roles, sources))
    except Clash:
        table, note = without_clashes(table, ["target", *roles.values()], value)
        notes.insert(0, note)
        data = to_dataset(table, Meaning(roles, sources))
    if value == VALUES[SERIES]:  # The oracle output rightly repeats an outcome for each horizon and output type.
        notes += table.notes
    data = with_age_series(data, config)
    _add_maxima(data, config)
    if keys:
        named = by_name(keys, table.source)
        data = keyed(data, [named[name] for name in data["location"].values])
    notes += _misspelled(list(dict.fromkeys(key.location for key in keys_of(data))), config)
    warnings = "\n".join(dict.fromkeys(notes))
    data.attrs |= {"title": config.name, "hub": str(config.folder.resolve()), "warnings": warnings}
    return _with_population(data, config)


def _add_maxima(data: xr.Dataset, config: Config) -> None:
    for target in config.targets:
        if target.name in data:
            series = data[target.name]
            limit = target.maximum(np.fmax.reduce(series.values, axis=None))
            if limit is not None:
                series.attrs["maximum"] = max(limit, series.attrs.get("maximum", 0))


def with_series(table: Table, config: Config, naming: list[str]) -> Table:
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
    """Some hubs keep a file for each target, and earlier versions in files whose names begin with a date.

    A file need not name its target if the hub has only one series over time.
    """
    series = [target for target in config.targets if target.is_step_ahead and target.is_numeric]
    over_time = {key: {target.ids[key] for target in series} for key in config.columns.keys}
    folder, frames = config.folder / "target-data", []
    paths = [path for path in sorted(folder.rglob("*")) if path.suffix in FORMATS]
    for path in paths:
        if path.parent == folder or DATE.match(path.name):
            table = read_table(path)
            date, value = date_column(table, config), table.find(*VALUES.values(), "value")
            lacking = [key for key in config.columns.keys if not table.find(key) and len(config.allowed[key]) > 1]
            if date and value and all(len(over_time[key]) == 1 for key in lacking):
                frame = pd.DataFrame(
                    {name: texts(table, name) for name in (*unit_columns(table, config), *config.splits)}
                )
                version = np.datetime64(path.name[:10] if DATE.match(path.name) else "NaT", "D")
                frames.append(frame.assign(date=table.dates(date), observation=table.numbers(value), as_of=version))
                frames[-1][lacking] = [min(over_time[key]) for key in lacking]
    if not frames:
        return None
    rows = pd.concat(frames, ignore_index=True)
    versions = rows["as_of"].nunique()
    rows["as_of"] = rows["as_of"].fillna(rows[["as_of", "date"]].max(axis=None) + days(1))
    table = from_arrow(pa.Table.from_pandas(rows if versions else rows.drop(columns="as_of")), str(folder))
    note = f"{folder} has no {SERIES}, so wardcast read its {counted(len(frames), 'file')} of observations instead."
    if versions:
        note += f" Those whose names begin with a date count as {counted(versions, 'earlier version')}."
    table.notes.append(note)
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


def _named_locations(config: Config, *words: str) -> Iterator[tuple[str, str]]:
    """From the hub's table of locations: each id, with what the columns say that have one of these words."""
    path, column = config.folder / "auxiliary-data" / "locations.csv", config.columns.location or "location"
    if path.is_file() and (table := read_table(path)).find(column):
        for name in (name for name in table.columns if any(word in plain_name(name) for word in words)):
            yield from ((own, other) for own, other in zip(table.text(column), table.text(name), strict=True) if other)


def location_names(config: Config) -> dict[str, str]:
    return dict(reversed(list(_named_locations(config, "name"))))


def other_names(config: Config) -> dict[str, str]:
    """The id that each name or abbreviation stands for."""
    return {other: own for own, other in _named_locations(config, "name", "abbr")}


def _with_population(data: xr.Dataset, config: Config) -> xr.Dataset:
    population = populations(config)
    if not population or config.splits:
        return data
    return data.assign_coords(population=("location", [population.get(n, np.nan) for n in data["location"].values]))
