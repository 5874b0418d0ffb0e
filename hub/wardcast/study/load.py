"""Loading observations from wherever they are."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from wardcast.catalog.plugins import installed
from wardcast.contracts.errors import InputError, unknown
from wardcast.contracts.keys import splits_of
from wardcast.contracts.observations import MAX_CELLS, Observations, as_observations
from wardcast.contracts.phrases import one_line
from wardcast.hubverse.config.tasks import Config, is_hub
from wardcast.hubverse.read.git_versions import versions_from_git
from wardcast.hubverse.read.targets import other_names, split_as_asked, target_data
from wardcast.observations.description import load_description
from wardcast.observations.doubts.spikes import spike_warnings
from wardcast.observations.indicators import with_indicators
from wardcast.observations.patients.lengths import Stays
from wardcast.observations.periods import at_period
from wardcast.observations.provenance import columns_in_words
from wardcast.observations.reading import Reading
from wardcast.observations.splits import stacked
from wardcast.observations.totals import with_totals
from wardcast.observations.understanding import understand
from wardcast.storage.folder import MANIFEST
from wardcast.storage.history import data_of_issues
from wardcast.storage.observations_file import with_true_names
from wardcast.study.kinds import DataLike, Indicators
from wardcast.study.options import Loading
from wardcast.study.signatures import takes
from wardcast.tables.database import database_name, is_address, read_query
from wardcast.tables.frames import is_frame, table_of_frame
from wardcast.tables.reader import read_file
from wardcast.tables.settings import GROUPING, SPELLING, ReadingOptions, running_totals
from wardcast.tables.table import Table

log = logging.getLogger("wardcast")


@takes(Loading, lambda shape, data, options: shape.of(**options).changed(data=data), example=True)
def load(given: Loading) -> Observations:
    """Observations from a name, a table, a netCDF file, a TOML description, a hub, or a frame or xarray object.

    A database's address takes a `query`. The folder of a weekly forecast gives the data of each issue, as versions.

    `columns` maps our names to a table's where they are not recognised: `{"icu": "Critical care (adult)"}`. The other
    options settle what a table leaves open. Remarks on the data are in the attribute `warnings`, one to a line.
    """
    return observations_of(given)


def observations_of(given: Loading) -> Observations:
    return with_stays(given)[0]


def with_stays(given: Loading) -> tuple[Observations, Stays | None]:
    """The observations, and the lengths of the stays if those were its rows."""
    stays = None
    title, data = _offered(given.data)
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name="value" if data.name is None else data.name)
    options = ReadingOptions.of(**{name: getattr(given, name) for name in ReadingOptions.model_fields})
    columns, totals = given.columns, running_totals(given.cumulative)
    allowed = (*SPELLING, *GROUPING, *(("per_day", "weeks") if options.period else ()))
    source = name = ""
    if isinstance(data, str | Path):
        source, name = (database_name(str(data)),) * 2 if is_address(data) else (str(data), Path(data).name)
    source = source or "the data"
    try:
        found = _opened(data, options, given)
        if isinstance(found, Table):
            reading = Reading(found, dict(columns or {}))
            made, stays = understand(reading, totals), reading.stays
            loaded = as_observations(made.assign_attrs(title=name, warnings="\n".join(found.notes)), found.source)
        elif totals or any(value for name, value in options if name not in allowed):
            raise InputError(
                "The options per-day, weeks, time-zone, day-zero and cumulative are for tables, and these data are "
                "none. In a TOML description, give them as keys."
            )
        else:
            loaded = as_observations(stacked(_renamed(found, columns), options.splits, source), source)
        loaded = with_totals(at_period(loaded, options, source), options.totals, source)
    except MemoryError:
        raise InputError("The data are too large for the memory. Leave out unused columns, or split them.") from None
    if options.period or options.day_starts or not _is_split_as_its_hub(loaded):
        loaded.attrs.pop("hub", None)  # These are no longer the series that its teams forecast.
    warnings = dict.fromkeys([*loaded.attrs["warnings"].splitlines(), *spike_warnings(loaded)])
    loaded.attrs["warnings"] = "\n".join(warnings)
    if title or not isinstance(data, xr.Dataset):
        log.info("Columns: %s", one_line(columns_in_words(loaded)))
    return loaded.assign_attrs(title=title) if title else loaded, stays


def joined(data: Observations, indicators: Indicators) -> Observations:
    """With the series of one source or of several. Each is read as data are, without options."""
    sources = [] if indicators is None else list(indicators) if isinstance(indicators, list | tuple) else [indicators]
    folder = Path(data.attrs.get("hub", ""))
    aliases = other_names(Config.read(folder)) if sources and is_hub(folder) else {}
    for number, source in enumerate(sources, 1):
        name = Path(source).name if isinstance(source, str | Path) else f"table {number}"
        data = with_indicators(data, observations_of(Loading.of().changed(data=source)), name, aliases)
    return data


def _is_split_as_its_hub(data: Observations) -> bool:
    folder, splits = Path(data.attrs.get("hub", "")), splits_of(data)
    if not splits:
        return not data.attrs.get("totals")
    return is_hub(folder) and set(splits) <= set(Config.read(folder).allowed)


def _offered(data: DataLike) -> tuple[str, DataLike]:
    """The title and the data that a name stands for. A description has its own title. Other data pass unchanged."""
    offers = installed().datasets if isinstance(data, str) else {}
    if not isinstance(data, str) or data not in offers or Path(data).is_file() or Path(data, "hub-config").is_dir():
        return "", data
    offered = offers[data].thing
    return ("", offered) if isinstance(offered, Path) else (offered.title, offered.load())


def _opened(data: DataLike, options: ReadingOptions, given: Loading) -> Table | xr.Dataset:
    if is_address(data):
        return read_query(str(data), given.query, options)
    if given.query is not None:
        raise InputError("A query is for a database. Give DATA as postgresql://… or sqlite:///…, or leave out --query.")
    if given.git_versions and not (isinstance(data, str | Path) and is_hub(Path(data).expanduser())):
        raise InputError("Only a hub has versions in git. Give its folder as DATA, or leave out --git-versions.")
    if isinstance(data, xr.Dataset):
        return data
    if is_frame(data):
        return table_of_frame(data, options)
    if not isinstance(data, str | Path):
        raise InputError(
            f"The data are a {type(data).__name__}. Give a name, a path, a pandas, polars or Arrow frame, or a Dataset."
        )
    path = Path(data).expanduser()
    if not path.exists():
        if path.suffix or len(path.parts) > 1:
            raise InputError(f"There is no file {path}. Check the path.")
        raise unknown("file or data set", data, installed().datasets)
    if (path / MANIFEST).is_file():
        return data_of_issues(path)
    if path.is_dir():
        config = split_as_asked(Config.read(path), options.splits)
        return versions_from_git(config) if given.git_versions else target_data(config)
    if path.suffix.lower() == ".toml":
        return load_description(path, options)
    return _open_netcdf(path) if _is_netcdf(path) else read_file(path, options)


def _renamed(data: xr.Dataset, columns: Mapping[str, str] | None) -> xr.Dataset:
    for theirs in (name for name in (columns or {}).values() if name not in data.variables):
        raise unknown("variable", theirs, map(str, data.variables))
    return data.rename({theirs: ours for ours, theirs in (columns or {}).items()})


def _is_netcdf(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) in (b"CDF\x01", b"CDF\x02", b"\x89HDF")
    except OSError:
        return False


def _open_netcdf(path: Path) -> xr.Dataset:
    try:
        with xr.open_dataset(path, decode_timedelta=False) as data:
            if sum(values.size for values in data.data_vars.values()) <= MAX_CELLS:
                return with_true_names(data.load()).assign_attrs(title=data.attrs.get("title", path.name))
    except (OSError, ValueError, TypeError, IndexError) as error:
        raise InputError(f"{path} cannot be read as netCDF ({error}). Write it again.") from None
    raise InputError(f"{path} holds more than the limit of {MAX_CELLS:,} values. Split it.")
