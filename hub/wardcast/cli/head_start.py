"""Loading libraries takes as long as a small forecast, so a command lets its workers load theirs at the same time."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import wardcast


@contextmanager
def head_start(command: str, shared: Mapping[str, Any]) -> Iterator[None]:
    """`shared` has the options as they were typed."""
    if "pandas" in sys.modules or shared.get("scheduler"):
        yield
        return
    from wardcast.engine.executors.child import children_started_early

    with children_started_early(shared.get("workers")) as start_the_rest:
        getattr(wardcast, command)  # This loads the command's own libraries.
        start_the_rest()
        yield
