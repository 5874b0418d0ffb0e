"""Building the requests of a job from its snapshot and from the forecasts upstream."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wardcast.contracts.arrays import Dates, Floats, Integers, days
from wardcast.contracts.errors import Skip
from wardcast.contracts.forecast import LEVELS, Prediction, TrackRecord
from wardcast.contracts.gaps import interpolate_gaps
from wardcast.contracts.phrases import counted
from wardcast.contracts.request import Inputs, Request, random_stream
from wardcast.contracts.revisions import Revisions
from wardcast.contracts.snapshot import Snapshot
from wardcast.engine.planning.model_graph import Feed
from wardcast.engine.tasks.fits import Fits
from wardcast.engine.tasks.job import FUTURE, NOWCAST, STATE, Context, Job, Slot, driver_places, oracle_future, slots
from wardcast.engine.tasks.late_reports import completed
from wardcast.engine.tasks.supplied import Supplied
from wardcast.storage.result import Result, gather
from wardcast.storage.result_file import Encoded, decode, decode_forecast

if TYPE_CHECKING:
    import pandas as pd

MAX_SILENCE_DAYS = 120


class Requests:
    """The requests of one job: one per location, or one for all if the method is pooled."""

    def __init__(self, context: Context, job: Job, progress: Callable[[str], None] = lambda text: None) -> None:
        self.context, self.job, self.progress = context, job, progress
        self.entry, self.links = context.entries[job.node.model], context.links[job.node]
        self.needs, self.time = self.entry.needs, context.archive.time
        self.horizons = context.settings.steps(job.node.reach)
        whole = job.node.parent or self.needs.reads_parents
        known = context.settings.snapshot(context.archive, job.origin, None if whole else job.locations)
        known = completed(known, job)
        self.snapshot = known.of_parents if job.node.parent else known
        self.revisions = None
        if self.needs.nowcasts:
            everywhere = context.settings.snapshot(context.archive, job.origin)
            self.revisions = Revisions(context.archive, everywhere, job.origin, job.node.targets[0])
            self.horizons = np.arange(-max(self.revisions.depth, 1), 0) + context.settings.first_step
        self.latest, self._later = self.time.shift(job.origin, self.entry.hindsight), self.snapshot
        if self.entry.hindsight:
            self._later = context.settings.snapshot(context.archive, self.latest, None if whole else job.locations)
        self.fits = next((Fits.decoded(parts[0]) for slot, parts in job.inputs.items() if slot.name == STATE), None)
        self.upstream = {
            slot: [_decoded(part, slot) for part in parts]
            for slot, parts in job.inputs.items()
            if slot.name not in (STATE, NOWCAST)
        }
        every, held = slots(self.entry, self.links, job.origin, self.time), {slot[:2] for slot in job.inputs}
        self.slots = [slot for slot, _ in every if slot.target is None or slot[:2] in held]
        self._row_of = {location: row for row, location in enumerate(job.locations)}
        self._gathered: dict[Slot, Prediction | None] = {}
        self._records: dict[tuple[str, str | None], TrackRecord] = {}
        self._unsupplied: dict[tuple[str, str], str] = {}

    def obstacle(self, target: str, location: str) -> str | None:
        """Why this location's history does not suit the method, if it does not."""
        row, values = self.snapshot.row_of[location], self.snapshot.values
        reported = np.flatnonzero(~np.isnan(values[target][row])) if target in values else np.zeros(0, dtype=int)
        if not len(reported):
            inferred = self.needs.unreported and self.job.explaining
            if inferred and not all(self.obstacle(other, location) for other in self._reported([row], ())):
                return None
            return f"no value of {target} was known at the origin"
        if len(reported) < self.needs.history:
            return f"it needs {counted(self.needs.history, 'value')} of {target}, and fewer were known at the origin"
        if self.job.origin - self.snapshot.dates[reported[-1]] > days(MAX_SILENCE_DAYS):
            return f"{target} had not been reported for over {MAX_SILENCE_DAYS} days"
        if values[target][row, reported].min() < 0:
            return f"{target} has negative values, and forecasts are of quantities that cannot be negative"
        absent = [name for name in self.needs.variables if name not in values or np.isnan(values[name][row]).all()]
        return f"no value of {absent[0]} was known at the origin" if absent else None

    def _reported(self, rows: list[int], wanted: Sequence[str]) -> list[str]:
        """Those of these series that have a value in these rows; if none has, those of the method's other targets."""
        known = [name for name, values in self.snapshot.values.items() if not np.isnan(values[rows]).all()]
        return [name for name in wanted if name in known] or [
            name for name in self.needs.targets or () if name in known
        ]

    def started(self) -> list[str]:
        """The locations that have reported anything. The others' very existence is news from the future."""
        return [
            location
            for location in self.job.locations
            if any(
                not np.isnan(values[self.snapshot.row_of[location]]).all() for values in self.snapshot.values.values()
            )
        ]

    def build(self, locations: Sequence[str], targets: tuple[str, ...]) -> Request:
        """Raises `Skip` if a driver or every member has no forecast."""
        request = self._request(self.snapshot, self.job.origin, locations, targets)
        request = replace(request, _inputs=self._inputs(locations, targets, request.horizons, request._seed))
        if self.fits is not None:
            request = replace(request, state=self.fits.state(locations))
        if not (self.entry.hindsight and self.needs.hindsight):
            return request
        later = self._request(self._later, self.latest, locations, targets)
        return replace(request, _hindsight=replace(later, _inputs=request._inputs, state=request.state))

    def _request(
        self, known: Snapshot, origin: np.datetime64, locations: Sequence[str], targets: tuple[str, ...]
    ) -> Request:
        """Without its inputs."""
        rows = [known.row_of[location] for location in locations]
        series = self._reported(rows, targets) if self.needs.unreported else targets
        reported = np.flatnonzero(np.any([~np.isnan(known.values[name][rows]) for name in series], axis=(0, 1)))
        to_the_end = self.needs.members or self.needs.nowcasts
        history = known.select(locations, slice(reported[0], None if to_the_end else reported[-1] + 1))
        ahead = np.arange(int(self.time.steps(origin, history.dates[-1])) + 1, self.horizons[-1] + 1)
        horizons = self.horizons if self.needs.nowcasts else ahead
        parents = known.of_parents.select(sorted(set(history.parents) - {""})) if self.needs.reads_parents else None
        dates = np.concatenate([history.dates, self.time.shift(origin, ahead)])
        return Request(
            targets=targets,
            origin=origin,
            horizons=horizons,
            samples=self.context.settings.samples,
            threads=self.job.threads,
            progress=self.progress,
            time_limit=self.job.time_limit,
            explaining=self.job.explaining,
            _snapshot=history,
            _pooled=self.needs.pooled,
            _seed=(self.context.settings.seed, self.entry.stream, origin, "" if self.needs.pooled else locations[0]),
            _parents=parents,
            _foresight=self.context.archive.foresight(origin, dates, locations, self.job.node.parent),
            _tabling=self.context.settings.tables,
            _fitting=self.job.fits,
            _stays=self.entry.stays,
        )

    @cached_property
    def _tables(self) -> Mapping[str, pd.DataFrame]:
        attached = self.context.attachments[self.entry.name]
        return {name: attachment.known_at(self.time.as_of(self.latest)) for name, attachment in attached.items()}

    def _inputs(
        self, locations: Sequence[str], targets: tuple[str, ...], horizons: Integers, seed: tuple[object, ...]
    ) -> Inputs:
        rows = [self._row_of[location] for location in locations]
        drivers, records = {}, {}
        members: dict[str, dict[str, Prediction]] = {}
        for slot in (slot for slot in self.slots if slot.weeks_back == 0):
            if slot.target is None:
                feed = self.links.drivers[slot.name]
                paths = self._driver(slot, feed, locations, horizons, random_stream(*seed, "driver", slot.name))
                if not np.isnan(paths[:, 0, 0]).all():
                    drivers[slot.name] = paths
                elif not feed.driver.optional:
                    raise Skip(self._why_no_driver(slot, feed, locations))
            elif (made := self._member(slot, rows)) is not None:
                members.setdefault(slot.target, {})[slot.name] = made
            kept = self._record(slot)
            if kept is not None:
                records[slot.name, slot.target] = TrackRecord(
                    kept.origins.copy(),
                    kept.horizons.copy(),
                    kept.quantiles[rows],
                    kept.mean[rows],
                    kept.observed[rows],
                )
        if self.needs.members and not members.keys() & set(targets):
            today = [result for slot, results in self.upstream.items() if not slot.weeks_back for result in results]
            reasons = [f" ({f.reason})" for result in today for f in result.failures if f.location == locations[0]]
            raise Skip(f"none of its members has a forecast{''.join(reasons[:1])}")
        sources = {
            name: self._supplied(name).kind if feed.table else "oracle" if feed.is_oracle else "model"
            for name, feed in self.links.drivers.items()
        }
        return Inputs(drivers, members, self.entry.members, records, self._tables, sources, self._reports(locations))

    def _reports(self, locations: Sequence[str]) -> Floats | None:
        if self.revisions is None:
            return None
        return self.revisions.triangle[[self.revisions.known.row_of[location] for location in locations]]

    def _supplied(self, name: str) -> Supplied:
        feed = self.links.drivers[name]
        known = self._later.of_parents if feed.driver.parent else self._later
        return Supplied(self._tables[FUTURE + name], feed.table, feed.variable, known)

    def _supplied_paths(self, name: str, locations: Sequence[str], dates: Dates) -> Floats:
        """Locations in one region share its paths."""
        settings, origin = self.context.settings, self.latest
        places, made = driver_places(self.context, self.links.drivers[name], locations), {}
        for place in set(places) - {""}:
            rng = random_stream(settings.seed, origin, "future", name, place)
            try:
                made[place] = self._supplied(name).paths(place, dates, origin, settings.samples, rng)
            except Skip as reason:
                self._unsupplied[name, place] = str(reason)
        return np.array([made.get(place, np.full((len(dates), settings.samples), np.nan)) for place in places])

    def _source(self, slot: Slot) -> tuple[str, tuple[str, ...], Integers, Snapshot]:
        """An input's variable, its place for each location of the job, its horizons, and today's data on it."""
        if slot.target is not None:
            return slot.target, self.job.locations, self.horizons, self.snapshot
        feed = self.links.drivers[slot.name]
        horizons = self.context.settings.steps(self.job.node.reach + feed.driver.head_start - self.entry.hindsight)
        known = self._later.of_parents if feed.driver.parent else self._later
        return feed.variable, driver_places(self.context, feed, self.job.locations), horizons, known

    def _prediction(self, slot: Slot) -> Prediction | None:
        """An input over the job's locations."""
        if slot not in self._gathered:
            variable, places, horizons, _ = self._source(slot)
            distinct = list(dict.fromkeys(places))
            made = gather(self.upstream.get(slot, []), variable, distinct, horizons)
            if made is not None and len(distinct) < len(places):
                made = made[[distinct.index(place) for place in places]]
            self._gathered[slot] = made
        return self._gathered[slot]

    def _member(self, slot: Slot, rows: list[int]) -> Prediction | None:
        """A member counts for a location only if it covers every horizon."""
        made = self._prediction(slot)
        if made is None:
            return None
        made = made[rows]
        partial = np.isnan(made.quantiles).any(axis=(1, 2))
        if partial.all():
            return None
        for values in (made.quantiles, made.median, made.mean, *([] if made.samples is None else [made.samples])):
            values[partial] = np.nan
        return made

    def _driver(
        self, slot: Slot, feed: Feed, locations: Sequence[str], horizons: Integers, rng: np.random.Generator
    ) -> Floats:
        count, time, origin = self.context.settings.samples, self.time, self.job.origin
        dates = time.shift(origin, np.arange(horizons[0] - feed.driver.head_start, horizons[-1] + 1))
        back = np.arange(-time.periods_in(MAX_SILENCE_DAYS), 0)
        span = np.concatenate([time.shift(dates[0], back), dates])
        if feed.table:
            paths = self._supplied_paths(slot.name, locations, dates)
        elif feed.node is None:
            truth = oracle_future(self.context, self.job.node, feed, locations, span)
            truth[np.isnan(truth[:, span >= time.shift(origin, self.horizons[0])]).all(axis=1)] = np.nan
            paths = np.repeat(interpolate_gaps(truth, from_start=True)[:, len(back) :, np.newaxis], count, axis=2)
        else:
            variable, places, ahead, known = self._source(slot)
            rows = [self._row_of[location] for location in locations]
            paths = np.full((len(rows), len(dates), count), np.nan)
            made = self._member(slot, rows)
            if made is not None:
                paths[:, -len(ahead) :] = made.paths(count, rng)
                observed = known.on(variable, [places[row] for row in rows], span[: -len(ahead)])
                _bridge(paths, observed, len(dates) - len(ahead))
        if slot.name in self.entry.scaling:
            factor, periods = self.entry.scaling[slot.name]
            (first, stop), step = self.entry.scaled_steps, time.steps(origin, dates) - self.horizons[0]
            reached = np.clip((step - first + 1) / max(periods, 1), 0, 1) * (stop is None or step < stop)
            paths *= (1 + (factor - 1) * reached)[:, np.newaxis]
        return paths

    def _record(self, today: Slot) -> TrackRecord | None:
        key = today.name, today.target
        if today.target is None and self.links.drivers[today.name].table and key not in self._records:
            _, places, horizons, _ = self._source(today)
            ahead = self.time.shift(today.origin, horizons)
            self._records[key] = self._supplied(today.name).record(places, ahead, horizons)
        earlier = [slot for slot in self.slots if slot[:2] == key and slot.weeks_back]
        if earlier and key not in self._records:
            variable, places, horizons, known = self._source(today)
            origins: Dates = np.array([slot.origin for slot in earlier])
            dates = self.time.shift(origins[:, np.newaxis], horizons)
            mean = np.full((len(places), *dates.shape), np.nan)
            quantiles = np.full((*mean.shape, len(LEVELS)), np.nan)
            if today.target is None and (feed := self.links.drivers[today.name]).node is None:
                mean[:] = oracle_future(self.context, self.job.node, feed, self.job.locations, dates)
                quantiles[:] = mean[..., np.newaxis]
            for index, slot in enumerate(earlier):
                made = self._prediction(slot)
                if made is not None:
                    quantiles[:, index], mean[:, index] = made.quantiles, made.mean
            observed = known.on(variable, places, dates)
            observed[self.context.archive.set_apart.outdated(places, origins, self.job.origin)] = np.nan
            self._records[key] = TrackRecord(origins, horizons, quantiles, mean, observed)
        return self._records.get(key)

    def _why_no_driver(self, slot: Slot, feed: Feed, locations: Sequence[str]) -> str:
        place = next(filter(None, driver_places(self.context, feed, locations)), "")
        if not place:
            return "the location has no parent region"
        if feed.table:
            return self._unsupplied[slot.name, place]
        if feed.node is None:
            return f"the data hold no {feed.variable} after the origin for the oracle to supply"
        results: list[Result] = self.upstream.get(slot, [])
        reasons = [f": {failure.reason}" for r in results for failure in r.failures if failure.location == place]
        return f"its driver {feed.node.model} has no forecast of {feed.variable}{''.join(reasons[:1])}"


def _decoded(part: Encoded, slot: Slot) -> Result:
    result = decode_forecast(part, slot.origin) if slot.weeks_back else decode(part)
    return result.without_reports()


def _bridge(paths: Floats, observed: Floats, steps: int) -> None:
    """Fill the steps before a driver's first forecast: with what was observed, then a straight line to each path."""
    length = observed.shape[1]
    for row in range(len(paths) if steps else 0):
        first = paths[row, steps]
        reported = np.flatnonzero(~np.isnan(observed[row]))
        if not len(reported):
            paths[row, :steps] = first
            continue
        share = np.clip((np.arange(length - steps, length) - reported[-1]) / (length - reported[-1]), 0, 1)
        held = interpolate_gaps(observed[row], from_start=True)[-steps:, np.newaxis]
        paths[row, :steps] = held + share[:, np.newaxis] * (first - held)
