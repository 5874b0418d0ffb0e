"""From the rows of a model-output table to forecasts. A faulty forecast is named and left out; the rest are kept."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wardcast.contracts.arrays import Floats, Integers
from wardcast.contracts.errors import InputError
from wardcast.contracts.forecast import Prediction, tidy_levels
from wardcast.contracts.observations import ONE_LOCATION, check_size
from wardcast.hubverse.config import ORIGIN, OUTPUT, TARGET_DATE
from wardcast.hubverse.task_ids import further_task_ids
from wardcast.io.table import Table

MOST_NAMED = 1000


@dataclass
class Remarks:
    """What was wrong, by file and row, and how many rows went unscored for each reason."""

    faults: list[str] = field(default_factory=list)
    unscored: Counter[str] = field(default_factory=Counter)

    def lines(self, most: int = 50) -> list[str]:
        more = [f"{len(self.faults) - most:,} more faults; wardcast validate lists them."] * (len(self.faults) > most)
        counts = [f"Not scored: {count:,} row(s) {reason}." for reason, count in self.unscored.most_common() if count]
        return [*self.faults[:most], *more, *counts]


@dataclass(frozen=True)
class Rows:
    """One model's rows for one target at one origin. `cells` counts through (location, horizon)."""

    table: Table
    model: str
    target: str
    origin: np.datetime64
    locations: tuple[str, ...]
    horizons: Integers
    cells: Integers

    def take(self, rows: Integers) -> Rows:
        if len(rows) == len(self.cells):
            return self
        return Rows(
            self.table.take(rows), self.model, self.target, self.origin, self.locations, self.horizons, self.cells[rows]
        )

    @property
    def size(self) -> int:
        return len(self.locations) * len(self.horizons)

    @cached_property
    def output_types(self) -> tuple[np.ndarray, Integers]:
        return self.table.labels("output_type")

    def of_type(self, *kinds: str) -> Integers:
        """The indices of the rows that have one of these output types."""
        labels, codes = self.output_types
        found = [label in kinds for label in labels]
        return np.flatnonzero(np.take(found, codes)) if len(set(found)) > 1 else np.arange(len(codes) * any(found))


@dataclass(frozen=True)
class Wanted:
    """The grid of the truth, and the user's limits."""

    grid: np.datetime64
    period: int
    default_target: str
    target: Callable[[str], bool] = lambda name: True
    location: Callable[[str], bool] = lambda name: True
    horizons: range | None = None
    start: np.datetime64 | None = None
    end: np.datetime64 | None = None
    origins: frozenset[np.datetime64] | None = None
    task_ids: Collection[str] = ()
    """Those that a hub declares."""

    def origin(self, day: np.datetime64) -> bool:
        inside = (self.start is None or day >= self.start) and (self.end is None or day <= self.end)
        return bool(inside) and (self.origins is None or day in self.origins)


def _labels(table: Table, default: str, *names: str) -> tuple[np.ndarray, Integers]:
    if column := table.find(*names):
        return table.labels(column)
    return np.array([default], dtype=object), np.zeros(len(table), dtype=np.int32)


def _targets(table: Table, default: str, declared: Collection[str]) -> tuple[list[str], Integers]:
    """A further task id that tells forecasts apart, such as a scenario, becomes part of the target's name."""
    labels, codes = _labels(table, default, "target")
    names = labels.tolist()
    for column in further_task_ids(table, declared):
        extra, extra_codes = table.labels(column)
        suffixes = ["" if text.lower() in ("", "na", "all", "overall") else f" ({column} {text})" for text in extra]
        names, codes = [name + suffix for name in names for suffix in suffixes], codes * len(extra) + extra_codes
    return names, codes


