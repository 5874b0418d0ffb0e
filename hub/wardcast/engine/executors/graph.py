"""A run's tasks as a dask graph, which dask's local or distributed scheduler works through.

Along its edges flow results on a cluster. On one machine only their places in the run's folder do.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from operator import methodcaller
from typing import Any, NamedTuple

from wardcast.engine.planning.plan import Task
from wardcast.engine.tasks.job import Job, Slot
from wardcast.storage.result_file import Encoded

Key = tuple[str, str]


class Input(NamedTuple):
    source: Task
    with_paths: bool

    def without_paths(self) -> Input:
        return Input(self.source, False)


class Call(NamedTuple):
    """A job without its inputs, and for each of its slots how many of them belong there."""

    job: Job
    counts: Mapping[Slot, int]

    @classmethod
    def of(cls, task: Task) -> Call:
        return cls(task.job(), {slot: len(sources) for slot, sources in task.inputs.items()})

    def given(self, results: Iterable[Encoded]) -> Job:
        """`results` are in the order of `inputs_of`."""
        remaining = iter(results)
        inputs = {slot: [next(remaining) for _ in range(count)] for slot, count in self.counts.items()}
        return replace(self.job, inputs=inputs)


def inputs_of(task: Task) -> list[Input]:
    return [Input(source, slot.with_paths) for slot, sources in task.inputs.items() for source in sources]


def key_of(task: Task, run: str, with_paths: bool = True) -> Key:
    """dask groups tasks by the first part, to learn how long they take."""
    kind = f"fit of {task.node.name}" if task.fits else task.node.name
    return f"{kind if with_paths else 'summary'}-{run}", task.file


def graph_of(
    tasks: Sequence[Task], run: str, work: Callable[[Task], Callable[..., Any]], outside: Callable[[Input], Any]
) -> dict[Key, Any]:
    """`work` gives the function that does a task from its inputs, and `outside` the node of an input made elsewhere."""
    graph: dict[Key, Any] = {}
    for task in tasks:
        keys = [key_of(source, run, with_paths) for source, with_paths in inputs_of(task)]
        graph[key_of(task, run)] = (work(task), *keys)
    files = {task.file for task in tasks}
    for task in tasks:
        for source, with_paths in inputs_of(task):
            key = key_of(source, run, with_paths)
            if key in graph:
                continue
            if source.file in files:
                graph[key] = (methodcaller("without_paths"), key_of(source, run))
            else:
                graph[key] = outside(Input(source, with_paths))
    return graph
