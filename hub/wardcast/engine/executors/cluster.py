"""Jobs on a running dask.distributed cluster. Its workers need the same plugins, and no files."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from wardcast import __version__
from wardcast.contracts.errors import InputError
from wardcast.engine.executors.process_pool import ProcessPool
from wardcast.engine.tasks.call_method import do_job
from wardcast.engine.tasks.job import Context, Job
from wardcast.storage.result_file import Encoded

CONNECT_SECONDS = 10
FIRST_WORKER_SECONDS = 600


class _Host(WorkerPlugin):
    """Carries the run's data to each worker once, also to one that joins later."""

    def __init__(self, context: bytes, time_limit: float) -> None:
        self.context, self.time_limit = context, time_limit

    def setup(self, worker: Any) -> None:
        self.sandboxes = ProcessPool(self.context, self.time_limit, worker.state.nthreads)

    def teardown(self, worker: Any) -> None:
        self.sandboxes.close()


def _on_worker(name: str, job: Job) -> Encoded:
    host: Any = get_worker().plugins[name]
    return host.sandboxes.run(job)


class Cluster:
    def __init__(self, scheduler: str | Client, context: Context, packed: bytes, time_limit: float) -> None:
        self._context, self._name = context, f"wardcast-{uuid.uuid4().hex}"
        self._owned = not isinstance(scheduler, Client)
        self._client = scheduler if isinstance(scheduler, Client) else _connect(scheduler)
        self._running: set[Any] = set()
        try:
            self._client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
            self._check_workers()
            self._client.register_plugin(_Host(packed, time_limit), name=self._name)
        except BaseException:
            self.close()
            raise
        self.cores = 1
        # More jobs than threads are in flight, so that no worker waits for the client, nor does one that joins.
        self.slots = 2 * sum(self._client.nthreads().values()) + 2

    def run(self, job: Job, progress: Callable[[str], None]) -> Encoded:
        future = self._client.submit(_on_worker, self._name, job, key=f"{job.node.name}-{uuid.uuid4().hex}")
        self._running.add(future)
        try:
            return future.result()
        except KilledWorker:
            lost = dict.fromkeys(job.locations, ("crash", "every worker that took the task died"))
            return do_job(self._context, replace(job, lost=lost))
        finally:
            self._running.discard(future)

    def close(self) -> None:
        with suppress(Exception):
            self._client.cancel(list(self._running))
            self._client.unregister_worker_plugin(self._name)
        if self._owned:
            self._client.close()

    def _check_workers(self) -> None:
        def versions() -> dict[str, str]:
            # Defined here so that it travels by value, and runs on a worker that has no wardcast.
            try:
                import wardcast.plugins
            except ImportError:
                return {}
            methods = wardcast.plugins.installed().methods
            return {"": wardcast.__version__, **{name: offer.code for name, offer in methods.items()}}

        needed = {"": __version__}
        needed |= {e.method_name: e.code for e in self._context.entries.values() if e.method_name is not None}
        problems = []
        for address, held in sorted(self._client.run(versions).items()):
            for name, version in needed.items() if held else [("", __version__)]:
                what = f"the plugin for the method {name}" if name else "wardcast"
                if name not in held:
                    problems.append(f"The worker {address} lacks {what}.")
                elif held[name] != version:
                    problems.append(f"The worker {address} has version {held[name]} of {what}, not {version}.")
        if problems:
            raise InputError(" ".join([*problems[:10], "Install the same packages on every worker."]))


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"No dask scheduler answers at {address} ({error}). Check the address.") from None
