"""Work on all cores that is too short to wait for new processes to start, and too much Python for threads."""

from __future__ import annotations

import ctypes
import gc
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from dask.system import CPU_COUNT

Item = TypeVar("Item")
Made = TypeVar("Made")
MOST_PROCESSES = 8
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
_work: list[Callable[[Any], Any]] = []


def forked_map(
    work: Callable[[Item], Made], items: Sequence[Item], worthwhile: bool, meanwhile: Callable[[], object] = object
) -> list[Made]:
    """Forking is safe only on Linux, and only while no other thread runs Python. Otherwise this process does it all.

    The forks take the items from the first on. This process calls `meanwhile`, and then takes them from the last.
    """
    count = min(CPU_COUNT, MOST_PROCESSES, len(items))
    alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    if not (worthwhile and count > 1 and sys.platform == "linux" and alone):
        return list(map(work, items))
    with (
        warnings.catch_warnings(action="ignore", category=DeprecationWarning),  # Of the idle threads of libraries.
        tempfile.TemporaryDirectory(prefix="wardcast-") as folder,
    ):
        pool = ProcessPoolExecutor(count - 1, multiprocessing.get_context("fork"), _begin, (work,))
        try:
            futures = [pool.submit(_call, item, Path(folder, str(n))) for n, item in enumerate(items)]
            meanwhile()
            own: list[Made] = []
            while futures and futures[-1].cancel():
                futures.pop()
                own.insert(0, work(items[len(futures)]))
            return [*(_taken(future.result()) for future in futures), *own]
        finally:
            pool.shutdown(cancel_futures=True)


def _begin(work: Callable[[Any], Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # A collection would touch, and so copy, all that was inherited.
    with suppress(AttributeError):  # glibc would return freed memory at once, and fault it in again.
        for option in (_TRIM_THRESHOLD, _MMAP_THRESHOLD):
            ctypes.CDLL(None).mallopt(option, 2**25)
    _work.append(work)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = os.getppid()
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _call(item: Any, path: Path) -> Path:
    """A file carries megabytes several times as quickly as the pool's pipe."""
    with path.open("wb") as file:
        pickle.dump(_work[0](item), file, pickle.HIGHEST_PROTOCOL)
    return path


def _taken(path: Path) -> Any:
    with path.open("rb") as file:
        path.unlink()
        return pickle.load(file)
