"""All versions of the data, from which the snapshot of each origin is cut."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wardcast.contracts.arrays import Dates, Floats, Integers, days
from wardcast.contracts.foresight import Foresight, SpecialDays, days_around, days_of_parents
from wardcast.contracts.keys import keys_of
from wardcast.contracts.set_apart import SetApart
from wardcast.contracts.snapshot import BY_AGE, INDICATOR, Snapshot
from wardcast.contracts.time_axis import TimeAxis

if TYPE_CHECKING:
    from wardcast.contracts.observations import Observations


@dataclass(frozen=True)
class Archive:
    final: Snapshot
    """The last version, against which forecasts are scored."""
    as_of: Dates
    """From when each version may be used. A hub's deadlines can move that from the day on which it was `published`."""
    published: Dates
    versions: Mapping[str, Floats]
    """The versioned series, with `as_of` as their last axis."""
    lags: Mapping[str, int]
    special_days: SpecialDays = field(default_factory=dict)
    plans: tuple[str, ...] = ()
    """The series whose future is known beforehand."""
    maxima: Mapping[str, float] = field(default_factory=dict)
    """For series that have a limit, such as a proportion."""
    set_apart: SetApart = field(default_factory=SetApart)

    @classmethod
    def of(cls, data: Observations) -> Archive:
        count, time = data.sizes["location"], TimeAxis.of(data)
        series = {str(name): values for name, values in data.data_vars.items()}
        versions = {name: np.ascontiguousarray(v.values) for name, v in series.items() if "as_of" in v.dims}
        final = Snapshot(
            keys=keys_of(data),
            dates=time.cast(data["date"].values),
            time=time,
            values={name: versions[name][..., -1] if name in versions else v.values for name, v in series.items()},
            population=data["population"].values if "population" in data.coords else np.full(count, np.nan),
            age_groups=tuple(map(str, data["age_group"].values)) if "age_group" in data.dims else (),
            totalled=bool(data.attrs.get("totals")),
            indicators=tuple(name for name, values in series.items() if INDICATOR in values.attrs),
        )
        as_of = data["as_of"].values if versions else np.array([], dtype="datetime64[D]")
        lags = {name: int(values.attrs.get("reporting_lag", 0)) for name, values in series.items()}
        maxima = {name: float(values.attrs["maximum"]) for name, values in series.items() if "maximum" in values.attrs}
        as_of = as_of.astype("datetime64[D]")
        return cls(final, as_of, as_of, versions, lags, maxima=maxima)

    @property
    def time(self) -> TimeAxis:
        return self.final.time

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return tuple(name for name, values in self.final.values.items() if not np.isnan(values).all())

    @cached_property
    def _changes(self) -> dict[str, tuple[Integers, bool]]:
        changes: dict[str, tuple[Integers, bool]] = {}
        for name, held in self.versions.items():
            if held.ndim == 3:
                is_new, known = (held[..., :-1] != held[..., 1:]) & ~np.isnan(held[..., 1:]), ~np.isnan(held[..., :-1])
                brought = [(~np.isnan(held[..., 0])).any(), *is_new.any(axis=(0, 1))]
                changes[name] = np.flatnonzero(brought), bool((is_new & known).any())
        return changes

    def new_versions(self, names: Iterable[str]) -> Integers:
        """The indexes of the versions that brought anything new of these series."""
        found = [self._changes[name][0] for name in names if name in self._changes]
        return np.unique(np.concatenate([np.zeros(0, int), *found]))

    @property
    def revised(self) -> list[str]:
        """The series of which a value ever changed. Plans do not count."""
        return [name for name, (_, changed) in self._changes.items() if changed and name not in self.plans]

    @cached_property
    def _debuts(self) -> dict[str, tuple[Floats, Floats]]:
        """For each versioned series, the value with which a date first was the newest, and the version's index."""
        debuts = {}
        for name, held in self.versions.items():
            if held.ndim == 3:
                values, version = np.full(held.shape[:2], np.nan), np.full(held.shape[:2], np.inf)
                newest = held.shape[1] - 1 - (~np.isnan(held))[:, ::-1].argmax(axis=1)
                rows, indexes = np.indices(newest.shape).reshape(2, -1)
                first = held[rows, dates := newest.ravel(), indexes]
                known = np.flatnonzero(~np.isnan(first))
                known = known[np.unique(rows[known] * held.shape[1] + dates[known], return_index=True)[1]]
                values[rows[known], dates[known]], version[rows[known], dates[known]] = first[known], indexes[known]
                debuts[name] = values, version
        return debuts

    @property
    def targets(self) -> tuple[str, ...]:
        return tuple(name for name in self.variables if not name.endswith(BY_AGE) and name not in self.final.indicators)

    @property
    def regions(self) -> tuple[str, ...]:
        return tuple(sorted(set(self.final.parents) - {""}))

    def reported_dates(self, variables: Sequence[str]) -> Dates:
        """Those of any of these series; if none was ever reported, those of any series that is no plan."""
        held = [name for name in variables if name in self.variables] or set(self.targets) - set(self.plans)
        reported = [~np.isnan(self.final.values[name]).all(axis=0) for name in held]
        return self.final.dates[np.any(reported, axis=0)]

    def snapshot(
        self, origin: np.datetime64, first: np.datetime64, last: np.datetime64, locations: Sequence[str] | None = None
    ) -> Snapshot:
        """A copy of what was known at the origin about the dates from `first` to `last`."""
        whole = self.final
        start = int(np.searchsorted(whole.dates, first))
        dates = self.time.between(self.time.shift(whole.dates[0], start), last)
        rows = [whole.row_of[name] for name in locations or whole.locations]
        version = self.version(origin)
        values, first_reported = {}, {}
        out = self.time.as_of(dates)
        for name in sorted(whole.values):
            if name in self.versions and version < 0:
                continue
            held = self.versions[name][..., version] if name in self.versions else whole.values[name]
            published = int(np.searchsorted(out, self.time.as_of(origin) - days(self.lags[name]), side="right"))
            known = held[rows, start : start + published]
            if not np.isnan(known).all():
                values[name] = _padded(known, len(dates))
                if name in self._debuts:
                    debut, index = (part[rows, start : start + published] for part in self._debuts[name])
                    first_reported[name] = _padded(np.where(index <= version, debut, np.nan), len(dates))
        keys = tuple(whole.keys[row] for row in rows)
        population = whole.population[rows]
        snapshot = replace(whole, keys=keys, dates=dates, values=values, population=population)
        return self.set_apart.applied(replace(snapshot, first_reported=first_reported), self.plans)

    def version(self, origin: np.datetime64) -> int:
        """The index of the last version by then; -1 before the first."""
        return int(np.searchsorted(self.as_of, self.time.as_of(origin), side="right")) - 1

    def foresight(
        self, origin: np.datetime64, dates: Dates, locations: Sequence[str], regions: bool = False
    ) -> Foresight:
        """The special days around these dates, and a copy of the plans for them as they stood at the origin."""
        version, whole, special_days = self.version(origin), self.final, self.special_days
        issued = {name: self.versions[name][..., version] for name in self.plans if name in self.versions}
        values = {n: issued.get(n, whole.values[n]) for n in self.plans if version >= 0 or n not in issued}
        planned = replace(whole, values=values)
        if regions:
            planned, special_days = planned.of_parents, days_of_parents(special_days, whole.locations, whole.parents)
        plans = {name: planned.on(name, locations, dates) for name in self.plans}
        span = np.array([min(dates[0], self.time.last_day(dates[0])), self.time.last_day(dates[-1])])
        return Foresight(dates, days_around(special_days, locations, span), plans)


