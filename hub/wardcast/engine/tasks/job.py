"""What a worker is given: once the context of the run, then one job per task."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from wardcast.contracts.arrays import Dates, Floats
from wardcast.contracts.data_versions import Archive
from wardcast.contracts.method import Attachment
from wardcast.contracts.time_axis import TimeAxis
from wardcast.engine.planning.settings import Settings
from wardcast.storage.result_file import Encoded

if TYPE_CHECKING:
    from wardcast.catalog.entries import Entry
    from wardcast.engine.planning.model_graph import Feed, Links, Node

FUTURE = "future of "
STATE = "its fitted state"
NOWCAST = "its nowcast"
Scored = Literal["samples", "quantiles"] | None
"""What a task's forecast is ranked by. None for one that only feeds others."""


@dataclass(frozen=True)
class Context:
    archive: Archive
    settings: Settings
    entries: Mapping[str, Entry]
    links: Mapping[Node, Links]
    attachments: Mapping[str, Mapping[str, Attachment]]
    """By model. The table of a driver's future has `FUTURE` before the driver's name."""


class Slot(NamedTuple):
    """One input of a task: a driver (whose target is None) or a member, today or some weeks ago.

    The slot named `STATE` holds the model's own fit, and those named `NOWCAST` each hold that of one series.
    """

    name: str
    target: str | None
    weeks_back: int
    origin: np.datetime64
    summary: bool = False
    """Its paths are not needed, although it is of today."""

    @property
    def with_paths(self) -> bool:
        return not (self.weeks_back or self.summary)


@dataclass(frozen=True)
class Job:
    node: Node
    origin: np.datetime64
    locations: tuple[str, ...]
    inputs: Mapping[Slot, list[Encoded]] = field(default_factory=dict)
    keep_samples: bool = True
    threads: int = 1
    lost: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """Locations not to try again, each with the kind of failure and its reason."""
    scored: Scored = None
    remote: bool = False
    """It runs on a cluster."""
    time_limit: float = np.inf
    explaining: bool = False
    fits: bool = False
    """It makes states, and no forecast."""


class Done(NamedTuple):
    """The files that a job gives."""

    result: Encoded
    scores: bytes | None = None

    def without_paths(self) -> Done:
        return Done(Encoded(self.result.summary))


def slots(entry: Entry, links: Links, origin: np.datetime64, time: TimeAxis) -> Iterator[tuple[Slot, Node | None]]:
    """Every input of a task with the node that makes it, oldest first within each driver or member."""
    for name, feed in links.drivers.items():
        made = time.shift(origin, entry.hindsight - feed.driver.head_start)
        for back in range(feed.driver.track_record, -1, -1):
            yield Slot(name, None, back, time.cycles_before(made, back)), feed.node
    for (name, target), node in links.members.items():
        for back in range(entry.needs.track_record, -1, -1):
            yield Slot(name, target, back, time.cycles_before(origin, back)), node


def driver_places(context: Context, feed: Feed, locations: Sequence[str]) -> tuple[str, ...]:
    final = context.archive.final
    return tuple(final.parents[final.row_of[name]] for name in locations) if feed.driver.parent else tuple(locations)


def oracle_future(context: Context, node: Node, feed: Feed, locations: Sequence[str], dates: Dates) -> Floats:
    """The final values of a driver's series: the one place where the future reaches a method."""
    final = context.archive.final
    truth = final.of_parents if node.parent or feed.driver.parent else final
    return truth.on(feed.variable, driver_places(context, feed, locations), dates)
