"""Which call of a method a child process is in, kept where its parent can look even after a crash.

Shared memory costs nothing per call, whereas a message would wake the parent thousands of times a second. It has no
name on the disk, so nothing is left behind.
"""

import mmap
import os
import struct
import sys
import tempfile
import uuid

_STATE = struct.Struct("qq")
ALL, IDLE = -1, -2


class Heartbeat:
    def __init__(self, address: str | int | None = None) -> None:
        """The parent makes one. The child joins it by its address: a name on Windows, elsewhere an inherited file."""
        if sys.platform == "win32":
            self.address: str | int = address or f"wardcast-{uuid.uuid4().hex}"
            self._memory = mmap.mmap(-1, _STATE.size, str(self.address))
        else:
            with tempfile.TemporaryFile() if address is None else os.fdopen(int(address), "r+b") as file:
                file.truncate(_STATE.size)
                self._memory = mmap.mmap(file.fileno(), _STATE.size)
                self.address = address or os.dup(file.fileno())
        if address is None:
            _STATE.pack_into(self._memory, 0, 0, IDLE)

    def beat(self, row: int) -> None:
        """A call begins for this row of the job's locations, or for ALL; or the child is IDLE."""
        _STATE.pack_into(self._memory, 0, self.read()[0] + 1, row)

    def read(self) -> tuple[int, int]:
        """How many beats there have been, and the row of the last."""
        return _STATE.unpack_from(self._memory)
