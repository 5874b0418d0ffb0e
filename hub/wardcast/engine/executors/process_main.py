"""The child of a `MethodProcess`: it reads jobs from standard input, and answers on standard output."""

import gc
import os
import pickle
import sys
import threading
import traceback
from contextlib import suppress
from functools import partial
from importlib.util import LazyLoader, find_spec, module_from_spec
from typing import Any

from wardcast.contracts.errors import InputError
from wardcast.engine.executors.heartbeat import Heartbeat
from wardcast.fingerprint.sources import OtherCode


def _postpone_numpy_tools() -> None:
    """scipy takes every name from numpy as it loads, and so would load these too. They now load on first use."""
    import numpy

    for name in ("f2py", "testing"):
        if f"numpy.{name}" not in sys.modules and (spec := find_spec(f"numpy.{name}")) and spec.loader:
            spec.loader = LazyLoader(spec.loader)
            sys.modules[spec.name] = vars(numpy)[name] = module = module_from_spec(spec)
            spec.loader.exec_module(module)


def load_libraries() -> None:
    """What most runs need. Any fault shows again, with its cause, in the job that needs the library."""
    with suppress(Exception):
        import wardcast.engine.tasks.worker  # noqa: F401
        from wardcast.fingerprint.compiled import guard_numba

        guard_numba()
        _postpone_numpy_tools()
        import scipy.special  # noqa: F401
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()


def serve(early: bool) -> None:
    gc.disable()  # Imports make many objects and no garbage.
    jobs, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A method that prints or reads must not disturb the exchange, nor must a process that it forks hold it open.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere if sys.stderr is None else 2, 1)
    os.dup2(nowhere, 0)
    if sys.platform != "win32":
        os.register_at_fork(after_in_child=lambda: [os.dup2(nowhere, pipe.fileno()) for pipe in (jobs, answers)])
    lock = threading.Lock()

    def tell(kind: str, content: Any) -> None:
        with lock:
            try:
                pickle.dump((kind, content), answers, protocol=5)
                answers.flush()
            except OSError:
                os._exit(1)

    if early:
        load_libraries()
    try:
        address, parcel = pickle.load(jobs)
        heartbeat, worker = Heartbeat(address), parcel.opened()
        del parcel
        gc.freeze()
        gc.enable()
        while True:
            done = worker.do(pickle.load(jobs), partial(tell, "progress"), heartbeat.beat)
            sys.stdout.flush()
            tell("done", done)
    except EOFError:
        return
    except (OtherCode, InputError) as error:
        tell("refused", error)
    except Exception:
        tell("fault", traceback.format_exc())
    # The parent may still be writing a job. It reads the answer once that is taken off its hands.
    while jobs.read1():
        pass
