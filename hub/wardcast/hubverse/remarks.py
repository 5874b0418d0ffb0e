"""Which forecasts were left out, whose they are, and why."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Whose(NamedTuple):
    model: str
    target: str | None = None
    origin: np.datetime64 | None = None


class Remarks:
    def __init__(self) -> None:
        self._faults: list[tuple[Whose, str, str, str, int]] = []
        self._unscored: Counter[tuple[Whose, str]] = Counter()
        self.notes: list[str] = []

    def __len__(self) -> int:
        return len(self._faults) + len(self._unscored)

    def extend(self, other: Remarks) -> None:
        self._faults += other._faults
        self._unscored.update(other._unscored)

    def fault(self, whose: Whose, file: str, first: str, outcome: str, count: int = 0) -> None:
        """`first` describes one case. A file's faults with the same `outcome`, where {} is the count, are one."""
        self._faults.append((whose, file, first, outcome, count))

    def unscored(self, whose: Whose, reason: str, rows: int) -> None:
        if rows:
            self._unscored[whose, reason] += rows

    def lines(self, wanted: Callable[[Whose], bool] = lambda whose: True) -> list[str]:
        """One for each file and kind of fault, and one for each reason that names all its teams."""
        firsts: dict[tuple[str, str, str], str] = {}
        counts = Counter[tuple[str, str, str]]()
        for whose, file, first, outcome, count in self._faults:
            if wanted(whose):
                firsts.setdefault(key := (whose.model, file, outcome), first)
                counts[key] += count
        told = [f"{firsts[key]} {key[0]}: {key[2].replace('{}', f'{count:,}')}" for key, count in counts.items()]
        reasons: dict[str, Counter[str]] = {}
        for (whose, reason), rows in self._unscored.items():
            if wanted(whose):
                reasons.setdefault(reason, Counter())[whose.model] += rows
        for reason, teams in reasons.items():
            named = ", ".join(team + f" ({rows:,})" * (len(teams) > 1) for team, rows in teams.items())
            told.append(f"Not scored: {teams.total():,} row(s) {reason}, from {named}.")
        return [*self.notes, *told]
