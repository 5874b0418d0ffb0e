"""What the analyst knows and the counts do not: dates to learn nothing from, and changes of level."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wardcast.contracts.arrays import Dates, Floats
from wardcast.contracts.snapshot import BY_AGE, Snapshot

WINDOW = {"subdaily": 4, "daily": 4, "weekly": 6, "monthly": 3}
"""The weeks, or the months, on each side of a change of level from which its size is taken."""


@dataclass(frozen=True)
class SetApart:
    """Each entry ends with the name of its series, or with "" for all."""

    ignored: Sequence[tuple[str, str, str]] = ()
    """The first and the last day."""
    level_changes: Sequence[tuple[str, str]] = ()
    """The first day at the new level."""

    def applied(self, known: Snapshot, plans: Collection[str]) -> Snapshot:
        """Without the ignored values, and with the history before each change brought to the level after it."""
        if not (self.ignored or self.level_changes) or not len(known.dates):
            return known
        first, last = known.time.first_day(known.dates), known.time.last_day(known.dates)
        values = dict(known.values)
        for name in values.keys() - set(plans):
            own = values[name] = values[name].copy()
            for start, end, place in self.ignored:
                during = (last >= np.datetime64(start)) & (first <= np.datetime64(end))
                own[np.ix_(_rows(known.locations, place), during)] = np.nan
            for day, place in sorted(self.level_changes) if name not in known.indicators else ():
                for row in _rows(known.locations, place):
                    for series in own[row].T if name.endswith(BY_AGE) else [own[row]]:
                        _rescale(series, first < np.datetime64(day), last < np.datetime64(day), known)
        unchanged = {name: values[name] == known.values[name] for name in known.first_reported}
        debuts = {name: np.where(unchanged[name], held, np.nan) for name, held in known.first_reported.items()}
        return replace(known, values=values, first_reported=debuts)

    def outdated(self, locations: Sequence[str], origins: Dates, today: np.datetime64) -> np.ndarray:
        """Over (location, earlier origin): the forecasts that were made before a change which has since come."""
        outdated = np.zeros((len(locations), len(origins)), dtype=bool)
        for day, place in self.level_changes:
            outdated[_rows(locations, place)] |= (origins < np.datetime64(day)) & (np.datetime64(day) <= today)
        return outdated


def _rows(locations: Sequence[str], place: str) -> list[int]:
    return [row for row, name in enumerate(locations) if place in ("", name)]


def _rescale(series: Floats, begun_before: np.ndarray, over_before: np.ndarray, known: Snapshot) -> None:
    """Each weekday is set against its like. A period that holds the change belongs to neither side."""
    cycle, reported = known.time.cycle, np.isfinite(series)
    length = WINDOW[known.time.frequency] * cycle
    before, after = np.flatnonzero(over_before & reported)[-length:], np.flatnonzero(~begun_before & reported)[:length]
    if not (len(before) and len(after)):
        return
    times = np.bincount(before % cycle, minlength=cycle)
    usual = np.where(
        times, np.bincount(before % cycle, series[before], cycle) / times.clip(min=1), series[before].mean()
    )
    expected, is_count = usual[after % cycle].sum(), not (series % 1 > 0).any()
    scaled = series[over_before] * (series[after].sum() / expected if expected > 0 else np.nan)
    series[begun_before] = np.nan
    series[over_before] = scaled.round() if is_count else scaled
