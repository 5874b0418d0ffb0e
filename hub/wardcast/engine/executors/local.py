"""Running the tasks that a run's folder lacks, in dask's order, on this machine or on a cluster."""

from __future__ import annotations

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import cloudpickle
from dask.system import CPU_COUNT

from wardcast import adhoc
from wardcast.contracts.errors import InputError
from wardcast.engine.executors.process_pool import ProcessPool
from wardcast.engine.executors.progress import Progress
from wardcast.engine.planning.plan import Task
from wardcast.engine.tasks.call_method import do_job
from wardcast.engine.tasks.job import Context, Job
from wardcast.storage.folder import RunFolder
from wardcast.storage.result_file import Encoded

log = logging.getLogger("wardcast")
TIME_LIMIT = 3600.0


@dataclass(frozen=True)
class Resources:
    """Where tasks run. This changes no result."""

    workers: int | None = None
    scheduler: Any = None
    time_limit: float = TIME_LIMIT
    progress: bool = False


class Executor(Protocol):
    slots: int
    cores: int

    def run(self, job: Job, progress: Callable[[str], None]) -> Encoded: ...

    def close(self) -> None: ...


class _InProcess:
    """No isolation and no time limit, but a debugger or a profiler sees the method."""

    slots = cores = 1

    def __init__(self, context: Context) -> None:
        from threadpoolctl import threadpool_limits

        self._context, self._limits = context, threadpool_limits(1)

    def run(self, job: Job, progress: Callable[[str], None]) -> Encoded:
        return do_job(self._context, job, progress)

    def close(self) -> None:
        self._limits.restore_original_limits()


def _executor(context: Context, resources: Resources) -> Executor:
    if resources.workers == 0:
        return _InProcess(context)
    try:
        with adhoc.by_value(entry.method for entry in context.entries.values() if entry.method_name is None):
            packed = cloudpickle.dumps(context)
    except Exception as error:
        raise InputError(f"A method cannot be sent to the workers ({error}). Mend that, or pass workers=0.") from None
    if resources.scheduler is None:
        return ProcessPool(packed, resources.time_limit, resources.workers or CPU_COUNT)
    from wardcast.engine.executors.cluster import Cluster

    return Cluster(resources.scheduler, context, packed, resources.time_limit)


def execute(tasks: list[Task], context: Context, store: RunFolder, resources: Resources) -> None:
    """Results pass from task to task through the store, so memory does not grow with the run."""
    import dask.local
    import dask.threaded

    executor, waiting = _executor(context, resources), set(tasks)

    def load(task: Task, samples: bool) -> Encoded:
        return task.given() if task.given else store.read(task.file, samples)

    def do(task: Task, *_: None) -> None:
        inputs = {slot: [load(t, slot.weeks_back == 0) for t in sources] for slot, sources in task.inputs.items()}
        threads = max(1, executor.cores // len(waiting))
        job = Job(task.node, task.origin, task.locations, inputs, task.keep_samples, threads)
        label = f"{task.node.name} at {task.origin}"
        store.write(task.file, executor.run(job, lambda text: progress.say(f"{label}: {text}")))
        waiting.discard(task)
        progress.advance(label)

    files = {task.file for task in tasks}
    graph = {
        task.file: (partial(do, task), *({t.file for sources in task.inputs.values() for t in sources} & files))
        for task in tasks
    }
    pool = ThreadPoolExecutor(executor.slots)
    try:
        with Progress(len(tasks), resources.progress) as progress:
            if resources.workers == 0:
                dask.local.get_sync(graph, list(graph))
            else:
                dask.threaded.get(graph, list(graph), pool=pool)
    except KeyboardInterrupt:
        log.warning(
            "Stopped with %d of %d tasks done. The same command resumes.", len(tasks) - len(waiting), len(tasks)
        )
        raise
    finally:
        executor.close()
        pool.shutdown(cancel_futures=True)