def _padded(known: Floats, length: int) -> Floats:
    """With NaN for the dates that follow."""
    if known.shape[1] == length:
        return np.ascontiguousarray(known, float)
    values = np.full((len(known), length, *known.shape[2:]), np.nan)
    values[:, : known.shape[1]] = known
    return values


def snapshot_digest(snapshot: Snapshot) -> str:
    names = [*snapshot.values, *snapshot.indicators]
    labels = (snapshot.keys, snapshot.age_groups, snapshot.time.name, snapshot.totalled, names)
    hashed = hashlib.sha256(repr((labels, snapshot.population.tolist())).encode() + snapshot.dates.tobytes())
    for values in (*snapshot.values.values(), *snapshot.first_reported.values()):
        hashed.update(_content(values))
    return hashed.hexdigest()


def foresight_digest(foresight: Foresight) -> str:
    spelled = {id(held): held for held in foresight.special_days.values()}
    digests = {key: hashlib.sha256(repr(held).encode()).digest() for key, held in spelled.items()}
    hashed = hashlib.sha256(repr(list(foresight.plans)).encode())
    for held in foresight.special_days.values():
        hashed.update(digests[id(held)])
    for values in foresight.plans.values():
        hashed.update(_content(values))
    return hashed.hexdigest()


def _content(values: Floats) -> memoryview:
    """NaN has many bit patterns, and which one marks a gap depends on how the table was read."""
    gaps = np.isnan(values)
    return np.ascontiguousarray(np.where(gaps, np.inf, values) if gaps.any() else values).data
