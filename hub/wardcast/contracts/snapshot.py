"""What was known at one origin, as plain arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat

import numpy as np

from wardcast.contracts.arrays import Dates, Floats
from wardcast.contracts.gaps import carry_forward
from wardcast.contracts.keys import Key
from wardcast.contracts.time_axis import TimeAxis

BEDS = ("hospital", "ward", "icu", "ventilator")
EVENTS = ("arrivals", "admissions", "icu_admissions", "discharges", "deaths", "cases", "tests", "positives")
BY_AGE = "_by_age"
INDICATOR = "indicator_from"
"""The attribute of a series that was joined from another source."""
# A child that has been silent for longer than this many periods drops out of its parent's sum.
CARRY_PERIODS = 14


def positivity(positives: Floats, tests: Floats, time: TimeAxis) -> Floats:
    """Positives over tests in the trailing week, counting the dates on which both were reported."""
    both = ~np.isnan(positives + tests)

    def trailing(values: Floats) -> Floats:
        known = np.where(both, values, 0.0)
        total = known.copy()
        for back in range(1, time.periods_in(7)):
            total[..., back:] += known[..., :-back]
        return total

    tested = trailing(tests)
    share = np.divide(trailing(positives), tested, out=np.full(tested.shape, np.nan), where=both & (tested > 0))
    return np.minimum(share, 1.0)


@dataclass(frozen=True)
class Snapshot:
    """Series over (location, date), or over (location, date, age group) for names that end in `_by_age`."""

    keys: tuple[Key, ...]
    dates: Dates
    time: TimeAxis
    values: Mapping[str, Floats]
    population: Floats
    age_groups: tuple[str, ...] = ()
    first_reported: Mapping[str, Floats] = field(default_factory=dict)
    """For versioned series, each value as it stood when it was the newest."""
    totalled: bool = False
    """The user asked for totals that add up."""
    indicators: tuple[str, ...] = ()

    @cached_property
    def locations(self) -> tuple[str, ...]:
        return tuple(key.name for key in self.keys)

    @cached_property
    def parents(self) -> tuple[str, ...]:
        return tuple(key.total for key in self.keys)

    @cached_property
    def row_of(self) -> dict[str, int]:
        return {location: row for row, location in enumerate(self.locations)}

    def select(self, locations: Sequence[str], dates: slice = slice(None)) -> Snapshot:
        """A copy that holds these locations and dates alone."""
        rows = [self.row_of[location] for location in locations]
        return replace(
            self,
            keys=tuple(self.keys[row] for row in rows),
            dates=self.dates[dates],
            values={name: values[rows, dates] for name, values in self.values.items()},
            first_reported={name: values[rows, dates] for name, values in self.first_reported.items()},
            population=self.population[rows],
        )

    def on(self, variable: str, locations: Sequence[str], dates: Dates) -> Floats:
        """A variable at any locations and dates, over (location, *dates.shape); NaN where there is none."""
        found = np.full((len(locations), *dates.shape), np.nan)
        if variable not in self.values or not len(self.dates) or not self.locations:
            return found
        columns = np.searchsorted(self.dates, dates).clip(max=len(self.dates) - 1)
        inside = self.dates[columns] == dates
        rows = np.fromiter(map(self.row_of.get, locations, repeat(-1)), int, len(locations))
        picked = self.values[variable][rows[:, np.newaxis], columns[inside]]
        picked[rows < 0] = np.nan
        found[:, inside] = picked
        return found

    @cached_property
    def of_parents(self) -> Snapshot:
        """One row for each parent: its own series where it has any, else the sum of its children's."""
        names = sorted(set(self.parents) - {""})
        labels = np.array(self.parents)
        values = {name: np.full((len(names), *own.shape[1:]), np.nan) for name, own in self.values.items()}
        population = np.full(len(names), np.nan)
        for index, parent in enumerate(names):
            row, children = self.row_of.get(parent), np.flatnonzero(labels == parent)
            for name, series in self.values.items():
                if row is not None and not np.isnan(series[row]).all():
                    values[name][index] = series[row]
                else:
                    values[name][index] = _total(series[children], average=name == "positivity")
            has_own = row is not None and not np.isnan(self.population[row])
            population[index] = self.population[row] if has_own else self.population[children].sum()
        if {"positives", "tests"} <= values.keys():
            values["positivity"] = positivity(values["positives"], values["tests"], self.time)
        keys = tuple(self.keys[self.row_of[name]] if name in self.row_of else Key.at(name) for name in names)
        return replace(self, keys=keys, values=values, population=population, first_reported={})


def _total(children: Floats, average: bool) -> Floats:
    """Sum over the first axis. A child's gap takes its last value, so that a late report is not read as a fall."""
    carried = np.moveaxis(carry_forward(np.moveaxis(children, 1, -1), CARRY_PERIODS), -1, 1)
    total = np.nansum(carried, axis=0)
    if average:
        total /= np.maximum((~np.isnan(carried)).sum(axis=0), 1)
    return np.where(np.isnan(children).all(axis=0), np.nan, total)
