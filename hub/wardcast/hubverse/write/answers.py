"""What a run says to each target of a hub's round, by the hub's own horizons."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from wardcast.contracts.arrays import Dates, Floats, days
from wardcast.contracts.errors import InputError, unknown
from wardcast.contracts.forecast import Prediction
from wardcast.contracts.request import random_stream
from wardcast.engine.tasks.course import Course, with_past
from wardcast.hubverse.config import derived
from wardcast.hubverse.config.bins import are_counts
from wardcast.hubverse.config.schedule import Call
from wardcast.hubverse.config.task_ids import series_for
from wardcast.hubverse.config.tasks import Target, split_label
from wardcast.hubverse.read.hub import Hub
from wardcast.hubverse.read.targets import known_populations
from wardcast.storage.reader import StoredRun
from wardcast.storage.result import gather, levels_of

PAST_DAYS = 400


class Answer(NamedTuple):
    """To one target. Arrays are over (location, horizon); a target without horizons has one, whose labels are empty."""

    horizons: list[str]
    dates: list[str]
    made: Prediction | None = None
    paths: Floats | None = None
    """Each path's value, or its place among the ids of a pmf."""
    counts: bool = False
    """The series is one of whole numbers."""

    def among(self, rows: list[int]) -> Answer:
        return self._replace(made=self.made and self.made[rows], paths=None if self.paths is None else self.paths[rows])


