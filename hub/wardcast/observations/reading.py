"""A table and what we take it to mean, as the checks pass it on."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wardcast.contracts.arrays import Dates, Integers
from wardcast.contracts.keys import Key
from wardcast.observations.columns import Meaning, Source
from wardcast.observations.patients.lengths import Stays
from wardcast.tables.column import Column
from wardcast.tables.settings import ReadingOptions
from wardcast.tables.table import Table

KEYS = ("location", "age_group", "variable", "as_of")
"""The roles that tell apart the rows of one date."""


@dataclass
class Reading:
    table: Table
    mapped: dict[str, str | Source]
    """The user's mapping, which no check overrules."""
    only_mapped: bool = False
    location: str | None = None
    add_rows: bool = False
    counted: bool = False
    """Whether the rows were patients, and are now their daily counts."""
    stays: Stays | None = None
    adds_up: bool = False
    """Whether each version is what all reports so far add up to."""
    meaning: Meaning = field(default_factory=lambda: Meaning({}, {}))
    told: dict[str, str] = field(default_factory=dict)
    """How to describe a role that does not simply come from a column."""
    sources: dict[str, str] = field(default_factory=dict)
    """For a series that was counted from a column of patients' rows, that column."""
    spent: set[str] = field(default_factory=set)
    """The columns that have no role, but served a check."""
    weeks_given_by: str = ""
    """Whether the table dates its weeks by their "start" or their "end", if that is known."""
    in_percent: set[str] = field(default_factory=set)
    """The columns whose cells carry a percent sign."""
    splits: dict[str, str] = field(default_factory=dict)
    """By the name of each split, its column."""
    keys: dict[str, Key] = field(default_factory=dict)
    """Once the splits have become a part of the location: what each of its labels stands for."""

    @property
    def roles(self) -> dict[str, str]:
        return self.meaning.roles

    @property
    def options(self) -> ReadingOptions:
        return self.table._options

    @property
    def dates(self) -> Dates:
        return self.table.dates(self.roles["date"])

    @property
    def value_columns(self) -> list[str]:
        named = [str(self.table.find(column)) for source in self.meaning.series.values() for column in source.columns]
        return list(dict.fromkeys([*named, *([self.roles.get("value", "")] if "value" in self.roles else [])]))

    @property
    def unused_columns(self) -> list[str]:
        filters = [self.table.find(column) for source in self.meaning.series.values() for column in source.keep]
        used = {*self.roles.values(), *self.value_columns, *filters, *self.spent, *self.splits.values()}
        return [column for column in self.table.columns if column not in used]

    def set_dates(self, dates: Dates) -> None:
        self.table = self.table._with({self.roles["date"]: Column(dates)})

    def strands(self, apart_from: str = "") -> Integers:
        """For each row, a number that it shares with the other dates of its location, age group and so on."""
        keys = [self.roles[role] for role in KEYS if role in self.roles and role != apart_from]
        filters = [column for source in self.meaning.series.values() for column in source.keep]
        codes = [
            self.table._column(column).identity() for column in dict.fromkeys([*keys, *filters, *self.splits.values()])
        ]
        return combined(np.zeros(len(self.table), dtype=int), *codes)

    def note(self, text: str) -> None:
        self.table.notes.append(f"{self.table.source}: {text}")

    def roles_in_words(self) -> str:
        words = {role: f'{role} from "{column}"' for role, column in self.roles.items()} | self.told
        return ", ".join(filter(None, words.values()))


def combined(first: np.ndarray, *others: np.ndarray) -> Integers:
    """A number for each combination of these arrays' values, from 0 and without gaps."""
    key = _numbered(first)
    for codes in map(_numbered, others):
        key = _numbered(key * (codes.max(initial=0) + 1) + codes)
    return key


def _numbered(values: np.ndarray) -> Integers:
    if values.dtype.kind == "i" and len(values) and values.min() >= 0 and values.max() < 2 * len(values):
        return (np.cumsum(np.bincount(values) > 0) - 1)[values]
    return pd.factorize(values, use_na_sentinel=False)[0]


def count_distinct(first: np.ndarray, *others: np.ndarray) -> int:
    return int(combined(first, *others).max(initial=-1)) + 1


def is_irregular(dates: Dates) -> bool:
    """Whether the number of rows varies from day to day, as that of patients does."""
    counts = np.unique(dates, return_counts=True)[1]
    return bool(len(counts) > 5 and np.bincount(counts).max() < 0.6 * len(counts))
