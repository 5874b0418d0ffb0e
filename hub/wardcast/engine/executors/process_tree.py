"""Starting a process so that it and all that it starts can be ended together, and end when this process does.

On Windows the system sees to that, through a job object. Elsewhere the processes form a group, and a shell that waits
on a pipe from this process ends the group when the pipe closes.
"""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import psutil

_GUARD = 'read line; kill -s KILL -- "-$0" 2>/dev/null'


class ProcessTree:
    def __init__(self, command: Sequence[str], environment: Mapping[str, str], inherited: Sequence[int] = ()) -> None:
        """The process has pipes for its input and output, and does not hear Ctrl-C."""
        options: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "env": environment}
        self._lock, self._ended = threading.Lock(), False
        if sys.platform == "win32":
            suspended = 0x4  # So that it starts nothing before it is in the job.
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | suspended
            self.process = subprocess.Popen(command, creationflags=flags, **options)
            self._job = _Job(self.process.pid)
            psutil.Process(self.process.pid).resume()
        else:
            self.process = subprocess.Popen(command, start_new_session=True, pass_fds=inherited, **options)
            guard = ["/bin/sh", "-c", _GUARD, str(self.process.pid)]
            self._guard = subprocess.Popen(guard, stdin=subprocess.PIPE, start_new_session=True)

    def end(self) -> None:
        with self._lock:
            if self._ended:
                return
            self._ended, others = True, []
            if self.process.poll() is None:
                with suppress(psutil.Error):  # Some may have left the group.
                    others = psutil.Process(self.process.pid).children(recursive=True)
            if sys.platform == "win32":
                self._job.close()
            else:
                with suppress(OSError):
                    os.killpg(self.process.pid, signal.SIGKILL)
                self._guard.kill()
                self._guard.communicate()
            for other in others:
                with suppress(psutil.Error):
                    other.kill()
            self.process.kill()
            self.process.wait()


if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    class _Job:
        """Windows ends a job's processes when its last handle closes, however that comes about."""

        def __init__(self, pid: int) -> None:
            self._system = system = ctypes.WinDLL("kernel32")
            system.CreateJobObjectW.restype = system.OpenProcess.restype = wintypes.HANDLE
            self._handle = wintypes.HANDLE(system.CreateJobObjectW(None, None))
            # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, blank but for JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE.
            limits = (wintypes.DWORD * (36 if sys.maxsize > 2**32 else 28))()
            limits[4], extended_limits, set_quota_and_terminate = 0x2000, 9, 0x101
            system.SetInformationJobObject(self._handle, extended_limits, limits, ctypes.sizeof(limits))
            process = wintypes.HANDLE(system.OpenProcess(set_quota_and_terminate, False, pid))
            system.AssignProcessToJobObject(self._handle, process)
            system.CloseHandle(process)

        def close(self) -> None:
            self._system.CloseHandle(self._handle)
