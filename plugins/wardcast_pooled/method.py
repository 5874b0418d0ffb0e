"""The two pooled methods, as the hub sees them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np
from pydantic import field_validator

from wardcast import Attachment, Estimate, Forecast, Method, Needs, Request
from wardcast.series import by_day
from wardcast_pooled.archive import archive_panel, read_archive
from wardcast_pooled.inputs import read_panel
from wardcast_pooled.model import fit

MAX_SILENCE_WEEKS = 12


class Pooled(Method):
    """A method that learns from all locations at once."""

    leading: tuple[str, ...] | None = None
    """The other series to learn from. By default up to six that are known to lead or have helped; [] for none."""
    archive: str | Path | None = None
    """An extra history to train on: a data set's name, such as ilinet, or a file."""

    needs = Needs(history=3, pooled=True, frequencies=("subdaily", "daily", "weekly"))
    boosted: ClassVar[bool] = False

    @field_validator("archive")
    @classmethod
    def _file_or_name(cls, source: str | Path | None) -> str | Path | None:
        return Path(source) if source is not None and Path(source).suffix else source

    def declare(self) -> Needs:
        return replace(self.needs, variables=self.leading or ())

    def attachments(self) -> Mapping[str, Attachment]:
        return {} if self.archive is None else {"archive": read_archive(self.archive)}

    def forecast(self, request: Request) -> Forecast:
        if request.time.frequency == "subdaily":
            return by_day(self, request)
        panel = read_panel(request, self.leading)
        archive = None if self.archive is None else archive_panel(request)
        last = panel.target.last_report[:, -1]
        silence = len(panel.dates) - 1 - last
        stale = (last < 0) | (silence * request.period > 7 * MAX_SILENCE_WEEKS)
        reach = request.steps + int(silence[~stale].max(initial=0))
        outlook = fit(panel, reach, archive, request.stream("trees") if self.boosted else None)

        paths = outlook.paths(request.steps, request.samples, request.rng)
        if request.target == "positivity" and np.nanmax(request.series()) <= 1:
            paths = np.minimum(paths, 1)
        paths[stale] = np.nan
        notes = []
        if self.archive is not None and archive is None:
            notes.append("too little of the archive was known at the origin to train on it")
        if self.boosted and "trees" not in outlook.effects:
            notes.append("too few examples to grow trees on, so the linear stage forecasts alone")
        reason = f"{request.target} has not been reported for over {MAX_SILENCE_WEEKS} weeks"
        return request.paths(
            paths,
            estimates={f"effect:{source}": Estimate(np.exp(effect)) for source, effect in outlook.effects.items()},
            notes=notes,
            skipped={request.locations[row]: reason for row in np.flatnonzero(stale)},
        )


class PooledAR(Pooled):
    """A robust regression on recent growth and leading series, trained across locations."""


class PooledBoost(Pooled):
    """Boosted trees on recent growth, level and leading series, trained across locations."""

    boosted = True