class Answers:
    def __init__(self, run: StoredRun, model: str, hub: Hub, round_id: str | None) -> None:
        self.run, self.model, self.hub, self.schedule = run, model, hub, hub.schedule
        self.origin = run.manifest.origins[-1]
        self.series = [name for name in run.manifest.targets if run.find(model, name, self.origin)]
        self.asked = [target.name for target in hub.config.targets if series_for(target.name, self.series)]
        if not self.asked:
            asked = ", ".join(dict.fromkeys(target.name for target in hub.config.targets))
            raise InputError(
                f"The hub asks for none of this run's forecasts of {', '.join(self.series)}. It takes {asked}."
            )
        self.ahead = self._dates_ahead()
        self.call, self.left_out = self._call(round_id), list[str]()
        self.course = cache(self._course)

    def _dates_ahead(self) -> Dates:
        """The run's target dates that had not been reported at its origin."""
        known, dates = self.run.known_last, self.run.target_dates(self.origin)
        reports = [known.on(name, self.run.locations, dates) for name in self.series]
        return dates[np.isnan(reports).all(axis=(0, 1))]

    def _call(self, round_id: str | None) -> Call:
        """The round with the run's origin, or else with its first target date, or else in its week."""
        hub, calls = self.hub, self.hub.calls(self.asked)
        origin, time = np.datetime64(self.origin), self.run.time
        if round_id is not None and not (calls := [pair for pair in calls if pair[0].id == round_id]):
            raise unknown("round", round_id, [call.id for call, _ in hub.calls(self.asked)])
        first = self.ahead[0] if len(self.ahead) else None
        found = [call for call, target in calls if hub.origin(call, target) == origin]
        found += [c for c, target in calls if time.shift(hub.origin(c, target), hub.first_step(c, target)) == first]
        found += [call for call, _ in calls if origin <= call.date < time.shift(origin, 1) or round_id is not None]
        if not found:
            nearest = min((call for call, _ in calls), key=lambda call: abs(call.date - origin))
            raise InputError(
                f"{hub.config.folder} has no round for a forecast from {origin}. The nearest is {nearest.id}: "
                f"forecast on the hub with --origin {nearest.date}."
            )
        return found[0]

    def _course(self, series: str) -> Course | None:
        run, archive = self.run, self.run.archive
        origin = np.datetime64(self.origin)
        results = [run.result(record, True).without_reports() for record in run.find(self.model, series, self.origin)]
        levels = levels_of(results)
        horizons = np.arange(run.first_step, max(run.horizons[-1], run.first_step) + 1)
        forecast = gather(results, series, run.locations, horizons, levels)
        if forecast is None:
            return None
        dates, published = run.time.shift(origin, horizons), origin
        if dates[0] > archive.reported_dates([series])[-1]:
            published = max([origin, *archive.as_of])
        else:
            archive = self.hub.by_deadlines(archive, self.asked)
        known = archive.snapshot(published, dates[0] - days(PAST_DAYS), dates[0] - days(1), run.locations)
        past = run.time.steps(origin, known.dates)
        nowcast = gather(results, series, run.locations, past, levels) if len(past) else None
        return with_past(forecast, dates, nowcast, known, series, random_stream(run.manifest.seed, "past", series))

    def rows(self, target: Target) -> list[int]:
        """Those of the run's series that have the target's value of each split."""
        labels = [split_label(target.ids.get(name, "")) for name in self.hub.config.splits]
        return np.flatnonzero((self.run.keys[list(self.hub.config.splits)] == labels).all(axis=1)).tolist()

    def locations(self, target: Target) -> np.ndarray:
        return self.run.keys["location"].to_numpy()[self.rows(target)]

    def to(self, target: Target) -> Answer | None:
        answer, rows = self._at_every_series(target), self.rows(target)
        return answer.among(rows) if answer and rows else None

    def _at_every_series(self, target: Target) -> Answer | None:
        own = series_for(target.name, self.series)
        source = None if own else derived.derivation(target, self.schedule, self.series)
        series = source.series if source else own
        if not series or (course := self.course(series)) is None:
            return None
        if source and source.kind != derived.CHANGE:
            return self._peak(target, source.kind, course)
        horizons, dates = self._dates(target, course)
        at = np.searchsorted(course.dates, dates)
        answer = Answer(horizons, list(map(str, dates)), course.made[:, at], course.paths[:, at])
        if own:
            observed = self.run.known_last.values.get(own, np.zeros(0))
            return answer._replace(counts=are_counts(observed))
        people = known_populations(self.hub.config, self.run.archive.final)
        size = np.array([[people.get(name, np.nan)] for name in self.run.locations])
        before = course.paths[:, course.dates == self.call.date - days(7)]
        if np.isnan(size).all() or not before.size or not horizons:
            self.left_out.append(f"{target.name} is left out: it needs populations, and the week before the round.")
            return None
        change = course.paths[:, at] - before
        places = [derived.rate_change(change[:, i], size, int(h), self.call.date) for i, h in enumerate(horizons)]
        return answer._replace(made=None, paths=np.stack(places, axis=1))

    def _dates(self, target: Target, course: Course) -> tuple[list[str], np.ndarray]:
        """The horizons that the run answers, and their dates. What the hub regards as ahead needs a forecast."""
        hub, timing, time = self.hub, self.schedule.timing(target), self.run.time
        if not timing.certain:
            raise InputError(
                f"{hub.config.folder} does not say on which date each horizon of {target.name} falls. Put any team's "
                "submission in its folder of model output, and export again."
            )
        origin, horizons = hub.origin(self.call, target), self.schedule.horizons(target)
        dates = timing.dates(origin, np.array(horizons), time) if horizons else self.ahead
        past = dates < time.shift(origin, hub.first_step(self.call, target))
        answered = np.isin(dates, self.ahead) | (past & np.isin(dates, course.dates))
        lacking = [str(h) for h, held in zip(horizons, answered, strict=False) if not held]
        if lacking:
            self.left_out.append(
                f"Round {self.call.id} also takes horizon {', '.join(lacking)} of {target.name}, which this run "
                "did not forecast. --round chooses another round."
            )
        listed = target.task.allowed.get(hub.config.columns.date or "", [""])
        answered &= np.isin(dates.astype(str), listed) | (listed == [""])
        labels = np.array(list(map(str, horizons)) or [""] * len(dates))
        return labels[answered].tolist(), dates[answered]

    def _peak(self, target: Target, kind: str, course: Course) -> Answer | None:
        first, last = derived.season(target, self.schedule, self.call.date)
        time, weeks = self.run.time, derived.listed_weeks(target)
        inside = (course.dates >= first) & (course.dates <= last)
        if time.shift(course.dates[-1], 1) <= last:
            steps = time.steps(np.datetime64(self.origin), last)
            self.left_out.append(
                f"{target.name} is left out: the season lasts until {last}, which needs --horizon {steps}."
            )
        elif course.made.samples is None:
            self.left_out.append(f"{target.name} is left out: it needs paths, and this forecast has only quantiles.")
        elif not inside.any() or (weeks and not np.isin(course.dates[inside].astype(str), weeks).any()):
            self.left_out.append(f"{target.name} is left out: tasks.json lists the weeks of another season.")
        else:
            inside &= np.isin(course.dates.astype(str), weeks) | (not weeks)
            size, place = derived.peak(course.paths[:, inside])
            size, place = size[:, np.newaxis], place[:, np.newaxis]
            if kind == derived.SIZE:
                return Answer([""], [""], Prediction.from_samples(size), size)
            places = pd.Index(weeks).get_indexer(course.dates[inside].astype(str))[place]
            return Answer([""], [""], None, np.where(np.isnan(size), np.nan, places))
        return None
