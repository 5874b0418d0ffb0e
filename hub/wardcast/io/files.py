"""Writing a file so that it appears whole or not at all, also where another program has the old one open."""

import errno
import os
import re
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

UNFINISHED = re.compile(r"\.wardcast-[0-9a-f]{32}")
PATIENCE = 10.0
"""Seconds to wait for a file. Windows cannot replace or delete one that is open, as it is while a scanner reads it."""
T = TypeVar("T")


def patiently(action: Callable[[], T], path: Path) -> T:
    deadline, pause = time.monotonic() + PATIENCE, 0.01
    while True:
        try:
            return action()
        except PermissionError:
            if time.monotonic() > deadline or (os.name != "nt" and not os.access(path.parent, os.W_OK)):
                advice = "is open in another program, or is read-only. Close it there, and run the same command again"
                raise PermissionError(errno.EACCES, f"{path} {advice}") from None
            time.sleep(pause := min(2 * pause, 0.5))


def remove(path: Path) -> None:
    patiently(lambda: path.unlink(missing_ok=True), path)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of `path` if all goes well."""
    unfinished = path.with_name(f".wardcast-{uuid.uuid4().hex}")
    try:
        yield unfinished
        patiently(lambda: unfinished.replace(path), path)
    except BaseException:
        unfinished.unlink(missing_ok=True)
        raise


def write_lastingly(path: Path, content: bytes) -> None:
    """So that it outlasts a power cut. A file that already has this content is left alone."""
    if path.is_file() and path.stat().st_size == len(content) and patiently(path.read_bytes, path) == content:
        return
    with replacing(path) as unfinished, unfinished.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
