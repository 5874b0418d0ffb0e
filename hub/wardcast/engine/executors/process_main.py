"""The far end of a sandbox: read jobs from standard input, and answer on standard output."""

import os
import pickle
import sys
import threading
import time
import traceback
from functools import partial
from typing import Any

from wardcast.engine.executors.heartbeat import Heartbeat


def serve() -> None:
    jobs, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A method that prints or reads must not disturb the exchange.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    lock = threading.Lock()

    def tell(kind: str, content: Any) -> None:
        with lock:
            try:
                pickle.dump((kind, content), answers, protocol=5)
                answers.flush()
            except BrokenPipeError:
                os._exit(1)

    try:
        parent, path, packed = pickle.load(jobs)
        heartbeat = Heartbeat(path)
        threading.Thread(target=_follow, args=(parent,), daemon=True).start()
        from wardcast.engine.tasks.call_method import do_job

        context = pickle.loads(packed)
        del packed
        while True:
            result = do_job(context, pickle.load(jobs), partial(tell, "progress"), heartbeat.beat)
            sys.stdout.flush()
            tell("done", result)
    except EOFError:
        return
    except Exception:
        tell("fault", traceback.format_exc())


def _follow(parent: int) -> None:
    """End when the parent does, even if it was killed and this process is busy."""
    while os.name == "nt" or os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
