"""The graph of models: who needs whose forecast, and who does not suit the data."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from wardcast.catalog.entries import Entry
from wardcast.catalog.registry import ORACLE, Registry, pip_command
from wardcast.contracts.data_versions import Archive
from wardcast.contracts.errors import InputError, Skip, unknown
from wardcast.contracts.method import Driver
from wardcast.observations.futures import name_of
from wardcast.storage.submitted import Submitted

Given = Mapping[tuple[str, np.datetime64], list[Submitted]]
"""Forecasts made elsewhere, by target and origin."""


@dataclass(frozen=True)
class Node:
    """A model applied to some targets."""

    model: str
    targets: tuple[str, ...]
    oracle: bool = False
    parent: bool = False
    """It forecasts the regions, not the locations in them."""
    reach: int = 0
    """Extra steps to forecast. A driver that starts from an earlier date needs them to reach the last target date."""
    group: tuple[str, ...] = ()
    """For an ensemble, the targets that its joint members forecast together."""
    nowcast: str = ""
    """The model that completes its late counts. Members and drivers get that of the model that they serve."""
    carries: bool = False
    """The nowcast is its own, so its paths take on the nowcast's uncertainty."""

    @property
    def name(self) -> str:
        return self.model + ORACLE * self.oracle


@dataclass(frozen=True)
class Feed:
    driver: Driver
    variable: str
    node: Node | None
    """None where the observed future, or the user's table, stands in."""
    table: str = ""
    """The name of the user's table, if there is one."""

    @property
    def is_oracle(self) -> bool:
        return self.node is None and not self.table


@dataclass(frozen=True)
class Links:
    drivers: Mapping[str, Feed] = field(default_factory=dict)
    members: Mapping[tuple[str, str], Node] = field(default_factory=dict)
    """By member and target."""
    left_out: Mapping[str, str] = field(default_factory=dict)
    """Members that suit no target, with the reason."""
    nowcasts: Mapping[str, Node] = field(default_factory=dict)
    """By series."""

    @property
    def upstream(self) -> list[Node]:
        return [
            *(feed.node for feed in self.drivers.values() if feed.node),
            *self.members.values(),
            *self.nowcasts.values(),
        ]


