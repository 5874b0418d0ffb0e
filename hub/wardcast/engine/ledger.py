"""The account of a run while it works: which tasks are waiting, and storing those that are done."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from wardcast.engine.planning.plan import Task
from wardcast.engine.tasks.job import Done
from wardcast.storage.folder import RunFolder
from wardcast.storage.result_file import Encoded


class Ledger:
    def __init__(self, tasks: Sequence[Task], store: RunFolder, begin: Callable[[], None]) -> None:
        """`begin` is called once, before the first result is stored."""
        self.waiting = {task.file: task for task in tasks}
        self.warnings: list[str] = []
        self.store, self._begin, self._lock = store, [begin], threading.Lock()
        self._show: Callable[..., None] = lambda **_: None

    def awaited(self, task: Task) -> set[str]:
        """The files of a task's inputs that are still to be made."""
        return {source.file for sources in task.inputs.values() for source in sources if source.file in self.waiting}

    def load(self, task: Task, samples: bool) -> Encoded:
        return task.given.encoded() if task.given else self.store.read(task.file, samples)

    def keep(self, task: Task, done: Done) -> None:
        with self._lock:
            while self._begin:
                self._begin[0]()
                self._begin.clear()
        self.store.write(task.file, *done)
        del self.waiting[task.file]
        self._show(description=f"{task.node.name} at {task.origin}", advance=1)

    def say(self, task: Task, text: str) -> None:
        self._show(description=f"{task.node.name} at {task.origin}: {text}")

    @contextmanager
    def progress_bar(self) -> Iterator[None]:
        """On standard error, if that is a terminal or a notebook."""
        from rich import progress
        from rich.console import Console

        console = Console(stderr=True)
        if not (console.is_terminal or console.is_jupyter):
            yield
            return
        columns: list[Any] = [progress.BarColumn(30), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()]
        columns.append(progress.TextColumn("{task.description}", markup=False))
        with progress.Progress(*columns, console=console, transient=True, refresh_per_second=4) as bar:
            line = bar.add_task("starting", total=len(self.waiting))
            self._show = lambda **changes: bar.update(line, **changes)
            yield
