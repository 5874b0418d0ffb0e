"""Doing one job: call the method, check what it returns, and record what went wrong."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from wardcast.contracts.arrays import Floats
from wardcast.contracts.copies import fresh
from wardcast.contracts.errors import InputError, InvalidForecast, Skip
from wardcast.contracts.forecast import LEVELS, Forecast, Prediction, interpolate_levels
from wardcast.contracts.method import Method
from wardcast.contracts.notes import Note
from wardcast.contracts.phrases import with_written_dates
from wardcast.contracts.request import Request, random_stream
from wardcast.engine.executors.heartbeat import ALL, IDLE
from wardcast.engine.tasks.diagnosis import described_error, recorded_warnings
from wardcast.engine.tasks.fits import POOLED, Fits, pickled
from wardcast.engine.tasks.job import Context, Job
from wardcast.engine.tasks.late_reports import as_nowcast
from wardcast.engine.tasks.past import stored_horizons, with_past_horizons
from wardcast.engine.tasks.requests import Requests
from wardcast.storage.result import Failure, Result
from wardcast.storage.result_file import Encoded, encode

Made = TypeVar("Made")
Cells = list[tuple[str, str]]
"""Targets with their locations."""


def do_job(
    context: Context,
    job: Job,
    progress: Callable[[str], None] = lambda text: None,
    beat: Callable[[int], None] = lambda row: None,
) -> Encoded:
    """`beat` hears of each call of the method: see `Heartbeat`."""
    if job.fits:
        return _fits(context, job, progress, beat).encoded()
    return encode(with_past_horizons(partial(_result, progress=progress, beat=beat), context, job))


def _fits(context: Context, job: Job, progress: Callable[[str], None], beat: Callable[[int], None]) -> Fits:
    requests = Requests(context, job, progress)
    result, states = _blank_result(requests), {}
    for locations, cells in _calls(requests, result, beat):
        state = _attempt(_state, requests, locations, cells, result)
        if state is not None:
            states[POOLED if requests.needs.pooled else locations[0]] = state
    return Fits(job.origin, states, result.failures, result.warnings, result.transient)


def _result(context: Context, job: Job, progress: Callable[[str], None], beat: Callable[[int], None]) -> Result:
    requests = Requests(context, job, progress)
    result = _blank_result(requests)
    made: dict[tuple[str, str], tuple[Floats, Floats | None]] = {}
    for locations, cells in _calls(requests, result, beat):
        forecast = _attempt(_forecast, requests, locations, cells, result)
        if forecast is not None:
            _accept(forecast, cells, result, made)
    if made:
        result.prediction, result.from_samples = _stacked(made, result, context, job.keep_samples)
        if requests.needs.nowcasts:
            as_nowcast(result, requests.horizons, requests.snapshot)
    return result


def _blank_result(requests: Requests) -> Result:
    job, fits = requests.job, requests.fits
    horizons = stored_horizons(requests.context, job.node)
    if requests.needs.nowcasts:
        horizons = np.union1d(horizons, requests.horizons)
    result = Result(job.origin, job.node.targets, job.locations, horizons)
    result.transient = bool(job.lost) or any(r.transient for parts in requests.upstream.values() for r in parts)
    if fits is not None:
        result.transient |= fits.transient
        result.warnings += fits.warnings if fits.origin == job.origin else []
    return result


def _calls(requests: Requests, result: Result, beat: Callable[[int], None]) -> Iterator[tuple[list[str], Cells]]:
    """The locations and cells of each call to make. Those that cannot be tried go among the result's failures."""
    job, wanted = requests.job, dict[str, list[str]]()
    for location in job.locations:
        for target in job.node.targets:
            if location in job.lost:
                result.failures.append(Failure(target, location, *job.lost[location]))
            elif reason := requests.obstacle(target, location):
                result.failures.append(Failure(target, location, "skipped", reason))
            elif requests.fits and (unfitted := requests.fits.obstacle(location, job.origin)):
                result.failures.append(Failure(target, location, *unfitted))
            else:
                wanted.setdefault(location, []).append(target)
    calls = [requests.started()] if requests.needs.pooled and wanted else [[location] for location in wanted]
    for locations in calls:
        beat(ALL if requests.needs.pooled else job.locations.index(locations[0]))
        yield locations, [(target, location) for location in locations for target in wanted.get(location, ())]
    beat(IDLE)


def _attempt(
    call: Callable[[Method, Request], Made], requests: Requests, locations: Sequence[str], cells: Cells, result: Result
) -> Made | None:
    targets = tuple(target for target in result.targets if any(cell[0] == target for cell in cells))
    method, raised = requests.entry.method, list[str]()
    listening: AbstractContextManager = recorded_warnings(method, raised)
    if requests.entry.built_in:  # These check their own results, and an analyst cannot act on numpy's remarks.
        listening = warnings.catch_warnings(action="ignore")
    try:
        request = requests.build(locations, targets)
        with listening:
            return call(fresh(method), request)
    except Skip as skip:
        kind, reason = "skipped", str(skip)
    except (InvalidForecast, InputError) as error:
        kind, reason = "invalid" if isinstance(error, InvalidForecast) else "error", str(error)
    except (TimeoutError, ChildProcessError) as error:
        kind, reason = "timeout" if isinstance(error, TimeoutError) else "error", str(error) or type(error).__name__
        result.transient = True
    except (Exception, SystemExit) as error:
        kind, reason = "error", described_error(error, method)
        result.transient |= isinstance(error, MemoryError | OSError | ImportError)
    finally:
        result.warnings += [("" if requests.needs.pooled else locations[0], text) for text in raised]
    result.failures += [Failure(target, location, kind, reason) for target, location in cells]
    return None


