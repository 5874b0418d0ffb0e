import json
import subprocess
import sys

import pytest
from dask.system import CPU_COUNT

PROGRAM = """
import json, os, time
from wardcast.engine.executors.forked import forked_map

def work(item):
    time.sleep(0.02)
    return item, os.getpid()

print(json.dumps([os.getpid(), forked_map(work, range(60), True)]))
"""


@pytest.mark.skipif(sys.platform != "linux" or CPU_COUNT < 2, reason="Forks are used only on Linux, with several cores")
def test_the_caller_and_its_forks_share_the_items_and_keep_their_order():
    """In a process of its own, since a test's threads rule out forking."""
    caller, made = json.loads(subprocess.check_output([sys.executable, "-c", PROGRAM]))
    items, processes = zip(*made, strict=True)
    assert items == tuple(range(60))
    assert processes[0] != caller == processes[-1]
