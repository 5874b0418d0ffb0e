"""A hub's oracle output: what happened, in the form of a forecast that is certain."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from wardcast.contracts.errors import InputError
from wardcast.contracts.observations import Observations, as_observations
from wardcast.contracts.phrases import counted
from wardcast.contracts.time_axis import TimeAxis
from wardcast.engine.planning.settings import Settings
from wardcast.hubverse.config.task_ids import texts, with_keys
from wardcast.hubverse.config.tasks import TARGET_DATE, Config
from wardcast.hubverse.read.target_files import ORACLE, SERIES, has_table, target_table
from wardcast.hubverse.read.targets import date_column, oracle_series, unit_columns, with_series


def read_oracle(config: Config) -> pd.DataFrame | None:
    """Its task ids as text under their usual names, and `oracle_value`."""
    table = target_table(config.folder, ORACLE)
    if table is None:
        return None
    roles = config.columns
    usual = {date_column(table, config): TARGET_DATE[0], roles.horizon: "horizon", roles.location: "location"}
    usual[roles.origin] = "reference_date"
    table, _ = with_keys(table, config.splits, roles.location or "location")
    table = with_series(table, config, [name for name in unit_columns(table, config) if name != roles.location])
    keys = [column for column in table.columns if column in (*usual, "target", "output_type", "output_type_id")]
    frame = pd.DataFrame({usual.get(key, key): texts(table, key) for key in keys})
    return frame.assign(oracle_value=table.numbers("oracle_value")).drop_duplicates(list(frame), keep="last")


def is_oracle_of(config: Config, truth: object) -> bool:
    """Whether this truth is the path of the hub's own oracle output, with or without its ending."""
    if not isinstance(truth, str | Path):
        return False
    path = Path(truth)
    return path.stem == ORACLE and path.parent.resolve() == (config.folder / "target-data").resolve()


class Oracle:
    """The oracle output's series, beside the time series of a hub that has both."""

    def __init__(self, config: Config, data: Observations) -> None:
        self.config, self.data = config, data
        self._source = config.folder / "target-data" / ORACLE
        self._time = TimeAxis.of(data)
        self._series: dict[str, xr.DataArray] = {}
        self._fault: str | None = None
        if has_table(config.folder, SERIES) and has_table(config.folder, ORACLE):
            try:
                self._series = self._read()
            except InputError as error:
                self._fault = f"The oracle output is not used for counts and rates. {error}"

    def _read(self) -> dict[str, xr.DataArray]:
        """The hub's targets, on those dates that fit the time series' weekday."""
        found = oracle_series(self.config)
        if found is None:
            return {}
        found = as_observations(found, str(self._source))
        found = found.isel(date=self._time.holds(found["date"].values))
        if self.config.splits:  # A series that only the oracle has would lack a key.
            found = found.isel(location=np.isin(found["location"], self.data["location"]))
        names = [target.name for target in self.config.targets if target.name in found]
        return {name: found[name].reset_coords(drop=True) for name in names if found[name].notnull().any()}

    def completing(self, final: Observations) -> Observations:
        """The last version of the time series, with the outcomes that no version of it has."""
        added = {}
        for name, outcomes in self._series.items():
            if name in self.data:
                versions = self.data[name].reset_coords(drop=True)
                reported = versions.notnull().any([dim for dim in versions.dims if dim == "as_of"])
                outcomes = outcomes.where(~reported.reindex_like(outcomes, fill_value=False))
            if outcomes.notnull().any():
                added[name] = outcomes
        if not added:
            return final
        merged = xr.merge([final, added], join="outer", compat="no_conflicts", combine_attrs="override")
        return as_observations(merged, str(self._source))

    def warnings(self, final: Observations, settings: Settings) -> list[str]:
        """On the outcomes that a run is scored against."""
        if self._fault is not None:
            return [self._fault]
        dates = self._time.shift(np.array(settings.origins)[:, np.newaxis], np.array(settings.horizons))
        scored = {"location": list(settings.locations), "date": np.unique(dates).astype("datetime64[ns]")}
        differing = 0
        for name in self._series.keys() & set(settings.targets):
            stated, used = (series.reindex(scored).values for series in (self._series[name], final[name]))
            differing += int((~np.isclose(stated, used) & ~np.isnan(stated + used)).sum())
        if not differing:
            return []
        return [
            f"The hub's {ORACLE} differs from its {SERIES} in {counted(differing, 'outcome')}. The scores use the "
            f"{SERIES}. The hubverse's own tools use the other: for that, give --truth {self._source}."
        ]
