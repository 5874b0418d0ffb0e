"""The capacity of a series on each date, and the count above which it is full."""

from __future__ import annotations

import numpy as np

from wardcast.contracts.arrays import Dates, Floats
from wardcast.outlook.full_units import runs_out_above
from wardcast.storage.reader import StoredRun


def capacity_on(run: StoredRun, target: str, location: str, dates: Dates) -> Floats:
    """NaN if it has none. A change holds from the period in which it falls."""
    capacity = np.full(len(dates), run.manifest.capacity.get(target, {}).get(location, np.nan))
    for moment, beds in run.manifest.capacity_changes.get(target, {}).get(location, {}).items():
        capacity[(dates if run.time.per_day else run.time.last_day(dates)) >= np.datetime64(moment)] = beds
    return capacity


def full_above(run: StoredRun, target: str, location: str, dates: Dates) -> Floats:
    limits, places = np.unique(capacity_on(run, target, location, dates) * run.manifest.occupancy, return_inverse=True)
    return np.array([runs_out_above(run.known_last, target, location, limit) for limit in limits.round(6)])[places]
