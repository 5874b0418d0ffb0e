"""A model that stands on a nowcast: it is shown the completed counts, and its paths go on from the nowcast's."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from wardcast.contracts.arrays import Floats, Integers
from wardcast.contracts.forecast import Prediction
from wardcast.contracts.keys import Hierarchy
from wardcast.contracts.notes import Note
from wardcast.contracts.request import random_stream
from wardcast.contracts.snapshot import Snapshot
from wardcast.engine.tasks.course import overwrite, paths_of
from wardcast.engine.tasks.job import NOWCAST, Context, Job
from wardcast.storage.result import Result, gather
from wardcast.storage.result_file import decode

CENTRAL = np.linspace(0.25, 0.75, 11)
"""The mean of these quantiles completes a value, since the mean of all would follow wild revisions."""


@dataclass(frozen=True)
class Completion:
    """Of one series. Arrays are over (location, the last dates of the history), and NaN where there is no report."""

    reports: Floats
    made: Prediction
    counts: bool
    totals: Mapping[int, list[int]]
    """By row, the parts of each total that must add up."""

    def centre(self) -> Floats:
        central = self.made.without_samples().at(CENTRAL).mean(axis=-1)
        late = np.nan_to_num(central - self.reports)
        if self.counts:
            # Those quantiles miss a report that has a small chance, and over many dates such chances add up.
            late += np.nan_to_num(self.made.mean - central).clip(-0.5, 0.5)
            late = np.diff(np.round(np.cumsum(late, axis=1)), axis=1, prepend=0)
        return self.reports + self.adding_up(np.maximum(late, -np.nan_to_num(self.reports)))

    def paths(self, count: int, rng: np.random.Generator) -> Floats:
        reports = self.reports[..., np.newaxis]
        return reports + self.adding_up(np.nan_to_num(self.made.paths(count, rng) - reports))

    def adding_up(self, changes: Floats) -> Floats:
        """With each total changed by as much as its parts."""
        for total, parts in self.totals.items():
            changes[total] = np.nansum(changes[parts], axis=0)
        return changes


def nowcasts_of(job: Job) -> dict[str, list[Result]]:
    return {
        str(slot.target): [decode(part).without_reports() for part in parts]
        for slot, parts in job.inputs.items()
        if slot.name == NOWCAST
    }


def completion(known: Snapshot, series: str, results: list[Result]) -> Completion | None:
    horizons = results[0].horizons
    made = gather(results, series, known.locations, horizons)
    if made is None or series not in known.values:
        return None
    revised = np.flatnonzero(~np.isnan(made.median).all(axis=0))[0]
    reports = known.on(series, known.locations, known.time.shift(results[0].origin, horizons[revised:]))
    totals = Hierarchy(known.keys).parts if known.totalled else {}
    return Completion(reports, made[:, revised:], not (known.values[series] % 1 > 0).any(), totals)


def completed(known: Snapshot, job: Job) -> Snapshot:
    """Its first reports go too, lest a method correct the newest value a second time."""
    values, first_reported = dict(known.values), dict(known.first_reported)
    for series, results in nowcasts_of(job).items():
        found = completion(known, series, results)
        if found is not None:
            centre = found.centre()
            values[series] = np.hstack([values[series][:, : -centre.shape[1]], centre])
            first_reported.pop(series, None)
    return replace(known, values=values, first_reported=first_reported)


def carry_forward(result: Result, context: Context, job: Job) -> None:
    """Put the nowcast at the past horizons, and move each later path as far as that one's last week lies off centre."""
    assert result.prediction is not None
    known = context.settings.snapshot(context.archive, job.origin, job.locations)
    for series, results in nowcasts_of(job).items():
        for reason in dict.fromkeys(f.reason for each in results for f in each.failures if f.kind != "skipped"):
            result.notes.append(("", Note.warning(f"{series} is taken as reported, as its nowcast failed: {reason}")))
        found = completion(known, series, results) if series in result.targets else None
        if found is None:
            continue
        rng = random_stream(context.settings.seed, "late reports", job.origin, series)
        own, is_past = result.prediction[result.targets.index(series)], result.horizons < context.settings.first_step
        ahead = paths_of(own, rng)
        past = np.minimum(found.paths(ahead.shape[-1], rng), context.archive.maxima.get(series, np.inf))
        change = ahead * (_off_centre(past, found, known.time.cycle) - 1)
        paths = ahead + found.adding_up(change.round() if not (ahead % 1 > 0).any() else change)
        _enter(paths, past, int(is_past.sum()))
        paths = paths.clip(0, context.archive.maxima.get(series, np.inf)).astype(np.float32)
        overwrite(own, Prediction.from_samples(paths), ~np.isnan(paths[..., 0] + own.median[:, -1:]), rng)


def _off_centre(past: Floats, found: Completion, cycle: int) -> Floats:
    """Over (location, 1, path): each path's sum of the last reported week, over that of the completed counts."""
    reported = ~np.isnan(found.reports)
    in_week = reported & (np.cumsum(reported[:, ::-1], axis=1)[:, ::-1] <= cycle)
    sums = np.where(in_week[..., np.newaxis], past, 0).sum(axis=1, keepdims=True)
    centre = np.where(in_week, found.centre(), 0).sum(axis=1)[:, np.newaxis, np.newaxis]
    offset = 5.0 if found.counts else 0.05 * centre.mean() + 1e-30
    return (sums + offset) / (centre + offset)


def _enter(paths: Floats, past: Floats, periods: int) -> None:
    """Into the first so many steps. Dates without a report keep the method's own forecast."""
    shared = min(periods, past.shape[1])
    if shared:
        np.copyto(paths[:, periods - shared : periods], past[:, -shared:], where=~np.isnan(past[:, -shared:]))


def as_nowcast(result: Result, steps: Integers, known: Snapshot) -> None:
    """A nowcast's own result says nothing of dates without a report, and the reports stand before its steps."""
    assert result.prediction is not None
    (series,) = result.targets
    own = result.prediction[0]
    reports = known.on(series, result.locations, known.time.shift(result.origin, result.horizons))
    settled = (result.horizons < steps[0]) & ~np.isnan(own.median[:, -1:])
    replaced = settled | np.isnan(reports)
    for values in (own.quantiles, own.median, own.mean, own.samples):
        if values is not None:
            values.T[..., replaced.T] = reports.T[replaced.T]
    result.reports = np.where(settled, reports, np.nan)[np.newaxis]
