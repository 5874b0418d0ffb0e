"""The versions of target data that a hub overwrites, from its git history."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import xarray as xr

from wardcast.contracts.errors import InputError
from wardcast.contracts.observations import check_size
from wardcast.contracts.phrases import listed
from wardcast.hubverse.config.tasks import Config
from wardcast.hubverse.read import git
from wardcast.hubverse.read.target_files import SERIES, has_table
from wardcast.hubverse.read.targets import target_data

FOLDER = "target-data"


def versions_from_git(config: Config) -> xr.Dataset:
    """Each day's last commit is the version of that day, on the hub's clock. Changes not yet committed are today's."""
    folder, now = config.folder, _last_version(target_data(config))
    history = git.commits(folder, FOLDER, as_published=True) if git.is_tracked(folder) else []
    if not history:
        raise InputError(f"git has no history of {folder / FOLDER}. Clone the hub, or leave out --git-versions.")
    if git.is_shallow(folder):
        raise InputError(f"{folder} is a shallow clone, which lacks the earlier versions. Run: git fetch --unshallow")
    by_day = {config.day_of(commit.time): commit for commit in history}
    check_size(str(folder), versions=len(by_day), values=sum(series.size for series in now.values()))
    versions, unreadable = {}, []
    for day, commit in sorted(by_day.items()):
        try:
            versions[day] = _at(config, commit)
        except InputError:
            unreadable.append(str(day))
    if not versions or not versions[max(versions)].equals(now.reset_coords(drop=True)):
        versions[max([config.day_of(datetime.now().astimezone()), *versions])] = now.reset_coords(drop=True)
    days = xr.DataArray(np.array(list(versions), "datetime64[ns]"), dims="as_of", name="as_of")
    data = xr.concat(versions.values(), days, data_vars="all", join="outer")[list(now)].sel(location=now["location"])
    for name in now:
        data[name].attrs = now[name].attrs
    notes = (
        [f"The target data of {listed(unreadable, 5)} in git cannot be read, and are left out."] if unreadable else []
    )
    about = {name: coordinate for name, coordinate in now.coords.items() if name not in now.dims}
    return data.assign_coords(about).assign_attrs(now.attrs, warnings="\n".join([now.attrs["warnings"], *notes]))


def _at(config: Config, commit: git.Commit) -> xr.Dataset:
    with tempfile.TemporaryDirectory() as temporary:
        files = git.files_at(config.folder, commit, FOLDER) if not has_table(config.folder, SERIES) else {}
        for ending in ("", ".csv", ".parquet", ".arrow"):
            files |= git.files_at(config.folder, commit, f"{FOLDER}/{SERIES}{ending}")
        for name, content in (files or git.files_at(config.folder, commit, FOLDER)).items():
            Path(temporary, name).parent.mkdir(parents=True, exist_ok=True)
            Path(temporary, name).write_bytes(content)
        return _last_version(target_data(replace(config, folder=Path(temporary)))).reset_coords(drop=True)


def _last_version(data: xr.Dataset) -> xr.Dataset:
    return data.isel(as_of=-1, drop=True, missing_dims="ignore")
