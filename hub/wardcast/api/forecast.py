"""One origin: this week's forecast, a what-if beside it, and the fitted estimates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wardcast.api.load import DataLike
from wardcast.api.options import checks
from wardcast.api.options.capacity import Capacity, capacities
from wardcast.api.options.checks import Date, Files, Models, Names
from wardcast.api.options.foresight import NO_CODE, Holidays
from wardcast.api.options.prepare import Setup, log
from wardcast.api.options.run_options import RunOptions
from wardcast.api.options.study_file import accepts_study
from wardcast.api.run import Run
from wardcast.contracts.arrays import days
from wardcast.contracts.errors import InputError, unknown
from wardcast.engine.executors.choice import TIME_LIMIT
from wardcast.engine.planning.settings import Settings
from wardcast.registry import Model, ModelLike

STALE_DAYS = 7
SCENARIO = "_scenario"


@accepts_study
def forecast(
    data: DataLike,
    *,
    target: Names = None,
    models: Models = None,
    origin: Date | None = None,
    horizon: int | range | None = None,
    capacity: Capacity = None,
    risk: float = 0.1,
    recent: int = 4,
    locations: Names = None,
    holidays: Holidays = None,
    known: Names = None,
    samples: int = 1000,
    seed: int = 0,
    registry: Files = None,
    workers: int | None = None,
    scheduler: Any = None,
    time_limit: float = TIME_LIMIT,
    out: str | Path | None = None,
    report: bool = True,
    progress: bool = True,
) -> Run:
    """Forecast from the end of the data, or from `origin`. See `Run.outlook` and `Run.peaks` for the answers.

    `capacity` is `{"icu": 120}`, `{"icu": {"North": 80, "South": 40}}` or the path of a table with a row per location.
    `risk` is the accepted chance of running out of beds. The models and the baseline are also run from each of the
    `recent` weeks before, and `Run.leaderboard` shows how they did. `holidays` and `known` are as in `backtest`.
    """
    setup = Setup.of(RunOptions.among(locals()), "forecast")
    limits = _limits(setup, capacity, risk, add_targets=target is None)
    settings = setup.settings()
    day = setup.latest_origin(origin, settings)
    earlier = [day - days(7 * weeks) for weeks in range(checks.count(recent, "recent", 0, 520), 0, -1)]
    return setup.run(
        replace(settings, origins=(day,)),
        "forecast",
        warnings=_staleness(setup, settings, day, today=origin is None),
        check_origins=[when for when in earlier if when > setup.archive.final.dates[0]],
        limits=limits,
    )


@accepts_study
def what_if(
    data: DataLike,
    *,
    model: ModelLike,
    scale: Mapping[str, float] | None = None,
    ramp: Mapping[str, tuple[float, int]] | None = None,
    options: Mapping[str, Any] | None = None,
    target: Names = None,
    origin: Date | None = None,
    horizon: int | None = None,
    capacity: Capacity = None,
    risk: float = 0.1,
    locations: Names = None,
    holidays: Holidays = None,
    known: Names = None,
    samples: int = 1000,
    seed: int = 0,
    oracle: bool = False,
    registry: Files = None,
    workers: int | None = None,
    out: str | Path | None = None,
    report: bool = True,
    progress: bool = True,
) -> Run:
    """Forecast with a model and, on the same random numbers, with `<model>_scenario`.

    `scale={"admissions": 1.2}` multiplies a driver's future, `ramp={"admissions": (0.5, 14)}` reaches such a factor
    over 14 periods, and `options` changes the method's options.
    """
    setup = Setup.of(RunOptions.among(locals(), models=[model]), "forecast")
    offered, name = setup.graph.registry, _only_model(setup)
    base = offered.entry(name)
    if not (scale or ramp or options):
        raise InputError("The scenario changes nothing. Give --scale, --ramp or --set.")
    scaling = {}
    for driver, (factor, periods) in [*((d, (f, 0)) for d, f in (scale or {}).items()), *(ramp or {}).items()]:
        named = [key for key, held in base.needs.drivers.items() if driver in (key, held.variable)]
        if not named:
            raise unknown("driver", driver, base.needs.drivers, f"Model {name}")
        if named[0] in scaling or not 0 <= factor < np.inf:
            raise InputError(f"The factor for {driver} is {factor}. Give one factor for it, of zero or more.")
        scaling[named[0]] = float(factor), checks.count(periods, f"The length of the ramp for {driver}", 0)
    offered.add(name + SCENARIO, Model(extends=name, options=dict(options or {})))
    unit = "days" if setup.archive.final.period == 1 else "weeks"
    changes = [f"{key} × {factor:g}" + f" over {n} {unit}" * bool(n) for key, (factor, n) in scaling.items()]
    told = "; ".join([*changes, *(f"{key} = {value}" for key, value in (options or {}).items())])
    offered.add(
        name + SCENARIO, replace(offered.entry(name + SCENARIO), stream=base.stream, scaling=scaling, description=told)
    )
    setup.models.append(name + SCENARIO)
    limits = _limits(setup, capacity, risk, add_targets=target is None)
    settings = setup.settings()
    settings = replace(settings, origins=(setup.latest_origin(origin, settings),))
    warnings = _staleness(setup, settings, settings.origins[0], today=origin is None)
    return setup.run(settings, "what-if", warnings, limits=limits)


@accepts_study
def explain(
    data: DataLike,
    *,
    model: ModelLike,
    target: Names = None,
    locations: Names = None,
    holidays: Holidays = None,
    known: Names = None,
    origin: Date | None = None,
    since: Date | None = None,
    samples: int = 1000,
    seed: int = 0,
    registry: Files = None,
    workers: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """What a model estimates from the data up to `origin`, with 95% intervals.

    `attrs["notes"]` holds the method's remarks, and `attrs["failures"]` says why a location has no estimates.
    """
    setup = Setup.of(RunOptions.among(locals(), models=[model]), "forecast")
    name = _only_model(setup)
    if target is None:
        candidates = tuple(dict.fromkeys([*setup.targets, *setup.archive.targets]))
        candidates = tuple(name for name in candidates if name not in setup.archive.plans)
        suited = [t for t in candidates if not checks.unsuited(setup.graph, name, (t,))] or candidates
        joint = setup.graph.registry.entry(name).needs.joint
        setup.targets = tuple(t for t in suited if joint and t in setup.targets) or (suited[0],)
    settings = setup.settings()
    settings = replace(settings, origins=(setup.latest_origin(origin, settings),))
    run = setup.run(settings)
    table = run.estimates()[["location", "parameter", "estimate", "lower", "upper", "target"]]
    table = table.sort_values("location", kind="stable", ignore_index=True)
    table.attrs["notes"] = list(dict.fromkeys(_placed(row.location, row.note) for row in run.notes().itertuples()))
    table.attrs["notes"] += [line for line in run.warnings if line == NO_CODE or "stops short" in line]
    table.attrs["notes"] += [f"Warning: {line}" for line in setup.data.attrs["warnings"].splitlines()]
    table.attrs["known"] = run.known
    table.attrs["failures"] = list(
        dict.fromkeys(_placed(row.location, row.reason) for row in run.failures().itertuples())
    )
    for failure in table.attrs["failures"][:10]:
        log.warning("%s has no estimates. %s", name, failure)
    return table


def _placed(location: Any, text: Any) -> str:
    return f"{location}: {text}" if location else f"{text[0].upper()}{text[1:]}"


def _limits(setup: Setup, capacity: Capacity, risk: float, add_targets: bool) -> dict[str, Any]:
    limits = capacities(capacity, setup.archive)
    if (others := [name for name in limits if name not in setup.targets]) and not add_targets:
        raise InputError(f"There is a capacity for {others[0]}, which is not a target. Add it to the targets.")
    setup.targets = checks.targets([*setup.targets, *others], setup.archive, setup.data)
    return {"capacity": limits, "risk": checks.risk(risk)}


def _staleness(setup: Setup, settings: Settings, origin: np.datetime64, today: bool) -> list[str]:
    known = settings.snapshot(setup.archive, origin, settings.locations)
    reported = [~np.isnan(known.values[target]) for target in setup.targets if target in known.values]
    if not reported:
        return []
    last = np.where(np.any(reported, axis=0), known.dates, known.dates[0]).max(axis=1)
    now, limit = np.datetime64("today") if today else origin, days(STALE_DAYS + known.period - 1)
    warnings = []
    if now - last.max() > limit:
        age = f"{(now - last.max()).astype(int):,} days {'ago' if today else 'before the origin'}"
        warnings.append(f"The data are stale: they end on {last.max()}, {age}.")
    if behind := [name for name, day in zip(known.locations, last, strict=True) if last.max() - day > limit]:
        listed = ", ".join(behind[:5]) + f" and {len(behind) - 5} more" * (len(behind) > 5)
        warnings.append(f"The data are stale for {listed}: nothing was reported in the week before {last.max()}.")
    return warnings


def _only_model(setup: Setup) -> str:
    if len(setup.models) > 1:
        raise InputError(f"This takes one model, not a group. Name one of {', '.join(setup.models)}.")
    return setup.models[0]
