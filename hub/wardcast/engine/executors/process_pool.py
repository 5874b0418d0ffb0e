"""A child process that does jobs, so that a method which hangs or crashes takes nothing else with it."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from queue import LifoQueue
from typing import IO, Any, cast

from wardcast.engine.executors.heartbeat import IDLE, Heartbeat
from wardcast.engine.tasks.job import Job
from wardcast.storage.result_file import Encoded

ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# Without these, the C allocator returns every large array to the system, and faults each page in again.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}
MAX_LOSSES = 3
_START = "import sys; sys.path[:] = sys.argv[1:]; from wardcast.engine.executors.process_main import serve; serve()"


class _Lost(Exception):
    """The child died with the location (or None), the kind of failure and its reason."""


class MethodProcess:
    def __init__(self, context: bytes, time_limit: float) -> None:
        self._context, self._time_limit = context, time_limit
        self._child: subprocess.Popen[bytes] | None = None
        self._closed = self._late = False

    def run(self, job: Job, progress: Callable[[str], None]) -> Encoded:
        """After a loss the job starts again without the location to blame; after three, the rest share the blame."""
        forgiven = False
        while True:
            try:
                return self._exchange(job, progress)
            except _Lost as loss:
                location, kind, reason = loss.args
                if self._closed or len(job.lost) == len(job.locations):
                    raise RuntimeError(f"A worker process stopped: {reason}.") from None
                if kind == "crash" and not forgiven:
                    forgiven = True  # The process may have been killed from outside, through no fault of the method.
                    continue
                blamed = [location] if location and len(job.lost) < MAX_LOSSES - 1 else job.locations
                job = replace(job, lost={**dict.fromkeys(blamed, (kind, reason)), **job.lost})

    def close(self) -> None:
        self._closed = True
        if (child := self._child) is not None:
            child.kill()
            child.wait()
            self._heartbeat.unlink()

    def _exchange(self, job: Job, progress: Callable[[str], None]) -> Encoded:
        try:
            child = self._child or self._start()
            self._send(job)
            while True:
                kind, content = pickle.load(cast(IO[bytes], child.stdout))
                if kind == "done":
                    return cast(Encoded, content)
                if kind == "fault":
                    raise RuntimeError(f"A worker process failed outside any method:\n{content}")
                progress(content)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            status, (_, row) = self._bury(), self._heartbeat.read()
            location = job.locations[row] if row >= 0 else None
            if self._late:
                raise _Lost(location, "timeout", f"no result within the time limit of {self._time_limit:g} s") from None
            raise _Lost(location, "crash", f"its process died with status {status}") from None

    def _start(self) -> subprocess.Popen[bytes]:
        if self._closed:
            raise RuntimeError("The run was stopped.")
        self._heartbeat, self._late = Heartbeat(), False
        environment = {**KEEP_MEMORY, **os.environ, **dict.fromkeys(ONE_THREAD, "1")}
        child = self._child = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,
        )
        threading.Thread(target=self._watch, args=(child, self._heartbeat), daemon=True).start()
        self._send((os.getpid(), self._heartbeat.path, self._context))
        return child

    def _send(self, message: Any) -> None:
        pipe = cast(IO[bytes], self._child and self._child.stdin)
        pickle.dump(message, pipe, protocol=5)
        pipe.flush()

    def _watch(self, child: subprocess.Popen[bytes], heartbeat: Heartbeat) -> None:
        seen, since = heartbeat.read(), time.monotonic()
        while child.poll() is None:
            if (state := heartbeat.read()) != seen:
                seen, since = state, time.monotonic()
            elif state[1] != IDLE and time.monotonic() - since > self._time_limit:
                self._late = True
                break
            if self._closed:
                break
            time.sleep(0.1)
        child.kill()
        heartbeat.unlink()

    def _bury(self) -> int | None:
        child, self._child = self._child, None
        if child is None:
            return None
        with suppress(subprocess.TimeoutExpired):
            child.wait(2)
        child.kill()
        with suppress(OSError):
            child.communicate()
        return child.wait()


class ProcessPool:
    """A pool of them. Each starts when it is first needed."""

    def __init__(self, context: bytes, time_limit: float, count: int) -> None:
        self.slots = self.cores = count
        self._all = [MethodProcess(context, time_limit) for _ in range(count)]
        self._idle: LifoQueue[MethodProcess] = LifoQueue()
        for sandbox in self._all:
            self._idle.put(sandbox)

    def run(self, job: Job, progress: Callable[[str], None] = lambda text: None) -> Encoded:
        sandbox = self._idle.get()
        try:
            return sandbox.run(job, progress)
        finally:
            self._idle.put(sandbox)

    def close(self) -> None:
        for sandbox in self._all:
            sandbox.close()
