"""A planner's reading of a forecast: how many beds, when, and the chance of running out."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wardcast.contracts.arrays import Dates, Floats
from wardcast.contracts.forecast import Prediction
from wardcast.contracts.snapshot import BEDS, EVENTS
from wardcast.outlook.capacity import capacity_on, full_above
from wardcast.storage.reader import StoredRun

BANDS = {"median": 0.5, "lower_50": 0.25, "upper_50": 0.75, "lower_90": 0.05, "upper_90": 0.95}
PEAKS = ["latest", "capacity", "chance", "first_day", "peak", "peak_lower", "peak_upper", "peak_date", "beds_needed"]
ALERTS = {"upper_passes": 0.95, "median_passes": 0.5}
ADDING_UP = ("auto", "reconciled")
LARGEST_RATE = 1.5
"""A column of beds that never passes this holds the share of them that is in use."""


class Series(NamedTuple):
    """One model's forecast of one series from the last origin. The arrays are over its dates."""

    labels: dict[str, str]
    dates: Dates
    made: Prediction
    capacity: Floats
    limit: Floats
    """The count above which it is full."""

    def during(self, steps: Any) -> Series:
        return Series(self.labels, self.dates[steps], self.made[steps], self.capacity[steps], self.limit[steps])

    def exceeded(self) -> tuple[Floats, Floats]:
        """The chance of being above capacity on each date, and on any so far. Quantiles alone cannot tell."""
        if self.made.samples is None or np.isnan(self.limit).any():
            return np.full(len(self.dates), np.nan), np.full(len(self.dates), np.nan)
        above = self.made.samples > self.limit[:, np.newaxis]
        return above.mean(axis=1), np.logical_or.accumulate(above, axis=0).mean(axis=1)


def every_series(run: StoredRun) -> Iterator[Series]:
    origin = run.manifest.origins[-1]
    dates = run.target_dates(origin)
    for model, target in product(run.manifest.models, run.manifest.targets):
        made = run.prediction(model, target, origin, samples=True) if run.find(model, target, origin) else None
        for row, location in enumerate(run.locations if made else ()):
            if made is not None and not np.isnan(made.median[row]).all():
                labels = {"model": model, "target": target, "location": location}
                capacity, limit = (each(run, target, location, dates) for each in (capacity_on, full_above))
                yield Series(labels, dates, made[row], capacity, limit)


def rounded(values: Floats) -> Floats:
    """To the seven digits with which paths are stored: 61.05, not 61.04999924."""
    return np.char.mod("%.7g", values).astype(float)


def capacity_for(highest: Floats, risk: float, target: str) -> Floats:
    """What the peaks on the last axis exceed with this chance. It is a whole number, unless the target is a rate."""
    level = rounded(np.quantile(highest, 1 - risk, axis=-1, method="inverted_cdf"))
    counted = (target in BEDS or target in EVENTS) & (highest.max(axis=-1) > LARGEST_RATE)
    return np.where(counted, np.ceil(level), level)


def _share_below(made: Prediction, observed: Floats) -> Floats:
    """Ties count by half. Beyond the outermost quantile, it is that quantile's level."""
    if made.samples is not None:
        shares = (1 + np.sign(observed[:, np.newaxis] - made.samples).mean(axis=1)) / 2
    else:
        rising = [np.interp(value, row, made.levels) for value, row in zip(observed, made.quantiles, strict=True)]
        falling = [
            np.interp(-y, -row[::-1], made.levels[::-1]) for y, row in zip(observed, made.quantiles, strict=True)
        ]
        shares = np.mean([rising, falling], axis=0)
    return np.where(np.isnan(observed), np.nan, shares)


def _observed(run: StoredRun, labels: dict[str, str]) -> Floats:
    """A scenario did not happen, and the report that a nowcast started from is no outcome."""
    observed = run.truth(labels["target"], run.manifest.origins[-1], [labels["location"]])[0]
    if run.manifest.kind == "what-if" and labels["model"] != run.manifest.models[0]:
        return observed + np.nan
    dates = run.target_dates(run.manifest.origins[-1])
    is_handed = run.known_last.on(labels["target"], [labels["location"]], dates)[0] == observed
    return np.where(is_handed & bool(run.manifest.study.get("nowcast")), np.nan, observed)


def outlook(run: StoredRun) -> pd.DataFrame:
    frames = []
    for series in every_series(run):
        labels, dates, made, capacity, _ = series
        bands = dict(zip(BANDS, rounded(made.without_samples().at(list(BANDS.values()))).T, strict=True))
        on_day, so_far = series.exceeded()[0], np.full(len(dates), np.nan)
        so_far[run.ahead] = series.during(run.ahead).exceeded()[1]
        days = {"date": dates.astype("datetime64[ns]"), "horizon": run.horizons}
        risks = {"capacity": capacity, "chance": on_day, "chance_so_far": so_far}
        outcomes = {"observed": (observed := _observed(run, labels)), "below": _share_below(made, observed)}
        frames.append(pd.DataFrame({**labels, **days, **bands, **risks, **outcomes}))
    columns = ["model", "target", "location", "date", "horizon", *BANDS, "capacity", "chance", "chance_so_far"]
    columns += ["observed", "below"]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=columns)


