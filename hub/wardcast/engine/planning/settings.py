"""The choices that determine a run's forecasts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wardcast.contracts.arrays import Integers, days
from wardcast.contracts.data_versions import Archive
from wardcast.contracts.snapshot import Snapshot


@dataclass(frozen=True, kw_only=True)
class Settings:
    targets: tuple[str, ...]
    locations: tuple[str, ...]
    origins: tuple[np.datetime64, ...]
    horizons: range
    samples: int = 1000
    seed: int = 0
    since: np.datetime64 | None = None
    window: int | None = None
    keep_samples: bool = True
    explained: tuple[str, ...] = ()
    """The models whose fit is kept at the last origin."""
    tables: bool = False
    """Their other tables are kept too."""

    def steps(self, reach: int = 0) -> Integers:
        """The horizons, and `reach` more."""
        return np.arange(self.horizons.start, self.horizons.stop + reach)

    def snapshot(self, archive: Archive, origin: np.datetime64, locations: Sequence[str] | None = None) -> Snapshot:
        """It ends before the first target date, so that horizon 0 is a forecast too."""
        period = archive.final.period
        last = origin + days((self.horizons.start - 1) * period)
        starts = [archive.final.dates[0]]
        if self.since is not None:
            starts.append(self.since)
        if self.window is not None:
            starts.append(last - days((self.window - 1) * period))
        return archive.snapshot(origin, max(starts), last, locations)