def split(table: Table, model: str | None, round_id: str, wanted: Wanted, remarks: Remarks) -> Iterator[Rows]:
    """The table's rows by model, target and origin. A row with no date to forecast counts as horizon 0."""
    for column in (column for column in OUTPUT if table.find(column) is None):
        raise InputError(f"{table.source} has no column {column}. A table of forecasts needs {', '.join(OUTPUT)}.")
    # Day numbers, on which arithmetic is several times faster than on dates. One stands for all if they are alike.
    origins = _origins(table, round_id).view(np.int64)
    origins = origins[:1] if origins.min() == origins.max() else origins
    starts = origins - (origins - wanted.grid.astype(np.int64)) % wanted.period
    horizons = _horizons(table, starts, wanted.period, remarks)
    models, model_codes = _labels(table, model or "", *(() if model else ("model_id", "model")))
    targets, target_codes = _targets(table, wanted.default_target, wanted.task_ids)
    places, place_codes = _labels(table, ONE_LOCATION, "location")
    kept = np.array([wanted.location(place) for place in places], dtype=bool).take(place_codes) & ~np.isnan(horizons)
    if wanted.horizons is not None:
        kept &= (horizons >= wanted.horizons.start) & (horizons < wanted.horizons.stop)
    parts = [rows] if len(rows := np.flatnonzero(kept)) else []
    if parts and len(origins) * len(models) * len(targets) > 1:
        keys = ((origins - origins.min()) * len(models) + model_codes) * len(targets) + target_codes
        rows = rows[np.argsort(keys[rows], kind="stable")]
        parts = np.split(rows, np.flatnonzero(np.diff(keys[rows])) + 1)
    for part in parts:
        first = part[0]
        origin, start = (np.datetime64(int(held[first % len(held)]), "D") for held in (origins, starts))
        if wanted.origin(origin) and wanted.target(target := targets[target_codes[first]]):
            own, ahead, named, codes = table, horizons, places, place_codes
            if len(part) < len(table):
                own, ahead = table.take(part), horizons[part]
                named, codes = _labels(own, ONE_LOCATION, "location")
            axis = np.arange(int(ahead.min()), int(ahead.max()) + 1)
            cells = (codes * float(len(axis)) + (ahead - axis[0])).astype(int)
            yield Rows(own, models[model_codes[first]], target, start, tuple(named), axis, cells)


def _origins(table: Table, round_id: str) -> np.ndarray:
    if (column := table.find(*ORIGIN)) is None:
        try:
            return np.full(len(table), np.datetime64(round_id if len(round_id) == 10 else "none", "D"))
        except ValueError:
            raise InputError(f"{table.source} has no column reference_date. Add the date of each forecast.") from None
    if np.isnat(origins := table.dates(column)).any():
        raise InputError(f"{table.where(int(np.isnat(origins).argmax()))}: {column} is empty. Add the date.")
    return origins


def _horizons(table: Table, starts: Integers, period: int, remarks: Remarks) -> Floats:
    """Periods from the origin to the target date. The date decides, since hubs count horizons differently."""
    horizons = table.numbers("horizon") if table.find("horizon") else np.zeros(len(table))
    if column := table.find(*TARGET_DATE):
        dates = table.dates(column)
        np.divide(dates.view(np.int64) - starts, period, out=horizons, where=~np.isnat(dates))
    horizons[np.isnan(horizons)] = 0
    if (odd := (horizons != np.floor(horizons)) | (np.abs(horizons) > 1000)).any():
        remarks.faults.append(f"{table.where(int(odd.argmax()))}: the target date is no date of the truth; not scored.")
        remarks.unscored["whose target date is no date of the truth"] += int(odd.sum())
        horizons[odd] = np.nan
    return horizons


class Checked:
    """The values of some rows, and the forecasts among them that are faulty."""

    def __init__(self, rows: Rows, remarks: Remarks) -> None:
        self.rows, self.remarks, self.faulty = rows, remarks, np.zeros(rows.size, dtype=bool)
        self.values = rows.table.try_numbers("value")[0]
        if not self.values.min() >= 0:
            self.reject(np.flatnonzero(np.isnan(self.values)), "value is missing or not a number")
            self.reject(np.flatnonzero(self.values < 0), "value is negative")

    def reject(self, indices: Integers, fault: str) -> None:
        if len(indices):
            cells, first = np.unique(self.rows.cells[indices], return_index=True)
            for index in indices[first][~self.faulty[cells]]:
                self.remarks.faults.append(f"{self.rows.table.where(index)}: {fault}; that forecast is not scored.")
            self.faulty[cells] = True

    def spread(self, indices: Integers, places: Integers, width: int) -> Floats:
        """Values over (cell, place). A row that repeats another counts once, and one that contradicts it is a fault."""
        check_size(self.rows.table.source, forecasts=self.rows.size, values=width)
        slots, dense = self.rows.cells[indices] * width + places, np.full(self.rows.size * width, np.nan)
        dense[slots] = self.values[indices]
        if np.count_nonzero(dense == dense) < len(indices):
            _, first, group = np.unique(slots, return_index=True, return_inverse=True)
            earlier = indices[first][group]
            repeats, table = np.flatnonzero(earlier != indices), self.rows.table
            for index, original in zip(indices[repeats[:MOST_NAMED]], earlier[repeats], strict=False):
                repeat = f"duplicates row {table.row(original)}"
                if self.values[index] == self.values[original]:
                    self.remarks.faults.append(f"{table.where(index)}: {repeat}; counted once.")
                else:
                    self.reject(np.array([index]), f"{repeat} with another value")
            self.faulty[self.rows.cells[indices[self.values[indices] != self.values[earlier]]]] = True
        return dense.reshape(-1, width)