class Graph:
    def __init__(
        self, registry: Registry, archive: Archive, given: Mapping[str, Given] | None = None, looks_back: bool = False
    ) -> None:
        """A run `looks_back` if it asks for past horizons."""
        self.registry, self.archive, self.given = registry, archive, {} if given is None else given
        self.looks_back = looks_back
        self.links: dict[Node, Links] = {}
        self.entries: dict[str, Entry] = {}

    def blank(self) -> Graph:
        """For trying models without taking them into this one."""
        return Graph(self.registry, self.archive, self.given, self.looks_back)

    def root(self, name: str, target: str, targets: tuple[str, ...], oracle: bool = False) -> Node:
        """The node that forecasts one of a run's targets. Raises `Skip` if the model does not suit the data."""
        node = self._node(Node(name, (target,), oracle), targets, ())
        if node.model in self.entries and self.entries[node.model].needs.nowcasts and not self.looks_back:
            raise Skip("it estimates only what past values will become. Add --nowcast N")
        return node

    def label(self, name: str, oracle: bool) -> str:
        """The name under which a model's results appear."""
        if name in self.given:
            return name
        model = name.removesuffix(ORACLE)
        if model != name and not self._is_driven(model, ()):
            raise InputError(f"{model} has no driver, so there is no {name}. Ask for {model}.")
        return model + ORACLE * ((oracle or model != name) and self._is_driven(model, ()))

    def _entry(self, name: str, path: tuple[str, ...]) -> Entry:
        if not self.registry.holds(name):
            where = f"Model {path[-1]}" if path else ""
            raise unknown("model", name, [*self.registry.names, *self.given], where)
        entry = self.registry.entry(name)
        if any(member.endswith(ORACLE) for member in (*entry.members, *entry.drivers.values())):
            raise InputError(f"Model {name} takes an oracle forecast as its input. Use the real one, and --oracle.")
        return entry

    def _is_driven(self, name: str, path: tuple[str, ...]) -> bool:
        if name in self.given or name in path:
            return False
        entry = self._entry(name, path)
        return bool(entry.drivers) or any(self._is_driven(member, (*path, name)) for member in entry.members)

    def _node(self, asked: Node, group: tuple[str, ...], path: tuple[str, ...]) -> Node:
        (target,) = asked.targets
        name = asked.model if asked.model in self.given else asked.model.removesuffix(ORACLE)
        if name in self.given:
            if asked.parent or not any(key[0] == target for key in self.given[name]):
                raise Skip(f"it has no forecast of {target}")
            node = Node(name, (target,))
            self.links[node] = Links()
            return node
        if path.count(name) > 1:
            raise InputError(f"These models need each other: {' → '.join((*path, name))}. Break the circle.")
        entry = self._entry(name, path)
        if entry.needs.lacking:
            raise InputError(f"{(*path, name)[0]} is not installed. Run: {pip_command(entry.needs.lacking)}")
        self._check(entry, target)
        if entry.needs.nowcasts:
            return self._nowcaster(entry, target, path)
        offered = entry.needs.targets
        targets = tuple(t for t in offered or sorted(group) if t in group) if entry.needs.joint else (target,)
        oracle = self.label(asked.model, asked.oracle) != name
        node = Node(name, targets, oracle, asked.parent, asked.reach, tuple(sorted(group)) if entry.members else ())
        nowcasts = self._nowcasts(asked.nowcast or entry.nowcast, name)
        if entry.needs.univariate:
            nowcasts = {series: source for series, source in nowcasts.items() if series in targets}
        if nowcasts:
            node = replace(node, nowcast=asked.nowcast or entry.nowcast, carries=not (asked.nowcast or node.parent))
        known = self.links.get(node)
        if known is None:
            drivers = self._drivers(entry, node, (*path, name))
            known = Links(drivers, *self._members(entry, node, group, (*path, name)), nowcasts)
        if entry.members and not any(key[1] == target for key in known.members):
            raise Skip(f"none of its members can forecast {target} from these data")
        self.links[node], self.entries[name] = known, entry
        return node

    def _nowcaster(self, entry: Entry, series: str, path: tuple[str, ...]) -> Node:
        if path:
            raise InputError(f'Model {path[-1]} cannot take {entry.name} as a member or driver. Use the key "nowcast".')
        if entry.members or entry.needs.drivers or entry.has_state:
            raise InputError(f"Model {entry.name} nowcasts, so it can have no members, drivers or fitted state.")
        if series not in self.archive.versions:
            raise Skip(f"the data have no versions of {series}")
        node = Node(entry.name, (series,))
        self.links[node], self.entries[entry.name] = Links(), entry
        return node

    def _nowcasts(self, name: str, user: str) -> dict[str, Node]:
        """For each series that was ever revised, unless the model does not suit it."""
        nodes = {}
        if name and not self._entry(name, (user,)).needs.nowcasts:
            raise InputError(
                f"Model {user} names {name} as its nowcast, but that does not declare Needs(nowcasts=True)."
            )
        for series in self.archive.revised if name else ():
            with suppress(Skip):
                nodes[series] = self._node(Node(name, (series,)), (series,), ())
        return nodes

    def _check(self, entry: Entry, target: str) -> None:
        needs = entry.needs
        if self.archive.time.frequency not in needs.frequencies:
            raise Skip(f"it needs {' or '.join(needs.frequencies)} data, and these are {self.archive.time.name}")
        if needs.targets is not None and target not in needs.targets:
            raise Skip(f"it forecasts only {', '.join(needs.targets)}")
        missing = [
            name
            for name in (*([target] if not needs.unreported else []), *needs.variables)
            if name not in self.archive.variables
        ]
        if missing:
            raise Skip(f"the data have no {' and no '.join(missing)}")

    def _drivers(self, entry: Entry, node: Node, path: tuple[str, ...]) -> dict[str, Feed]:
        feeds = {}
        for name, driver in entry.needs.drivers.items():
            try:
                feeds[name] = self._feed(entry, name, node, path)
            except Skip:
                if not driver.optional:
                    raise
        return feeds

    def _feed(self, entry: Entry, name: str, node: Node, path: tuple[str, ...]) -> Feed:
        driver, model = entry.needs.drivers[name], entry.drivers.get(name, "")
        variable = driver.variable or node.targets[0]
        if variable not in self.archive.variables:
            raise Skip(f"the data have no {variable}")
        if driver.parent and (node.parent or not self.archive.regions):
            raise Skip("the data name no parent region; add a column parent, and rows with the region's own counts")
        if name in entry.futures:
            return Feed(driver, variable, None, name_of(entry.futures[name]))
        if node.oracle:
            return Feed(driver, variable, None)
        reach = node.reach + driver.head_start - entry.hindsight
        asked = Node(model, (variable,), False, node.parent or driver.parent, reach, nowcast=node.nowcast)
        try:
            return Feed(driver, variable, self._node(asked, (variable,), path))
        except Skip as reason:
            raise Skip(f"its driver {model} cannot forecast {variable}: {reason}") from None

    def _members(
        self, entry: Entry, node: Node, group: tuple[str, ...], path: tuple[str, ...]
    ) -> tuple[dict[tuple[str, str], Node], dict[str, str]]:
        members, reasons = {}, {}
        for member in entry.members:
            for target in node.targets:
                try:
                    asked = Node(member, (target,), node.oracle, node.parent, node.reach, nowcast=node.nowcast)
                    members[member, target] = self._node(asked, group, path)
                except Skip as reason:
                    reasons[member] = str(reason)
        used = {member for member, _ in members}
        return members, {member: reason for member, reason in reasons.items() if member not in used}