def _state(method: Method, request: Request) -> bytes:
    return pickled(method.fit_state(request))


def _forecast(method: Method, request: Request) -> Forecast:
    returned = method.forecast(request)
    forecast = returned if isinstance(returned, Forecast) else request.paths(returned)
    if forecast.locations != request.locations or not np.array_equal(forecast.horizons, request.horizons):
        raise InvalidForecast("the forecast was not made for this request; return request.paths(...)")
    for name, estimate in forecast.estimates.items():
        for part in (estimate.estimate, estimate.lower, estimate.upper):
            if np.asarray(part).dtype.kind not in "fiub" or np.shape(part) not in ((), (len(request.locations),)):
                raise InvalidForecast(f"the estimate {name} must be a number, or one number per location")
        bases = [estimate.basis] if isinstance(estimate.basis, str) else list(estimate.basis)
        if not set(bases) <= {"data", "prior", "default"} or len(bases) not in (1, len(request.locations)):
            raise InvalidForecast(f"the basis of the estimate {name} must be data, prior or default")
    return forecast


def _accept(
    forecast: Forecast,
    cells: Cells,
    result: Result,
    made: dict[tuple[str, str], tuple[Floats, Floats | None]],
) -> None:
    row_of = {location: row for row, location in enumerate(forecast.locations)}
    steps = len(result.horizons)
    forecast = replace(forecast, values={target: values[:, -steps:] for target, values in forecast.values.items()})
    for target, location in cells:
        # A joint method leaves one target out for one location by giving NaN there, and numbers for another target.
        blank = {name: np.isnan(values[row_of[location], 0, 0]) for name, values in forecast.values.items()}
        left_out = blank.get(target, True) and not all(blank.values())
        if location in forecast.skipped or left_out or target not in blank:
            reason = forecast.skipped.get(location, f"the method gave no forecast of {target}")
            result.failures.append(Failure(target, location, "skipped", reason))
        elif fault := forecast.fault(target, row_of[location]):
            result.failures.append(Failure(target, location, "invalid", fault))
        else:
            made[target, location] = forecast.values[target][row_of[location]], forecast.levels
    given = [location for location in dict.fromkeys(cell[1] for cell in cells) if location not in forecast.skipped]
    for name, estimate in forecast.estimates.items():
        parts = np.empty((3, len(row_of)))
        parts[0], parts[1], parts[2] = estimate.estimate, estimate.lower, estimate.upper
        held = [location for location in given if len(row_of) == 1 or not np.isnan(parts[:, row_of[location]]).all()]
        bases = [
            ([basis] if basis != "data" else []) for basis in np.broadcast_to(estimate.basis, len(row_of)).tolist()
        ]
        result.estimates += [(at, name, *parts[:, row_of[at]].tolist(), *bases[row_of[at]]) for at in held]
    for name, table in forecast.tables.items():
        rows = with_written_dates(table)[table["location"].isin(given).to_numpy()]
        spelled = json.loads(rows.to_json(orient="split", index=False, double_precision=15, default_handler=str))
        columns = {column: [row[at] for row in spelled["data"]] for at, column in enumerate(spelled["columns"])}
        result.tables.setdefault(name, []).append(columns)
    result.notes += [(forecast.locations[0] if len(row_of) == 1 else "", Note.of(note)) for note in forecast.notes]


def _stacked(
    made: dict[tuple[str, str], tuple[Floats, Floats | None]], result: Result, context: Context, keep_samples: bool
) -> tuple[Prediction, bool]:
    """One prediction for the block, and whether it was made as paths. Quantiles among paths become paths too."""
    kinds = [levels for _, levels in made.values()]
    first, count = kinds[0], context.settings.samples
    if first is None or any(levels is None for levels in kinds):
        shared = None
    else:
        shared = (
            first if all(levels is first or np.array_equal(first, np.asarray(levels)) for levels in kinds) else LEVELS
        )
    shape = len(result.targets), len(result.locations), len(result.horizons)
    block = np.full((*shape, count if shared is None else len(shared)), np.nan, np.float32 if shared is None else float)
    row_of = {location: row for row, location in enumerate(result.locations)}
    for (target, location), (values, levels) in made.items():
        if levels is not None:
            values = np.maximum.accumulate(values, axis=-1)
            if shared is None:
                rng = random_stream(context.settings.seed, result.origin, location)
                values = Prediction.from_quantiles(values, levels).paths(count, rng)
            elif levels is not shared:
                values = interpolate_levels(values, levels, shared)
        block[result.targets.index(target), row_of[location], -len(values) :] = values
    for place, target in enumerate(result.targets):
        maximum = context.archive.maxima.get(target, np.inf)
        if (block[place] > maximum).any():
            np.minimum(block[place], maximum, out=block[place])
            result.notes.append(("", Note(f"The forecast of {target} is capped at {maximum:g}, its stated maximum.")))
    if shared is not None:
        return Prediction.from_quantiles(block, shared), False
    summary = Prediction.from_samples(block)
    quantiles = summary.quantiles.astype(np.float32)
    median = quantiles[..., len(LEVELS) // 2]
    return Prediction(LEVELS, quantiles, median, summary.mean, block if keep_samples else None), True
