"""A progress bar on standard error."""

from __future__ import annotations

from typing import Any


class Progress:
    def __init__(self, total: int, shown: bool) -> None:
        self._bar: Any = None
        if shown:
            from rich import progress
            from rich.console import Console

            console = Console(stderr=True)
            self._bar = progress.Progress(
                progress.BarColumn(30),
                progress.MofNCompleteColumn(),
                progress.TimeElapsedColumn(),
                progress.TextColumn("{task.description}", markup=False),
                console=console,
                transient=True,
                refresh_per_second=4,
                disable=not (console.is_terminal or console.is_jupyter),
            )
            self._task = self._bar.add_task("starting", total=total)

    def __enter__(self) -> Progress:
        if self._bar is not None and not self._bar.disable:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None and not self._bar.disable:
            self._bar.stop()

    def say(self, text: str) -> None:
        if self._bar is not None:
            self._bar.update(self._task, description=text)

    def advance(self, text: str) -> None:
        if self._bar is not None:
            self._bar.update(self._task, description=text, advance=1)
