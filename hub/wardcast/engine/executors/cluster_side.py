"""The code that runs on a cluster's workers and its scheduler."""

from __future__ import annotations

import pickle
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from distributed import SchedulerPlugin, WorkerPlugin, get_worker

from wardcast.engine.executors.parcel import Parcel
from wardcast.fingerprint.sources import OtherCode
from wardcast.storage.inbox import deliver

if TYPE_CHECKING:
    from wardcast.engine.tasks.job import Done

_FINISHED = "wardcast_finished"


class Unfit(Exception):
    """A worker has other code. The arguments are its address and what differs."""


class AlreadyDone(Exception):
    """dask wants to redo a task because it lost the result with a worker. The client has a copy, or asks again."""


class Host(WorkerPlugin):
    """Carries the run's data to each worker once, also to one that joins later."""

    def __init__(self, parcel: Parcel) -> None:
        self.parcel = parcel

    def setup(self, worker: Any) -> None:
        from wardcast.engine.executors.process_pool import ProcessPool

        self.pool = ProcessPool(self.parcel, worker.state.nthreads)

    def teardown(self, worker: Any) -> None:
        self.pool.close()


class Steward(SchedulerPlugin):
    """Marks a run's tasks as they finish, and clears the run off the cluster when its client leaves."""

    def __init__(self, name: str, client: str) -> None:
        self.name, self.client = name, client

    async def start(self, scheduler: Any) -> None:
        self.scheduler = scheduler

    def transition(self, key: Any, start: str, finish: str, *_: Any, **__: Any) -> None:
        if finish == "memory" and isinstance(key, str) and self.name[-32:] in key:
            task = self.scheduler.tasks[key]
            task.annotations = {**(task.annotations or {}), _FINISHED: True}

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self.client:
            scheduler.loop.add_callback(self._clear)

    async def _clear(self) -> None:
        if self.name in self.scheduler.plugins:
            self.scheduler.remove_plugin(self.name)
        if self.name in self.scheduler.worker_plugins:
            await self.scheduler.unregister_worker_plugin(None, self.name)


def do(call: list) -> Done:
    """Takes the run's name, the job, the places of its inputs, an inbox or None, and the inputs."""
    worker = get_worker()
    if (worker.state.tasks[worker.get_current_task()].annotations or {}).get(_FINISHED):
        raise AlreadyDone
    name, packed, places, inbox, *inputs = call
    filled = {slot: [inputs[place].result for place in held] for slot, held in pickle.loads(places).items()}
    job = replace(pickle.loads(packed), inputs=filled)
    host: Any = worker.plugins[name]
    try:
        done = host.pool.run(job)
    except OtherCode as error:
        raise Unfit(worker.address, str(error)) from None
    large = {".samples": done.result.samples, ".scores": done.scores}
    if inbox and (delivered := deliver(inbox, {part: content for part, content in large.items() if content})):
        return type(done)(done.result._replace(samples=None), None, delivered)
    return done


def summary_of(done: Done) -> Done:
    """A track record needs no paths, so these need not stay in a worker's memory for it."""
    return type(done)(done.result._replace(samples=None))


def from_folder(packed: bytes) -> Done:
    return pickle.loads(packed)
