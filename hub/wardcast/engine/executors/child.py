"""Starting a process for jobs. This imports little, so that a command can start some while it loads the rest."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, NamedTuple, cast

import psutil
import threadpoolctl  # noqa: F401  It sets a variable of the environment, which must not outdate the waiting children.

from wardcast.engine.executors.heartbeat import Heartbeat
from wardcast.engine.executors.process_tree import ProcessTree

ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# Without these, the C allocator returns every large array to the system, and faults each page in again.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}
MOST_EARLY = 4
_START = "import sys; sys.path[:] = sys.argv[1:]; from wardcast.engine.executors.process_main import serve; serve({})"


class Surroundings(NamedTuple):
    """What a child takes over from this process when it starts."""

    path: list[str]
    environment: dict[str, str]
    folder: str

    @classmethod
    def now(cls) -> Surroundings:
        environment = {**KEEP_MEMORY, **os.environ, **dict.fromkeys(ONE_THREAD, "1")}
        with suppress(OSError):
            return cls(list(map(str, sys.path)), environment, os.path.realpath("."))
        return cls(list(map(str, sys.path)), environment, "")


class Child:
    def __init__(self, early: bool = False) -> None:
        """An `early` one loads the libraries that most jobs need, without waiting for a job."""
        self.heartbeat, self.surroundings = Heartbeat(), Surroundings.now()
        command = [sys.executable, "-c", _START.format(early), *self.surroundings.path]
        inherited = [address] if isinstance(address := self.heartbeat.address, int) else []
        try:
            self.tree = ProcessTree(command, self.surroundings.environment, inherited)
        finally:
            for descriptor in inherited:
                os.close(descriptor)
        self.jobs, self.answers = cast(IO[bytes], self.tree.process.stdin), cast(IO[bytes], self.tree.process.stdout)
        if sys.platform == "linux":
            import fcntl

            # Paths run to megabytes, and the usual pipe would wake the other side for each 64 kB.
            for pipe in (self.jobs, self.answers):
                with suppress(OSError):
                    fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 2**20)

    def bury(self) -> None:
        self.tree.end()
        for pipe in (self.jobs, self.answers):
            with suppress(OSError):
                pipe.close()


_waiting: list[Child] = []


def ready_child() -> Child:
    """One that was started early, unless it has died or would differ from a new one."""
    with suppress(IndexError):
        while True:
            child = _waiting.pop(0)
            if child.surroundings == Surroundings.now() and child.tree.process.poll() is None:
                return child
            child.bury()
    return Child()


@contextmanager
def children_started_early(workers: int | None) -> Iterator[Callable[[], None]]:
    """One starts at once on each free core, and the others when the given function is called.

    Those that no run has taken are ended afterwards.
    """
    own = psutil.Process()
    cores = len(own.cpu_affinity()) if hasattr(own, "cpu_affinity") else os.cpu_count() or 1
    count = min(cores if workers is None else workers, MOST_EARLY)

    def start(up_to: int = count) -> None:
        while len(_waiting) < up_to:
            _waiting.append(Child(early=True))

    try:
        start(min(count, cores - 1))
        yield start
    finally:
        while _waiting:
            _waiting.pop().bury()
