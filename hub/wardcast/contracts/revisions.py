"""How the recent values of a series filled in, from version to version."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wardcast.contracts.arrays import Dates, Floats, Integers
from wardcast.contracts.data_versions import Archive
from wardcast.contracts.snapshot import Snapshot

LONGEST_DELAY = {"daily": 90, "weekly": 26, "monthly": 12}
LEARNED_FROM = {"daily": 182, "weekly": 78, "monthly": 36}
"""In periods: the dates that are handed over, beyond those that are still being revised."""
NEGLIGIBLE = 0.002
"""Delays are cut where all later revisions together move no more than this share of the values."""


@dataclass(frozen=True)
class Revisions:
    """Of one series, as far as it was known at an origin.

    A value's delay is the number of periods since it was the last of the history. Earlier versions are counted back
    from the day of the latest, so that delays mean the same however late in the week the data are published.
    """

    archive: Archive
    known: Snapshot
    origin: np.datetime64
    series: str

    @cached_property
    def _versions(self) -> Integers:
        """For the present period and each earlier one: the index of the version that came in it, or -1."""
        archive, time = self.archive, self.known.time
        new = archive.new_versions([self.series])
        new = new[new <= archive.version(self.origin)]
        versions = np.full(self._span, -1)
        if len(new):
            published: Dates = archive.published[new]
            back = np.round((published[-1] - published).astype(float) / time.days).astype(int)
            np.maximum.at(versions, back[back < self._span], new[back < self._span])
        return versions

    @property
    def _span(self) -> int:
        frequency = self.known.time.frequency
        return min(LONGEST_DELAY[frequency] + LEARNED_FROM[frequency], len(self.known.dates))

    def _at(self, delay: int) -> Floats:
        """Over (location, recent date)."""
        back = np.arange(self._span)[::-1] - delay
        versions = self._versions[np.maximum(back, 0)]
        rows, columns, reported = self._cells
        values = self.archive.versions[self.series][rows, columns, versions]
        return np.where((back >= 0) & (versions >= 0) & reported, values, np.nan)

    @cached_property
    def _cells(self) -> tuple[Integers, Integers, np.ndarray]:
        """The rows and columns of the recent values in the archive, and which of them are known."""
        whole = self.archive.final
        rows = np.array([[whole.row_of[name]] for name in self.known.locations])
        columns = whole.time.steps(whole.dates[0], self.known.dates[-self._span :])
        reported = ~np.isnan(self.known.values[self.series][:, -self._span :])
        return rows, columns.clip(max=len(whole.dates) - 1), reported

    @cached_property
    def depth(self) -> int:
        """How many of the last periods can still expect a revision."""
        if self.series not in self.archive.revised or self.series not in self.known.values:
            return 0
        moved, before = [0.0], self._at(0)
        for delay in range(1, min(LONGEST_DELAY[self.known.time.frequency] + 1, self._span)):
            now = self._at(delay)
            both = ~np.isnan(now + before)
            moved.append(np.abs(now - before)[both].sum() / (np.abs(now[both]).sum() + 1e-30))
            before = np.where(np.isnan(now), before, now)
        return max(int((np.cumsum(moved[::-1]) > NEGLIGIBLE).sum()) - 1, 0)

    @cached_property
    def triangle(self) -> Floats:
        """Over (location, recent date, delay up to the `depth`). NaN in the future, and where no version came."""
        dates = self.depth + LEARNED_FROM[self.known.time.frequency]
        if not self.depth:
            return self.known.on(self.series, self.known.locations, self.known.dates[-dates:])[..., np.newaxis]
        return np.stack([self._at(delay)[:, -dates:] for delay in range(self.depth + 1)], axis=-1)
