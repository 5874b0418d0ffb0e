"""From what a scenario changes to the model that forecasts it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wardcast.catalog.entries import Entry, Model
from wardcast.catalog.plugins import ASIDE, installed
from wardcast.contracts.errors import InputError, unknown
from wardcast.contracts.keys import Hierarchy
from wardcast.contracts.options import count
from wardcast.contracts.scenario import StayChange
from wardcast.contracts.snapshot import BEDS
from wardcast.study import checks
from wardcast.study.prepare import Setup
from wardcast.tables.names import matched

FLOW, WHOLE_STAY, ADMISSIONS = "flow", "hospital", "admissions"
KEYS = ("scale", "ramp", "stay", "start", "end", "options")


@dataclass(frozen=True)
class Scenario:
    title: str = ""
    scale: Mapping[str, tuple[float, int]] = field(default_factory=dict)
    """Each factor, with the periods over which it is reached."""
    stay: Mapping[str, StayChange] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    start: np.datetime64 | None = None
    end: np.datetime64 | None = None

    @classmethod
    def of(cls, title: str, given: Mapping[str, Any]) -> Scenario:
        for key in given.keys() - set(KEYS):
            raise unknown("change", key, KEYS, f"Scenario {title}")
        scale: dict[str, tuple[float, int]] = {}
        at_once = [(name, (factor, 0)) for name, factor in (given.get("scale") or {}).items()]
        for name, (factor, periods) in [*at_once, *(given.get("ramp") or {}).items()]:
            if name in scale or not 0 <= factor < np.inf:
                raise InputError(f"The factor for {name} is {factor}. Give one factor for it, of zero or more.")
            scale[name] = float(factor), count(periods, f"The length of the ramp for {name}", 0)
        stay = {name: StayChange.of(change, name) for name, change in (given.get("stay") or {}).items()}
        if not (scale or stay or given.get("options")):
            named = f"The scenario {title}".strip()
            raise InputError(f"{named} changes nothing. Give --scale, --ramp, --stay or --set.")
        start, end = (None if given.get(key) is None else checks.moment(given[key], key) for key in ("start", "end"))
        if start is not None and end is not None and end < start:
            raise InputError(f"The scenario ends on {end}, before it starts on {start}. Swap them.")
        return cls(title, scale, stay, given.get("options") or {}, start, end)


class Scenarios:
    """Of one model. One with drivers or stays of its own runs a scenario itself, and any other gets the flow model."""

    def __init__(self, setup: Setup, base: Entry, dates: np.ndarray) -> None:
        """`dates` are those of the steps."""
        self.setup, self.base, self.dates, self.time = setup, base, dates, setup.archive.time

    def add(self, name: str, scenario: Scenario) -> None:
        offered, base = self.setup.graph.registry, self.base
        if scenario.start is not None and scenario.start > self.time.last_day(self.dates[-1]):
            raise InputError(f"The scenario starts on {scenario.start}, after the forecast ends. Lengthen --horizon.")
        if scenario.end is not None and scenario.end < self.time.first_day(self.dates[0]):
            raise InputError(f"The scenario ends on {scenario.end}, before the forecast begins. Give --start too.")
        if scenario.options and self._span(scenario) != (0, None):
            raise InputError("A change of options holds for the whole forecast. Leave out --end, and a later --start.")
        is_own = bool(base.needs.drivers or base.needs.stays) or not (scenario.scale or scenario.stay)
        changed = name if is_own else f"{name}_options" if scenario.options else base.name
        if changed != base.name:
            offered.add(changed, Model(extends=base.name, options=dict(scenario.options)))
            offered.add(changed, replace(offered.entry(changed), stream=base.stream, hindsight=base.hindsight))
        if is_own:
            entry = self._own(offered.entry(name), scenario)
        else:
            flow = ASIDE + FLOW if ASIDE + FLOW in installed().methods else FLOW
            offered.add(name, Model(method=flow, members=[changed], options=self._flow(scenario)))
            entry = replace(offered.entry(name), stream=f"{base.stream} {FLOW}")
        told = "; ".join(self._told(scenario, entry if is_own else None))
        offered.add(name, replace(entry, description=f"{scenario.title} ({told})" if scenario.title else told))
        self.setup.models.append(name)

    def _span(self, scenario: Scenario) -> tuple[int, int | None]:
        """The first step that it changes, and the one after its last."""
        first = 0 if scenario.start is None else int((self.time.last_day(self.dates) < scenario.start).sum())
        stop = None if scenario.end is None else int((self.time.first_day(self.dates) <= scenario.end).sum())
        return first, None if stop == len(self.dates) else stop

    def _own(self, entry: Entry, scenario: Scenario) -> Entry:
        scaling = {}
        for driver, change in scenario.scale.items():
            if ":" in driver:
                raise InputError(f"{self.base.name} changes all series alike. For {driver}, leave out --model.")
            named = [key for key, held in entry.needs.drivers.items() if driver in (key, held.variable)]
            if not named:
                raise unknown("driver", driver, entry.needs.drivers, f"Model {self.base.name}")
            if named[0] in scaling:
                raise InputError(f"The factor for {driver} is {change[0]}. Give one factor for it, of zero or more.")
            scaling[named[0]] = change
        if scenario.stay and self._span(scenario) != (0, None):
            raise InputError(f"{self.base.name} changes a stay for the whole forecast. For a span, leave out --model.")
        return replace(
            entry, scaling=scaling, scaled_steps=self._span(scenario), stays=self._own_stays(entry, scenario)
        )

    def _own_stays(self, entry: Entry, scenario: Scenario) -> dict[str, StayChange]:
        """A word stands for every stay with that word in its name, and the whole stay for all."""
        stays, model = {}, self.base.name
        if scenario.stay and not entry.needs.stays:
            raise InputError(f"{model} has no stay that a scenario can change. Leave out --model.")
        for key, change in scenario.stay.items():
            wanted = key.removeprefix("stay_days_")
            named = [name for name in entry.needs.stays if wanted in (name, *name.split("_"))]
            if not named and wanted == WHOLE_STAY:
                if change.days:
                    raise InputError(
                        f"{model} has a stay for each stage. Change the whole stay by percent, as in -10%."
                    )
                named = list(entry.needs.stays)
            if not named:
                raise unknown("stay", key, entry.needs.stays, f"Model {model}")
            for name in named:
                if name in stays:
                    raise InputError(f"The stay {name} is changed twice. Keep one change.")
                stays[name] = change
        return stays

    def _flow(self, scenario: Scenario) -> dict[str, Any]:
        setup, archive = self.setup, self.setup.archive
        beds = [name for name in BEDS if name in archive.targets]
        scalable = list(dict.fromkeys([*([ADMISSIONS] if beds else []), *setup.targets]))
        scale = [
            self._change(key, "series to scale", scalable) | {"factor": factor, "ramp": periods}
            for key, (factor, periods) in scenario.scale.items()
        ]
        stay = [
            self._change(key, "stay", beds) | {"factor": change.factor, "days": change.days}
            for key, change in scenario.stay.items()
        ]
        moves_beds = bool(stay) or any(change["of"] == ADMISSIONS for change in scale)
        moves_beds = moves_beds and any(name in setup.targets for name in beds)
        if not (moves_beds or any(change["of"] in setup.targets for change in scale)):
            raise InputError(f"The scenario changes none of {', '.join(setup.targets)}. Name beds with --target.")
        has_admissions = {ADMISSIONS, "icu_admissions"} & set(archive.targets)
        if moves_beds and not (has_admissions or setup.study.mean_stay):
            raise InputError(
                "The data have beds but no admissions, so they do not show how long patients stay. Give the mean stay "
                "in days, as in --mean-stay 5.5, or add a column admissions."
            )
        ends = {"start": scenario.start, "end": scenario.end}
        days = {key: str(day)[:10] for key, day in ends.items() if day is not None}
        return {"scale": scale, "stay": stay, "mean_stay": setup.study.mean_stay, "staying": self._staying(), **days}

    def _staying(self) -> dict[str, tuple[float, ...]]:
        setup = self.setup
        if setup.stays is None or setup.study.mean_stay:
            return {}
        dates = setup.archive.reported_dates([WHOLE_STAY])
        known = dates[dates < self.dates[0]]
        ends = np.array([self.time.first_day(known[0]), self.time.last_day(known[-1])]) if len(known) else None
        return {} if ends is None else setup.stays.staying(setup.archive.final.keys, ends)

    def _change(self, key: str, kind: str, valid: Sequence[str]) -> dict[str, Any]:
        """`admissions:elective` is that of the series with this value of a split, or at this location."""
        name, _, label = (part.strip() for part in key.partition(":"))
        (of,) = checks.series(kind, [name.removeprefix("stay_days_")], valid, self.setup.data)
        if not label:
            return {"of": of}
        keys = self.setup.archive.final.keys
        labels = {each for key in keys for each in (key.name, key.location, *key.values)}
        try:
            label = matched("location or value of a split", label, sorted(labels))
        except InputError as error:
            raise InputError(f"{error} To divide the data by a column, add --split COLUMN.") from None
        rows = {row for row, key in enumerate(keys) if label in (key.name, key.location, *key.values)}
        totals = Hierarchy(keys).parts
        return {"of": of, "series": [keys[part].name for row in sorted(rows) for part in totals.get(row, [row])]}

    def _told(self, scenario: Scenario, own: Entry | None) -> Iterator[str]:
        for name, (factor, periods) in (own.scaling if own else scenario.scale).items():
            yield f"{_named(name)} × {factor:g}" + (f" over {periods} {self.time.unit}s" if periods else "")
        for name, change in (own.stays if own else scenario.stay).items():
            yield f"the stay {_named(name)} {change}".replace(f"stay {WHOLE_STAY}", "whole stay")
        yield from _spelled(scenario.options)
        first, stop = self._span(scenario)
        if first or stop is not None:
            start = self.time.first_day(self.dates[0]) if scenario.start is None else scenario.start
            yield f"from {_spoken(start)}" + ("" if scenario.end is None else f" to {_spoken(scenario.end)}")


def _named(key: str) -> str:
    name, _, label = key.partition(":")
    return f"{name} of {label}" if label else name


def _spoken(date: np.datetime64) -> str:
    day: Any = date.item()
    return f"{day.day} {day:%b %Y}"


def _spelled(options: Mapping[str, Any], within: str = "") -> Iterator[str]:
    for key, value in options.items():
        yield from _spelled(value, f"{within}{key}.") if isinstance(value, Mapping) else [f"{within}{key} = {value}"]
