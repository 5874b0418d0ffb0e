"""The tasks of a run, each with the fingerprint of what determines its result."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wardcast.catalog.entries import Entry
from wardcast.contracts.copies import fresh
from wardcast.contracts.data_versions import foresight_digest, snapshot_digest
from wardcast.contracts.errors import InputError
from wardcast.contracts.method import Attachment
from wardcast.contracts.revisions import Revisions
from wardcast.engine.planning.fingerprints import Footing, footing
from wardcast.engine.planning.model_graph import Graph, Node
from wardcast.engine.planning.settings import Settings
from wardcast.engine.tasks.job import FUTURE, NOWCAST, STATE, Context, Job, Scored, Slot, oracle_future, slots
from wardcast.engine.tasks.past import stored_horizons
from wardcast.fingerprint.files import digest
from wardcast.fingerprint.sources import Basis
from wardcast.fingerprint.values import Digester
from wardcast.observations.futures import read_future
from wardcast.storage.states import STATES
from wardcast.storage.submitted import Submitted

BLOCK = 64
"""Locations per task: enough to make the cost of scheduling small, few enough to keep memory flat."""
Inputs = Mapping[Slot, list["Task"]]


@dataclass(eq=False)
class Task:
    node: Node
    origin: np.datetime64
    locations: tuple[str, ...]
    fingerprint: str
    inputs: Inputs = field(default_factory=dict)
    keep_samples: bool = False
    given: Submitted | None = None
    scored: Scored = None
    explaining: bool = False
    fits: bool = False
    """It makes states, and no forecast."""

    @cached_property
    def file(self) -> str:
        folder = re.sub(r"[^a-z0-9_-]", "_", self.node.name.lower())[:60]
        if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", folder):
            folder += "_"  # Windows keeps these for devices.
        when = re.sub("[T:]", "-", str(self.origin))  # Windows allows no colon.
        name = f"{folder}/{when}-{self.fingerprint}"
        return f"{STATES}/{name}" if self.fits else name

    def job(self) -> Job:
        """Without its inputs."""
        return Job(
            self.node,
            self.origin,
            self.locations,
            keep_samples=self.keep_samples,
            scored=self.scored,
            explaining=self.explaining,
            fits=self.fits,
        )


class Plan:
    def __init__(self, graph: Graph, settings: Settings, roots: Iterable[Node]) -> None:
        self.graph, self.settings = graph, settings
        self.tasks: dict[tuple[Node, np.datetime64], list[Task]] = {}
        """Those that forecast, in an order that puts each after those it needs."""
        self.fits: dict[tuple[Node, np.datetime64], list[Task]] = {}
        self._everywhere: set[Node] = set()
        self._digests: dict[tuple[object, ...], str] = {}
        self._depths: dict[tuple[str, np.datetime64], int] = {}
        graph.entries |= {name: entry.pinned() for name, entry in graph.entries.items()}
        self._roots = set(roots)
        for root in self._roots:
            self._spread(root, False)

    @cached_property
    def attachments(self) -> dict[str, Mapping[str, Attachment]]:
        return {name: attachments_of(entry) for name, entry in self.graph.entries.items()}

    @cached_property
    def footings(self) -> dict[str, Footing]:
        known: dict[object, Basis] = {}
        footings = {}
        for name, entry in self.graph.entries.items():
            unnamed = sum(entry.needs.drivers[driver].file is None for driver in entry.futures)
            footings[name] = footing(entry, len(self.attachments[name]) - unnamed, known)
        return footings

    @cached_property
    def context(self) -> Context:
        graph = self.graph
        return Context(graph.archive, self.settings, graph.entries, graph.links, self.attachments)

    def add(self, node: Node, origin: np.datetime64, keep_samples: bool) -> list[Task]:
        """The tasks that forecast a node at an origin, planned with all that they need."""
        if (node, origin) not in self.tasks:
            self.tasks[node, origin] = self._given(node, origin) if self._is_given(node) else self._own(node, origin)
        for task in self.tasks[node, origin]:
            task.keep_samples |= keep_samples
        return self.tasks[node, origin]

    def _is_given(self, node: Node) -> bool:
        return node.model in self.graph.given

    def _spread(self, node: Node, everywhere: bool) -> None:
        """A pooled model sees every location, so its inputs are needed for all, whichever the user asked for."""
        everywhere = everywhere or (not self._is_given(node) and self.graph.entries[node.model].needs.pooled)
        if everywhere or (node.model in self.graph.entries and self.graph.entries[node.model].needs.nowcasts):
            self._everywhere.add(node)
        for upstream in set(self.graph.links[node].upstream):
            self._spread(upstream, everywhere)

    def _given(self, node: Node, origin: np.datetime64) -> list[Task]:
        parts = self.graph.given[node.model].get((node.targets[0], origin), [])
        return [Task(node, origin, (), part.fingerprint, given=part) for part in parts]

    def _fits_for(self, node: Node, origin: np.datetime64) -> list[Task]:
        fitted = self.settings.fit_origin(origin)
        if (node, fitted) not in self.fits:
            self.fits[node, fitted] = self._own(node, fitted, fits=True)
        return self.fits[node, fitted]

    def _own(self, node: Node, origin: np.datetime64, fits: bool = False) -> list[Task]:
        entry, archive = self.graph.entries[node.model], self.graph.archive
        locations = archive.final.locations if node in self._everywhere else self.settings.locations
        locations = archive.regions if node.parent else locations
        size = len(locations) if entry.needs.pooled else 1 if entry.needs.slow else BLOCK
        unused = self._unused(entry, node, origin)
        upstream = {
            slot: self.add(source, slot.origin, slot.with_paths)
            for slot, source in slots(entry, self.graph.links[node], origin, archive.time)
            if source is not None and slot.origin >= archive.final.dates[0] and slot[:3] not in unused
        }
        nowcasts = {}
        for series, source in self.graph.links[node].nowcasts.items():
            slot = Slot(NOWCAST, series, 0, origin, summary=not (node.carries and series in node.targets))
            if self._depth(series, origin):
                nowcasts[slot] = self.add(source, origin, slot.with_paths)
        states = self._fits_for(node, origin) if entry.has_state and not fits else []
        tasks, explaining = [], self._explains(node, origin)
        for number, start in enumerate(range(0, len(locations), size)):
            block = locations[start : start + size]
            members = set(block)
            inputs = {slot: _covering(sources, node, members) for slot, sources in upstream.items()} | nowcasts
            if states:
                inputs[Slot(STATE, None, 0, states[number].origin)] = [states[number]]
            fingerprint = self._fingerprint(node, origin, block, inputs, explaining)
            tasks.append(Task(node, origin, block, fingerprint, inputs, explaining=explaining, fits=fits))
        return tasks

    def _revisions(self, series: str, origin: np.datetime64) -> Revisions:
        return Revisions(self.graph.archive, self.settings.snapshot(self.graph.archive, origin), origin, series)

    def _depth(self, series: str, origin: np.datetime64) -> int:
        if (series, origin) not in self._depths:
            self._depths[series, origin] = self._revisions(series, origin).depth
        return self._depths[series, origin]

    def _unused(self, entry: Entry, node: Node, origin: np.datetime64) -> set[tuple[str, str, int]]:
        """The inputs that an ensemble does without at this origin: each is a member, a target and the weeks back."""
        if not (entry.needs.pooled and entry.needs.members):
            return set()
        known, unused = self.settings.snapshot(self.graph.archive, origin), set()
        known = known.of_parents if node.parent else known
        method, weeks = entry.method, range(entry.needs.track_record + 1)
        for target in known.values.keys() & set(node.targets):
            members = [name for name, of in self.graph.links[node].members if of == target]
            series = known.values[target]
            # The late counts are not completed yet, so any member may be needed.
            is_late = target in self.graph.links[node].nowcasts and self._depth(target, origin)
            idle = () if is_late else type(method).idle_members(fresh(method), members, series.copy(), known.time.days)
            spacing = 1 if is_late else type(method).record_spacing(fresh(method), series.copy(), known.time.days)
            if not isinstance(spacing, int | np.integer) or spacing < 1:
                raise InputError(f"{entry.name}: record_spacing must give a whole number from 1 up, not {spacing!r}.")
            unused |= {(name, target, back) for name in members for back in weeks if name in idle or back % spacing}
        return unused

    def _explains(self, node: Node, origin: np.datetime64) -> bool:
        return node in self._roots and node.name in self.settings.explained and origin == self.settings.origins[-1]

    def _fingerprint(
        self, node: Node, origin: np.datetime64, block: tuple[str, ...], inputs: Inputs, explaining: bool
    ) -> str:
        entry = self.graph.entries[node.model]
        settings, archive, links = self.settings, self.graph.archive, self.graph.links[node]
        seen = None if node.parent or entry.needs.reads_parents else block
        latest = archive.time.shift(origin, entry.hindsight)
        for day in (origin, latest):
            if (day, seen) not in self._digests:
                self._digests[day, seen] = snapshot_digest(settings.snapshot(archive, day, seen))
        ahead = origin, block, node.parent, node.reach
        if ahead not in self._digests:
            time = archive.time
            dates = time.between(time.first, max(time.first, time.shift(origin, settings.steps(node.reach)[-1])))
            self._digests[ahead] = foresight_digest(archive.foresight(origin, dates, block, node.parent))
        if (origin, entry.name) not in self._digests:
            tables = {
                name: table.known_at(archive.time.as_of(latest)) for name, table in self.attachments[entry.name].items()
            }
            self._digests[origin, entry.name] = Digester().digest(tables)
        others: list[str] = []
        for feed in links.drivers.values():
            if feed.is_oracle:
                dates = archive.time.shift(origin, np.arange(-400, settings.horizons.stop + node.reach))
                others.append(digest(oracle_future(self.context, node, feed, block, dates).tobytes()))
        if entry.needs.track_record and archive.set_apart.level_changes:
            others.append(repr(archive.set_apart.level_changes))
        if entry.needs.nowcasts:
            others.append(digest(np.nan_to_num(self._revisions(node.targets[0], origin).triangle, nan=-1).tobytes()))
        if any(slot.name == NOWCAST for slot in inputs):
            others.append(str(node.carries))
        parts = (
            (entry.method_name, self.footings[entry.name].digest, entry.stream, *map(archive.maxima.get, node.targets)),
            (node.targets, node.oracle, node.parent, node.reach, str(origin), block, sorted(links.drivers)),
            (
                stored_horizons(self.context, node).tolist(),
                settings.samples,
                settings.seed,
                explaining and (True, settings.tables),
                self._digests[latest, seen],
            ),
            (self._digests[origin, seen], self._digests[ahead], self._digests[origin, entry.name], others),
            [(slot[:3], [task.fingerprint for task in tasks]) for slot, tasks in inputs.items()],
        )
        return digest(repr(parts).encode())


def attachments_of(entry: Entry) -> dict[str, Attachment]:
    tables = dict(fresh(entry.method).attachments())
    for name, source in entry.futures.items():
        names = [name, entry.needs.drivers[name].variable or name]
        tables[FUTURE + name] = read_future(source, names, entry.date_order)
    return tables


def _covering(sources: list[Task], consumer: Node, block: set[str]) -> list[Task]:
    return [t for t in sources if t.given or t.node.parent != consumer.parent or not block.isdisjoint(t.locations)]