def with_issue(table: pd.DataFrame, run: StoredRun, timed: bool = False) -> pd.DataFrame:
    """A table that is saved says where its data ended, and when it was made."""
    table = table.assign(origin=pd.Timestamp(run.manifest.origins[-1]))
    if run.manifest.issued is None:
        return table
    issued = pd.Timestamp(run.manifest.issued).tz_localize(None)
    return table.assign(issued_at=issued.floor("s")) if timed else table.assign(issued_on=issued.normalize())


def latest_report(run: StoredRun, target: str, location: str) -> tuple[np.datetime64, float]:
    """The date and value of the last report that the forecast knew of. NaT and NaN if there was none."""
    known = run.known_last
    history = known.on(target, [location], known.dates)[0]
    reported = np.flatnonzero(~np.isnan(history))
    if not len(reported):
        return np.datetime64("NaT"), np.nan
    return known.dates[reported[-1]], history[reported[-1]]


def _busiest_step(made: Prediction) -> int:
    """That of the highest median. Of several, the one nearest to where the paths have their peaks."""
    highest = np.flatnonzero(made.median == np.nanmax(made.median))
    if made.samples is None:
        return int(highest[0])
    typical = np.median(made.samples.argmax(axis=0))
    return int(highest[np.abs(highest - typical).argmin()])


def _peak_of_paths(series: Series, paths: Floats, risk: float, occupancy: float) -> dict[str, Any]:
    highest, (on_day, so_far) = paths.max(axis=0), series.exceeded()
    peak, lower, upper = rounded(np.quantile(highest, [0.5, 0.05, 0.95]))
    figures = {"peak": peak, "peak_lower": lower, "peak_upper": upper, "chance": so_far[-1], "days_over": on_day.sum()}
    figures["beds_needed"] = float(capacity_for(highest / occupancy, risk, series.labels["target"]))
    if so_far[-1] > 0:
        figures["first_day"] = series.dates[np.argmax(so_far >= so_far[-1] / 2)]
    return figures


def peaks(run: StoredRun, risk: float) -> pd.DataFrame:
    rows = []
    for whole in every_series(run):
        labels, dates, made, capacity, limit = series = whole.during(run.ahead)
        if np.isnan(made.median).all():
            continue
        _, latest = latest_report(run, labels["target"], labels["location"])
        row = {**labels, "capacity": capacity.min(), "latest": latest, "peak_date": dates[_busiest_step(made)]}
        row["observed_peak"] = np.fmax.reduce(_observed(run, labels)[run.ahead])
        bounds = made.without_samples().at(list(ALERTS.values())).T
        for name, above in zip(ALERTS, bounds > limit, strict=True):
            if above.any():
                row[name] = dates[above][0]
        if made.samples is None:
            row["peak"] = np.nanmax(made.median)
        else:
            row |= _peak_of_paths(series, made.samples, risk, run.manifest.occupancy)
        rows.append(row)
    columns = ["model", "target", "location", *PEAKS, *ALERTS, "observed_peak", "days_over"]
    table = pd.DataFrame(rows).reindex(columns=columns)
    return table.astype(dict.fromkeys(["first_day", "peak_date", *ALERTS], "datetime64[ns]"))


def chances_over(run: StoredRun, level: float) -> Iterator[tuple[dict[str, str], float]]:
    """The series whose chance of passing capacity is above this. It is NaN where quantiles show only that it is."""
    for series in (whole.during(run.ahead) for whole in every_series(run)):
        share = series.exceeded()[1][-1]
        if share > level or (series.made.samples is None and (series.made.at([1 - level])[:, 0] > series.limit).any()):
            yield series.labels, share


def chance_of_any(run: StoredRun, model: str, target: str) -> tuple[int, float] | None:
    """How many series have a capacity, and the chance that any exceeds it. Only paths that add up can tell."""
    about, limits = run.manifest.definitions.get(model), run.manifest.capacity.get(target, {})
    if not run.manifest.totals or about is None or about.method not in ADDING_UP:
        return None
    made = run.prediction(model, target, run.manifest.origins[-1], samples=True)
    if made is None or made.samples is None:
        return None
    above, dates = [], run.target_dates(run.manifest.origins[-1])[run.ahead]
    for name, paths in zip(run.locations, made.samples[:, run.ahead], strict=True):
        if name in limits and not np.isnan(paths).any():
            above.append((paths > full_above(run, target, name, dates)[:, np.newaxis]).any(axis=0))
    return (len(above), float(np.any(above, axis=0).mean())) if len(above) > 1 else None
