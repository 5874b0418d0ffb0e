"""Which call of a method a child process is in, kept where its parent can look even after a crash.

Shared memory costs nothing per call, whereas a message would wake the parent thousands of times a second.
"""

import mmap
import os
import struct
import tempfile
from contextlib import suppress
from pathlib import Path

_STATE = struct.Struct("qq")
ALL, IDLE = -1, -2


class Heartbeat:
    def __init__(self, path: str | None = None) -> None:
        """The parent makes one, and the child joins it by its path."""
        if path is None:
            descriptor, self.path = tempfile.mkstemp(prefix="wardcast-")
            os.write(descriptor, _STATE.pack(0, IDLE))
        else:
            descriptor, self.path = os.open(path, os.O_RDWR), path
        self._memory = mmap.mmap(descriptor, _STATE.size)
        os.close(descriptor)
        if path is not None:
            self.unlink()

    def beat(self, row: int) -> None:
        """A call begins for this row of the job's locations, or for ALL; or the child is IDLE."""
        _STATE.pack_into(self._memory, 0, self.read()[0] + 1, row)

    def read(self) -> tuple[int, int]:
        """How many beats there have been, and the row of the last."""
        return _STATE.unpack_from(self._memory)

    def unlink(self) -> None:
        with suppress(OSError):
            Path(self.path).unlink()
