"""Loading libraries takes as long as a small forecast, so a command lets its workers load theirs at the same time."""

import sys
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any


def head_start(shared: Mapping[str, Any]) -> AbstractContextManager[None]:
    """`shared` has the options as they were typed."""
    if "pandas" in sys.modules or shared.get("scheduler"):
        return nullcontext()
    from wardcast.engine.executors.child import children_started_early

    return children_started_early(shared.get("workers"))
