"""The data of a folder's issued forecasts, as versions."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import xarray as xr

from wardcast.contracts.arrays import days
from wardcast.contracts.keys import splits_of
from wardcast.contracts.observations import check_size
from wardcast.contracts.phrases import counted
from wardcast.storage.issued import issues_in, opened
from wardcast.storage.reader import StoredRun


def data_of_issues(folder: Path) -> xr.Dataset:
    """Each version is dated at the end of its data. A value that a later one lacks stands as it was."""
    runs = [opened(issue) for issue in issues_in(folder)]
    last = runs[-1].observations
    alike = [run for run in runs if _shape(run) == _shape(runs[-1])]
    versions: dict[np.datetime64, xr.Dataset] = {}
    for run in alike:
        data = run.observations.drop_vars(run.archive.final.indicators)
        if "as_of" in data.dims:
            known = zip(run.archive.as_of, range(data.sizes["as_of"]), strict=False)
            versions |= {day: data.isel(as_of=index, drop=True) for day, index in known}
        if not run.archive.versions.keys() & set(run.manifest.targets):
            # An export that corrects one with the same end came later, and a backtest from there must not see it.
            day = run.time.last_day(run.archive.reported_dates(run.manifest.targets)[-1])
            versions[day + days(day in versions)] = data.isel(as_of=-1, drop=True, missing_dims="ignore")
    check_size(
        str(folder), versions=len(versions), series=len(last), **{"values": last["location"].size * last["date"].size}
    )
    slices: list[xr.Dataset] = []
    for day in sorted(versions):
        slices.append(versions[day].reset_coords(drop=True))
        slices[-1] = slices[-1].combine_first(slices[-2]) if len(slices) > 1 else slices[-1]
    dates = xr.DataArray(np.array(sorted(versions), "datetime64[ns]"), dims="as_of", name="as_of")
    blank = slices[-1] * np.nan
    joined = xr.concat([each.combine_first(blank) for each in slices], dates)
    about = {name: coordinate for name, coordinate in last.coords.items() if coordinate.dims == ("location",)}
    joined = joined.sel(location=last["location"]).assign_coords(about)
    for name in joined.keys() & last.keys():
        joined[name].attrs = last[name].attrs
    left_out = len(runs) - len(alike)
    warning = f"{folder}: left out the data of {counted(left_out, 'forecast')} with another period or other splits."
    return joined.assign_attrs(last.attrs, warnings=warning if left_out else "")


def _shape(run: StoredRun) -> tuple[object, ...]:
    return run.time.name, splits_of(run.observations), run.manifest.totals