def predictions(rows: Rows, remarks: Remarks) -> Iterator[Prediction]:
    """Over (location, horizon). Forecasts with other levels, or another number of samples, come separately."""
    checked = Checked(rows, remarks)
    levels, quantiles = _quantiles(checked)
    counts, samples = _samples(checked)
    points = {
        kind: checked.spread(indices, np.zeros(len(indices), dtype=int), 1)
        for kind in ("mean", "median")
        if len(indices := rows.of_type(kind))
    }
    given = ~np.isnan(quantiles)
    usable = given.any(axis=1) | (counts > 0)
    for values in points.values():
        usable |= ~np.isnan(values[:, 0])
    usable &= ~checked.faulty
    remarks.unscored["of faulty forecasts"] += int(checked.faulty[rows.cells].sum()) if checked.faulty.any() else 0
    shape = len(rows.locations), len(rows.horizons)
    while usable.any():
        first = int(usable.argmax())
        alike = usable & (given == given[first]).all(axis=1) & (counts == counts[first])
        usable &= ~alike

        def own(values: Floats, alike: np.ndarray = alike) -> Floats:
            kept = values if alike.all() else np.where(alike[:, np.newaxis], values, np.nan)
            return kept.reshape(*shape, values.shape[1])

        paths = own(samples[:, : counts[first]]) if counts[first] else None
        if given[first].any():
            made = Prediction.from_quantiles(own(quantiles[:, given[first]]), levels[given[first]])
        elif paths is not None:
            made = Prediction.from_samples(paths)
        else:
            made = Prediction(np.zeros(0), np.zeros((*shape, 0)), np.full(shape, np.nan), np.full(shape, np.nan))
        centres = {"median": made.median, "mean": made.mean if paths is None else paths.mean(axis=-1)}
        for kind, values in points.items():
            centres[kind] = np.where(np.isnan(stated := own(values)[..., 0]), centres[kind], stated)
        yield Prediction(made.levels, made.quantiles, centres["median"], centres["mean"], paths)


def _quantiles(checked: Checked) -> tuple[Floats, Floats]:
    rows = checked.rows
    indices = rows.of_type("quantile")
    if not len(indices):
        return np.zeros(0), np.zeros((rows.size, 0))
    table = rows.table if len(indices) == len(rows.table) else rows.table.take(indices)
    numbers, codes = table.distinct_numbers("output_type_id")
    valid = (numbers >= 0) & (numbers <= 1)
    levels, place = np.unique(np.where(valid, tidy_levels(numbers), np.inf), return_inverse=True)
    if not valid.all():
        checked.reject(indices[~valid[codes]], "output_type_id is not a level from 0 to 1")
    quantiles = checked.spread(indices, place.take(codes), len(levels))
    if not (quantiles[:, 1:] >= quantiles[:, :-1]).all():
        falls = quantiles < np.fmax.accumulate(quantiles, axis=1)
        checked.reject(indices[falls[rows.cells[indices], place[codes]]], "the quantiles cross")
    return levels, quantiles


def _samples(checked: Checked) -> tuple[Integers, Floats]:
    """Within each forecast the samples are put in the order of their ids, so that a shared id is one path."""
    rows = checked.rows
    indices = rows.of_type("sample")
    if not len(indices):
        return np.zeros(rows.size, dtype=int), np.zeros((rows.size, 0))
    labels, codes = rows.table.take(indices).labels("output_type_id")
    draws, place = np.unique(rows.cells[indices] * len(labels) + codes, return_inverse=True)
    counts = np.bincount(draws // len(labels), minlength=rows.size)
    return counts, checked.spread(indices, place - (np.cumsum(counts) - counts)[rows.cells[indices]], int(counts.max()))
