"""What has changed since the last forecast that was issued into the same folder."""

from __future__ import annotations

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from wardcast.contracts.arrays import Dates, Floats
from wardcast.outlook.late_reports import completed_counts
from wardcast.storage.issued import earlier_issues, opened
from wardcast.storage.reader import StoredRun

SETTINGS = {
    "models": "the models",
    "capacity": "the capacity",
    "capacity_changes": "the capacity",
    "occupancy": "the share that counts as full",
    "wardcast_version": "the version of wardcast",
}


class Comparison(NamedTuple):
    """Values on the same dates, as they were in the last issue and as they are now."""

    dates: Dates
    before: Floats
    now: Floats

    @classmethod
    def of(cls, dates: Dates, before: Floats, now: Floats, only_changed: bool = False) -> Comparison | None:
        kept = ~np.isnan(before + now) & ~(only_changed & np.isclose(before, now))
        return cls(dates[kept], before[kept], now[kept]) if kept.any() else None


class News(NamedTuple):
    """Of one series. Each part is None where nothing can be compared, or nothing differs."""

    forecast: Comparison | None
    """The medians."""
    new_counts: Comparison | None
    """What was expected, and what has been reported, with any late reports that are still expected."""
    corrections: Comparison | None
    plans: dict[str, Comparison]


class SinceLastIssue:
    def __init__(self, run: StoredRun, last: StoredRun) -> None:
        self.run, self.last = run, last
        self._completed = cache(partial(completed_counts, run))
        self._medians: dict[tuple[bool, str, str], dict[str, Floats]] = {}

    @classmethod
    def of(cls, run: StoredRun) -> SinceLastIssue | None:
        earlier = earlier_issues(run)
        return cls(run, opened(earlier[-1])) if earlier else None

    def settings(self) -> list[str]:
        """What else is not as it was, in words."""
        now, then = self.run.manifest, self.last.manifest
        changed = [words for name, words in SETTINGS.items() if getattr(now, name) != getattr(then, name)]
        shared = now.definitions.keys() & then.definitions.keys()
        if any(now.definitions[name].options != then.definitions[name].options for name in shared):
            changed.append("the models' options")
        told = {"the holidays": ("holidays", "special_days"), "the plans in use": ("plans", "futures")}
        told["the dates that are set apart"] = ("ignored", "level_changes")
        for words, names in told.items():
            if any(getattr(now.foreknown, name) != getattr(then.foreknown, name) for name in names):
                changed.append(words)
        return list(dict.fromkeys(changed))

    def news(self, model: str, target: str, location: str) -> News:
        run, last = self.run, self.last
        ahead, then = (each.target_dates(each.manifest.origins[-1])[each.ahead] for each in (run, last))
        before = self._median(last, model if model in last.manifest.models else last.manifest.models[0], target)
        expected = before.get(location, np.full(len(then), np.nan))
        shared, own, theirs = np.intersect1d(ahead, then, return_indices=True)
        known = last.known_last.dates

        def reported(source: StoredRun, dates: Dates) -> Floats:
            return source.known_last.on(target, [location], dates)[0]

        plans = {}
        for name in run.manifest.foreknown.plans:
            planned, now_planned = (each.archive.final.on(name, [location], shared)[0] for each in (last, run))
            plans[name] = Comparison.of(shared, planned, now_planned, only_changed=True)
        return News(
            Comparison.of(shared, expected[theirs], self._median(run, model, target)[location][own]),
            Comparison.of(then, expected, self._completed(model, target).on(target, [location], then)[0]),
            Comparison.of(known, reported(last, known), reported(run, known), only_changed=True),
            {name: changed for name, changed in plans.items() if changed},
        )

    def _median(self, source: StoredRun, model: str, target: str) -> dict[str, Floats]:
        key = source is self.run, model, target
        if key not in self._medians:
            made = source.prediction(model, target, source.manifest.origins[-1])
            self._medians[key] = dict(zip(source.locations, made.median[:, source.ahead], strict=True)) if made else {}
        return self._medians[key]
