"""The horizons before a run's first forecast. They are added afterwards, so asking for them changes no later one.

Each holds the first of these that there is: the model's nowcast; the method's own forecast, for a date that had not
been reported; an ensemble's combination of its members' values for that date; and the report.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wardcast.contracts.arrays import Integers
from wardcast.contracts.forecast import Prediction
from wardcast.contracts.notes import Note
from wardcast.contracts.request import random_stream
from wardcast.engine.planning.model_graph import Node
from wardcast.engine.tasks.course import overwrite, paths_of, reported_paths
from wardcast.engine.tasks.job import NOWCAST, Context, Job
from wardcast.engine.tasks.late_reports import carry_forward
from wardcast.storage.result import Result
from wardcast.storage.result_file import Encoded, decode

Forecaster = Callable[[Context, Job], Result]


def stored_horizons(context: Context, node: Node) -> Integers:
    """Those that a task's result holds: the past ones, and then those that its method is asked for."""
    settings = context.settings
    steps = settings.steps(node.reach)
    if node.parent or node.reach:
        return steps
    first = min(settings.horizons.start, settings.first_step)
    if context.entries[node.model].needs.nowcasts:
        return np.arange(first, settings.first_step)
    if settings.first_submitted is not None and (node.carries or _combines_teams(context, node)):
        first = min(first, settings.first_submitted)
    return np.arange(first, steps[-1] + 1)


def _combines_teams(context: Context, node: Node) -> bool:
    members = context.links[node].members.values()
    return any(member.model not in context.entries or _combines_teams(context, member) for member in members)


def with_past_horizons(forecast: Forecaster, context: Context, job: Job) -> Result:
    """`forecast` leaves NaN at the past horizons that the method did not reach."""
    if context.entries[job.node.model].needs.nowcasts:
        return forecast(context, job)
    past = range(stored_horizons(context, job.node)[0], context.settings.first_step)
    if not past and not job.node.carries:
        return forecast(context, job)
    with_paths = replace(job, keep_samples=True)
    result = forecast(context, with_paths)
    if result.prediction is None:
        return result
    for horizon in _given_by_members(job, past):
        nowcast = forecast(_asking_only(context, horizon), _without_nowcasts(with_paths))
        _add_nowcast(result, nowcast, context.settings.seed)
    if job.node.carries:
        carry_forward(result, context, job)
    if past:
        _add_reports(result, len(past), context)
    if not job.keep_samples:
        result.prediction = result.prediction.without_samples()
    return result


def _given_by_members(job: Job, past: range) -> list[int]:
    given = set()
    for slot, parts in job.inputs.items() if past else ():
        if slot.target is None or slot.weeks_back or slot.name == NOWCAST:
            continue
        for result in (decode(Encoded(part.summary)).without_reports() for part in parts):
            if result.prediction is not None:
                given |= set(result.horizons[~np.isnan(result.prediction.median).all(axis=(0, 1))].tolist())
    return [horizon for horizon in past if horizon in given]


def _without_nowcasts(job: Job) -> Job:
    """They are of dates that a run for one past horizon does not see."""
    return replace(job, inputs={slot: parts for slot, parts in job.inputs.items() if slot.name != NOWCAST})


def _asking_only(context: Context, horizon: int) -> Context:
    """An ensemble takes one past horizon at a time, since each may have been given by other members."""
    settings = replace(
        context.settings, horizons=range(horizon, horizon + 1), first_forecast=None, first_submitted=None
    )
    return replace(context, settings=settings)


def _add_nowcast(result: Result, nowcast: Result, seed: int) -> None:
    assert result.prediction is not None
    (horizon,) = nowcast.horizons
    result.transient |= nowcast.transient
    for reason in dict.fromkeys(failure.reason for failure in nowcast.failures if failure.kind != "skipped"):
        note = Note.warning(f"horizon {horizon} rests on the reports, as the method failed: {reason}")
        result.notes.append(("", note))
    if nowcast.prediction is not None:
        column = horizon - result.horizons[0]
        cells = ~np.isnan(nowcast.prediction.median + result.prediction.median[..., -1:])
        rng = random_stream(seed, "nowcast", result.origin, horizon)
        overwrite(result.prediction[:, :, column : column + 1], nowcast.prediction, cells, rng)


def _add_reports(result: Result, periods: int, context: Context) -> None:
    """Fill what is still empty of the first so many horizons."""
    assert result.prediction is not None
    settings, archive = context.settings, context.archive
    dates = archive.time.shift(result.origin, result.horizons[:periods])
    result.reports = np.full(result.prediction.median.shape, np.nan)
    for row, location in enumerate(result.locations):
        known = settings.snapshot(archive, result.origin, [location])
        for place, target in enumerate(result.targets):
            prediction = result.prediction[place, row : row + 1]
            rng = random_stream(settings.seed, "past", result.origin, target, location)
            paths = reported_paths(known, target, periods, paths_of(prediction[:, periods], rng), rng)
            estimate = Prediction.from_samples(np.minimum(paths, archive.maxima.get(target, np.inf)))
            empty = np.isnan(prediction.median[:, :periods]) & ~np.isnan(estimate.median)
            overwrite(prediction[:, :periods], estimate, empty, rng)
            reports = np.nan_to_num(known.on(target, [location], dates), nan=np.inf)
            result.reports[place, row, :periods] = np.where(empty, reports, np.nan)[0]
