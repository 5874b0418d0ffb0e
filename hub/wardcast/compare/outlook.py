"""A planner's reading of a forecast: how many beds, when, and the chance of running out."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wardcast.contracts.arrays import Dates, Floats
from wardcast.contracts.forecast import Prediction
from wardcast.contracts.observations import BEDS, EVENTS
from wardcast.storage.reader import StoredRun

BANDS = {"median": 0.5, "lower_50": 0.25, "upper_50": 0.75, "lower_90": 0.05, "upper_90": 0.95}
PEAKS = ["latest", "capacity", "chance", "first_day", "peak", "peak_lower", "peak_upper", "peak_date", "beds_needed"]
LARGEST_RATE = 1.5
"""A column of beds that never passes this holds the share of them that is in use."""


def _forecasts(run: StoredRun) -> Iterator[tuple[dict[str, str], Dates, Prediction, Floats | None, float]]:
    """From the last origin: labels, dates, prediction, paths if it has any, and capacity."""
    origin = run.manifest.origins[-1]
    for model in run.manifest.models:
        for target in run.manifest.targets:
            made = run.prediction(model, target, origin, samples=True) if run.find(model, target, origin) else None
            for row, location in enumerate(run.locations if made else ()):
                if made is not None and not np.isnan(made.median[row]).all():
                    capacity = run.manifest.capacity.get(target, {}).get(location, np.nan)
                    labels = {"model": model, "target": target, "location": location}
                    yield labels, run.target_dates(origin), made[row], made[row].samples, capacity


def _exceeded(paths: Floats | None, capacity: float, steps: int) -> tuple[Floats, Floats]:
    """The chance of being above capacity on each day, and on any day so far. Quantiles alone cannot tell."""
    if paths is None or np.isnan(capacity):
        return np.full(steps, np.nan), np.full(steps, np.nan)
    above = paths > capacity
    return above.mean(axis=1), np.logical_or.accumulate(above, axis=0).mean(axis=1)


def _rounded(values: Floats) -> Floats:
    """To the seven digits with which paths are stored: 61.05, not 61.04999924."""
    return np.char.mod("%.7g", values).astype(float)


def capacity_for(highest: Floats, risk: float, target: str) -> Floats:
    """What the peaks on the last axis exceed with this chance. It is a whole number, unless the target is a rate."""
    level = _rounded(np.quantile(highest, 1 - risk, axis=-1, method="inverted_cdf"))
    counted = (target in BEDS or target in EVENTS) & (highest.max(axis=-1) > LARGEST_RATE)
    return np.where(counted, np.ceil(level), level)


def outlook(run: StoredRun) -> pd.DataFrame:
    frames = []
    for labels, dates, made, paths, capacity in _forecasts(run):
        bands = dict(zip(BANDS, _rounded(made.without_samples().at(list(BANDS.values()))).T, strict=True))
        on_day, so_far = _exceeded(paths, capacity, len(dates))
        days = {"date": dates.astype("datetime64[ns]"), "horizon": run.horizons}
        frames.append(
            pd.DataFrame({**labels, **days, **bands, "capacity": capacity, "chance": on_day, "chance_so_far": so_far})
        )
    columns = ["model", "target", "location", "date", "horizon", *BANDS, "capacity", "chance", "chance_so_far"]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=columns)


def peaks(run: StoredRun, risk: float) -> pd.DataFrame:
    rows, final = [], run.archive.final
    for labels, dates, made, paths, capacity in _forecasts(run):
        history = final.values[labels["target"]][final.row_of[labels["location"]], final.dates < dates[0]]
        row = {**labels, "capacity": capacity, "latest": next(iter(history[~np.isnan(history)][::-1]), np.nan)}
        if paths is None:
            row |= {"peak": np.nanmax(made.median), "peak_date": dates[np.nanargmax(made.median)]}
        else:
            highest, so_far = paths.max(axis=0), _exceeded(paths, capacity, len(dates))[1]
            row |= zip(
                ("peak", "peak_lower", "peak_upper"), _rounded(np.quantile(highest, [0.5, 0.05, 0.95])), strict=True
            )
            row["peak_date"] = dates[np.quantile(paths.argmax(axis=0), 0.5, method="lower")]
            row["beds_needed"] = float(capacity_for(highest, risk, labels["target"]))
            row["chance"] = so_far[-1]
            if so_far[-1] > 0:
                row["first_day"] = dates[np.argmax(so_far >= so_far[-1] / 2)]
        rows.append(row)
    table = pd.DataFrame(rows).reindex(columns=["model", "target", "location", *PEAKS])
    return table.astype({"first_day": "datetime64[ns]", "peak_date": "datetime64[ns]"})
