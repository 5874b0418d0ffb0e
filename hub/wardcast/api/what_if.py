"""Scenarios beside the status quo."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wardcast.api.run import Run
from wardcast.api.running import log, run_of
from wardcast.contracts.errors import InputError
from wardcast.contracts.time_axis import TimeAxis
from wardcast.study.changes import check_used, set_options, split_options
from wardcast.study.one_origin import history_warnings, limits_of, with_capacity
from wardcast.study.options import Study, WhatIf
from wardcast.study.prepare import Setup
from wardcast.study.scenarios import KEYS, Scenario, Scenarios
from wardcast.study.signatures import takes
from wardcast.study.study_file import study_of
from wardcast.study.suitability import misfits

SCENARIO = "_scenario"
MOST_SCENARIOS = 6


@takes(WhatIf, study_of)
def what_if(study: Study) -> Run:
    """Forecast the status quo, with `auto` unless you name a `model`, and beside it `<model>_scenario`.

    `scale={"admissions": 1.2}` multiplies the admissions, or with `"admissions:elective"` those of one value of a
    split. `ramp={"admissions": (0.5, 14)}` reaches such a factor over 14 periods. `stay={"hospital": "-10%"}` or
    `{"icu": -2}` changes a length of stay. `options` change the scenario's method; those under a model's name change
    that model in the status quo too. `start` and `end` are the scenario's first and last day.

    `scenarios={"Flu": {"scale": {"admissions": 1.2}}, ...}` sets several side by side. See `Run.effects`.
    """
    setup = Setup.of(study.changed(options=None, models=None if study.model is None else [study.model]), "forecast")
    offered, name = setup.graph.registry, setup.only_model()
    changes, shared = split_options(study.options, offered, [name])
    check_used(setup.graph, [name], setup.targets, set_options(shared, offered, [name]))
    scenarios = _scenarios(study.changed(options=changes))
    schedules = with_capacity(setup)
    settings, time = setup.settings(), setup.archive.time
    latest = setup.latest_origin(study.origin, settings)
    doubts = misfits(name, offered, settings.snapshot(setup.archive, latest), setup.targets[0])
    for doubt in doubts if study.progress else ():
        log.warning("%s", doubt)
    warnings = [*doubts, *history_warnings(setup, settings, latest)]

    first_step = time.shift(latest, settings.horizons[0])
    back = max(_periods_back(scenario.start, first_step, time) for scenario in scenarios)
    base = replace(offered.entry(name), hindsight=back)
    if back:
        scenarios = [replace(each, start=first_step) if each.start is None else each for each in scenarios]
        if not base.needs.hindsight:
            warnings.append(
                f"{name} cannot be fitted past the start of a scenario, so it is fitted to the data before it."
            )
    horizons = range(settings.horizons.start, settings.horizons.stop + back)
    settings = replace(settings, origins=(time.shift(latest, -back),), horizons=horizons)
    adding = Scenarios(setup, base, time.shift(settings.origins[0], settings.steps()))
    for number, scenario in enumerate(scenarios, 1):
        adding.add(f"{name}{SCENARIO}{f'_{number}' if len(scenarios) > 1 else ''}", scenario)
    limits = limits_of(setup, schedules, settings)
    limits["scenarios"] = {model: each.title for model, each in zip(setup.models[1:], scenarios, strict=True)}
    if back:
        offered.add(name, base)
        limits["fitted_until"] = str(latest)
    return run_of(study, setup.spec(settings, "what-if", warnings, limits=limits))


def _scenarios(study: Study) -> list[Scenario]:
    """The changes that are given outside any named scenario are one of their own. Their dates serve for all."""
    own = {key: getattr(study, key) for key in KEYS}
    dates = {key: own[key] for key in ("start", "end")}
    named = [Scenario.of(str(title), dates | dict(given)) for title, given in (study.scenarios or {}).items()]
    if len(named) > MOST_SCENARIOS:
        raise InputError(f"There are {len(named)} scenarios, and the limit is {MOST_SCENARIOS}. Run the others apart.")
    has_own = any(own[key] for key in own.keys() - dates.keys())
    return [Scenario.of("", own), *named] if has_own or not named else named


def _periods_back(start: np.datetime64 | None, first_step: np.datetime64, time: TimeAxis) -> int:
    if start is None or start >= time.first_day(first_step):
        return 0
    day = time.ceil(time.cast(start))
    earliest = max(time.shift(time.first, 1), time.shift(first_step, -time.longest_horizon))
    if day < earliest:
        raise InputError(f"The scenario cannot start on {day}. Give a date from {earliest} on.")
    return int(time.steps(day, first_step))
