"""A hub as the setting of a run: its teams are models, its rounds origins, and its deadlines limit the data."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from wardcast.contracts.arrays import days
from wardcast.contracts.data_versions import Archive
from wardcast.contracts.errors import InputError
from wardcast.contracts.keys import splits_of
from wardcast.contracts.observations import Observations
from wardcast.engine.planning.model_graph import Given
from wardcast.hubverse.config.schedule import Call, Schedule
from wardcast.hubverse.config.tasks import Config, Target, round_of
from wardcast.hubverse.read.outcomes import Outcomes
from wardcast.hubverse.read.output import Wanted
from wardcast.hubverse.read.submissions import Collector, baseline_among
from wardcast.storage.result_file import decode

LONGEST_EXTENSION = days(6)
LATE = {
    False: "The data of {} came after their round's deadline, so that round does not use them.",
    True: "The data of {} came after their round's deadline. They are used, as the hub's baseline used them.",
}


class Hub(Mapping[str, Given]):
    """Its teams by name. Each is read when a run first asks for it.

    A round's origin is the date of its horizon 0, so that a run numbers the horizons as the hub does.
    """

    def __init__(self, folder: Path, data: Observations, archive: Archive) -> None:
        self.config, self._archive, self._final = Config.read(folder).split_by(splits_of(data)), archive, archive.final
        self.schedule, self._files = Schedule(self.config), self.config.output_files
        wanted = Wanted(archive.time, target=archive.targets.__contains__)
        self._collector = Collector(archive, wanted, Outcomes(self.schedule, data))
        self._late: dict[np.datetime64, tuple[str, bool]] = {}
        """By origin, a version that came after the deadline, and whether it is used all the same."""

    def __iter__(self) -> Iterator[str]:
        return iter(self._files)

    def __len__(self) -> int:
        return len(self._files)

    def __contains__(self, model: object) -> bool:
        return model in self._files

    def __getitem__(self, model: str) -> Given:
        if model not in self._collector.given:
            self._collector.given[model] = {}
            self._collector.read_files(self._files[model])
        return self._collector.given[model]

    def first_target(self) -> list[str]:
        """Its variables: one for each value of a further task id, such as an age group."""
        held = [
            target for target in self.config.targets if target.is_step_ahead and target.name in self._archive.targets
        ]
        keys = self.config.columns.keys
        return list(dict.fromkeys(t.name for t in held if all(t.ids[key] == held[0].ids[key] for key in keys)))

    def calls(self, targets: Sequence[str]) -> list[tuple[Call, Target]]:
        """The rounds that ask for one of these targets, each with the first of them. All rounds, if none does."""
        asked = [t for name in targets for t in self.config.targets if t.name == name] or self.config.targets
        first = {target.held: target for target in asked[::-1]}
        return [(call, first[call.held]) for call in self.schedule.calls if call.held in first]

    def origin(self, call: Call, target: Target) -> np.datetime64:
        return self._final.time.floor(call.date + days(self.schedule.timing(target).offset))

    def origin_of(self, day: np.datetime64, targets: Sequence[str]) -> np.datetime64:
        """A round's date stands for that round. Any other date stands for itself."""
        return next((self.origin(call, target) for call, target in self.calls(targets) if call.date == day), day)

    def first_step(self, call: Call, target: Target) -> int:
        """The first period after the origin that a round forecasts. Those before were over a period before its date."""
        origin, time = self.origin(call, target), self._final.time
        ahead = [step for step in self._steps(call, target) if time.shift(origin, step + 1) > call.date]
        closes = min(call.closes or call.date, time.shift(call.date, 1))
        return min(*ahead, 1, int(time.steps(origin, closes)) + 1)

    def _steps(self, call: Call, target: Target) -> list[int]:
        origin, time = self.origin(call, target), self._final.time
        dates = self.schedule.timing(target).dates(origin, np.array(self.schedule.horizons(target)), time)
        return time.steps(origin, dates).tolist()

    def _with_data(self, targets: Sequence[str]) -> list[tuple[Call, Target]]:
        """The rounds from the first version of the data, up to the next one that can be forecast."""
        calls = self.calls(targets)
        reported = self._archive.reported_dates(targets)
        versions = [self._archive.versions[name] for name in targets if name in self._archive.versions]
        first = [self._archive.as_of[(~np.isnan(held)).any(axis=(0, 1)).argmax()] for held in versions]
        start = max(reported[0], min(first, default=reported[0]))
        end = self._final.time.shift(reported[-1], 1)
        return [pair for pair in calls if start <= self._cutoff(*pair) and self.origin(*pair) <= end]

    def _latest_calls(self, targets: Sequence[str]) -> list[tuple[Call, Target]]:
        """Each of these targets with its latest round."""
        latest = {call.held: call for call, _ in self._with_data(targets) or self.calls(targets)}
        asked = [target for target in self.config.targets if target.name in targets]
        return [(latest[target.held], target) for target in asked if target.held in latest]

    def horizons(self, targets: Sequence[str]) -> range | None:
        """Those that are not in the past when a round closes."""
        calls = self._latest_calls(targets)
        steps = [step for pair in calls for step in self._steps(*pair)]
        if not steps:
            return None
        return range(min(self.first_step(*pair) for pair in calls), max(*steps, 0) + 1) or None

    def first_horizon(self, targets: Sequence[str]) -> int | None:
        """The earliest that the hub takes, which may be in the past."""
        return min((step for pair in self._latest_calls(targets) for step in self._steps(*pair)), default=None)

    def rounds(
        self, targets: Sequence[str], start: np.datetime64 | None, end: np.datetime64 | None
    ) -> tuple[np.datetime64, ...]:
        """The origins of those with submissions, or failing that of all, as far as there are data for them."""
        named = {round_of(path) for paths in self._files.values() for path in paths}
        calls = [
            pair
            for pair in self._with_data(targets)
            if (start or pair[0].date) <= pair[0].date <= (end or pair[0].date)
        ]
        calls = [pair for pair in calls if pair[0].id in named] or calls
        if not calls:
            span = (f" from {start}" if start is not None else "") + (f" to {end}" if end is not None else "")
            raise InputError(
                f"{self.config.folder} has no round{span} with data on {', '.join(targets)}. Move start or end."
            )
        return tuple(sorted({self.origin(*pair) for pair in calls}))

    def _cutoff(self, call: Call, target: Target) -> np.datetime64:
        """The deadline. One that lies beyond the first date to be forecast is there for late entries, and is cut."""
        first = self._final.time.shift(self.origin(call, target), self.first_step(call, target))
        return min(call.closes or call.date, max(call.date, first))

    def by_deadlines(self, archive: Archive, targets: Sequence[str]) -> Archive:
        """The archive with each version dated at the first origin whose round may use it."""
        if not len(archive.as_of) or not (calls := self.calls(targets)):
            return archive
        time = archive.time
        origins, cutoffs = np.array([(self.origin(*pair), self._cutoff(*pair)) for pair in calls]).T
        end = time.shift(time.ceil(max(origins.max(), archive.as_of[-1])), 59)
        grid = time.between(min(origins.min(), time.first), end)
        # Between rounds, an origin is treated as the next round is.
        order = np.argsort(origins, kind="stable")
        allowed = grid + (cutoffs - origins)[order][np.minimum(np.searchsorted(origins[order], grid), len(order) - 1)]
        own = archive.new_versions(archive.targets)  # An indicator's versions say nothing of the hub's deadlines.
        as_of = archive.as_of[own]
        for (call, target), origin, cutoff in zip(calls, origins, cutoffs, strict=True):
            known, later = np.searchsorted(as_of, [cutoff, cutoff + LONGEST_EXTENSION], side="right")
            none_in_time = call.opens is None or not known or as_of[known - 1] < call.opens
            used = later > known and none_in_time and self._baseline_saw(call, target, own[known])
            if used:
                allowed[grid == origin] = as_of[known]
            if used or (later > known and as_of[known] <= call.date):
                self._late[origin] = str(as_of[known]), bool(used)
        allowed = np.minimum.accumulate(allowed[::-1])[::-1]
        return replace(archive, as_of=grid[np.minimum(np.searchsorted(allowed, archive.as_of), len(grid) - 1)])

    def _baseline_saw(self, call: Call, target: Target, version: int) -> bool:
        """Hubs put off a deadline when the data are late. The baseline shows it: it repeats the newest values."""
        name, held = baseline_among(self._files), self._archive.versions.get(target.name)
        if name is None or held is None:
            return False
        reader = Collector(self._archive, self._collector.wanted, self._collector.hub)
        reader.read_files(path for path in self._files[name] if round_of(path) == call.id)
        votes = 0
        for part in reader.given.get(name, {}).get((target.name, self.origin(call, target)), ()):
            result = decode(part.encoded())
            for row, location in enumerate(result.locations if result.prediction else ()):
                with suppress(KeyError, IndexError):
                    assert result.prediction is not None
                    median, own = result.prediction.median[0, row, -1], held[self._final.row_of[location]]
                    new = own[:, version][~np.isnan(own[:, version])][-1]
                    old = own[:, version - 1][~np.isnan(own[:, version - 1])][-1:] if version else []
                    if new not in old:
                        votes += 1 if np.isclose(median, new, rtol=0.01) else -1
        return votes > 0

    def warnings(
        self, models: Sequence[str], targets: Collection[str], origins: Collection[np.datetime64]
    ) -> list[str]:
        teams, days_run = [name for name in models if name in self], set(origins)
        idle = [name for name in teams if not any(t in targets and day in days_run for t, day in self[name])]
        late = []
        for verdict, sentence in LATE.items():
            versions = [day for origin, (day, used) in self._late.items() if origin in days_run and used == verdict]
            if versions:
                late.append(sentence.format(", ".join(versions[:5]) + (", …" if len(versions) > 5 else "")))
        return [
            *late,
            *self._collector.remarks.lines(
                lambda whose: whose.target is None or (whose.target in targets and whose.origin in days_run)
            ),
            *([f"Not scored: {', '.join(idle)}, with no forecast of these targets in these rounds."] if idle else []),
        ]
