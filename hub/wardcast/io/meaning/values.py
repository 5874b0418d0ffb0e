"""What the values of a series say about it. Arrays are over (location, date)."""

from __future__ import annotations

import numpy as np
import xarray as xr

from wardcast.contracts.arrays import Floats, carry_forward


def latest(series: xr.DataArray) -> Floats:
    """The last version, over all ages."""
    final = series.isel(as_of=-1, missing_dims="ignore")
    return (final.sum("age_group", min_count=1) if "age_group" in final.dims else final).to_numpy()


def _changes(values: Floats) -> Floats:
    changes = values[:, 1:] - carry_forward(values)[:, :-1]
    return changes[~np.isnan(changes)]


def hardly_changes(values: Floats) -> bool:
    changes = _changes(np.where(values > 0, values, np.nan))
    return len(changes) >= max(13, np.isfinite(values).sum() / 2) and (changes != 0).mean() < 0.1


def counts_rows(values: Floats) -> bool:
    changes = _changes(values)
    return len(changes) >= 5 and bool((changes == changes[0]).all()) and changes[0] > 0


def is_running_total(values: Floats, period: int) -> bool:
    """Demand can rise for some weeks without a pause, but not for two months. A total may have corrections."""
    changes = _changes(values)
    rises, falls = (changes > 0).sum(), (changes < 0).sum()
    longest = np.isfinite(values).sum(axis=1).max()
    return bool(longest >= (28 if period == 1 else 16) and rises >= 15 and falls <= 0.04 * rises) and not counts_rows(
        values
    )
