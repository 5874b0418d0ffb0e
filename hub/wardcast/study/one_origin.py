"""What a forecast and a what-if share: their capacities, and the warning that their data are old."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from wardcast.contracts.arrays import days
from wardcast.contracts.errors import InputError
from wardcast.contracts.keys import Hierarchy
from wardcast.contracts.phrases import listed
from wardcast.contracts.snapshot import Snapshot
from wardcast.engine.planning.settings import Settings
from wardcast.outlook.full_units import full_unit_warnings
from wardcast.outlook.late_reports import falling_ends
from wardcast.outlook.spans import check_span
from wardcast.series import carry_forward
from wardcast.study import checks
from wardcast.study.capacity import Schedules, capacities, over
from wardcast.study.options import Study
from wardcast.study.prepare import Setup

STALE_DAYS = 7


def with_one_model(study: Study) -> Study:
    if study.model is None:
        raise InputError("No model is given. Name one with --model; `wardcast models` lists them.")
    return study.changed(models=[study.model])


def with_capacity(setup: Setup) -> Schedules:
    """A series with a capacity becomes a target too, unless the user has named the targets."""
    schedules = capacities(setup.study.capacity, setup.archive, setup.data, setup.targets, setup.study.date_order)
    others = [name for name in schedules if name not in setup.targets]
    if others and setup.study.target is not None:
        raise InputError(f"There is a capacity for {others[0]}, which is not a target. Add it to the targets.")
    setup.targets = checks.targets([*setup.targets, *others], setup.archive, setup.data, setup.targets)
    return schedules


def limits_of(setup: Setup, schedules: Schedules, settings: Settings) -> dict[str, Any]:
    """The manifest's fields on planning."""
    study, time = setup.study, setup.archive.time
    if study.sum_by:
        check_span(study.sum_by, time)
    if study.alert is not None and not schedules:
        raise InputError("An alert is about the chance of passing a capacity, and none is given. Add --capacity.")
    choices = {name: getattr(study, name) for name in ("risk", "occupancy", "sum_by", "alert")}
    return over(schedules, time.shift(settings.origins[-1], settings.steps())) | choices


def history_warnings(setup: Setup, settings: Settings, origin: np.datetime64) -> list[str]:
    today = setup.study.origin is None
    known = settings.snapshot(setup.archive, origin, settings.locations)
    unversioned = [name for name in setup.targets if name not in setup.archive.revised]
    late = falling_ends(known, unversioned)
    full = full_unit_warnings(known, setup.targets)
    return [*_staleness(known, setup.targets, origin, today), *full, *late, *_meant_for_the_whole(setup, known)]


def _meant_for_the_whole(setup: Setup, known: Snapshot) -> Iterator[str]:
    """One number is the capacity of each part of split data, even if it is about as large as their total."""
    given, tree = setup.study.capacity, Hierarchy(known.keys)
    for target, beds in given.items() if isinstance(given, Mapping) and tree.splits else ():
        if isinstance(beds, Real) and target in known.values:
            latest = np.nan_to_num(carry_forward(known.values[target])[:, -1])
            for total in [row for row, parts in tree.parts.items() if len(parts) > 1 and latest[row] < beds][:1]:
                yield (
                    f"The capacity of {beds:g} applies to each part, so a total has several times that. If it is for "
                    f"the whole, name the location: --capacity {target}:{known.keys[total].location}={beds:g}."
                )


def _staleness(known: Snapshot, targets: Sequence[str], origin: np.datetime64, today: bool) -> list[str]:
    reported = [~np.isnan(known.values[target]) for target in targets if target in known.values]
    if not reported:
        return []
    last = np.where(np.any(reported, axis=0), known.dates, known.dates[0]).max(axis=1)
    time, last = known.time, known.time.last_day(last)
    now = np.datetime64("today") if today else time.last_day(origin)
    limit = days(STALE_DAYS + time.days_in(1) - 1)
    warnings = []
    if now - last.max() > limit:
        age = f"{(now - last.max()).astype(int):,} days {'ago' if today else 'before the origin'}"
        warnings.append(f"The data are stale: they end on {last.max()}, {age}.")
    behind = [name for name, day in zip(known.locations, last, strict=True) if last.max() - day > limit]
    if behind:
        places = listed(behind, 5)
        span = "month" if time.days > 7 else "week"
        warnings.append(f"The data are stale for {places}: nothing was reported in the {span} before {last.max()}.")
    return warnings
