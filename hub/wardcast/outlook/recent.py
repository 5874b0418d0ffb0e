"""How a forecast's model has done before: by the forecasts that were issued, or else by reruns from earlier origins."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wardcast.contracts.arrays import Floats
from wardcast.outlook.late_reports import completed_counts
from wardcast.storage.issued import as_backtest, earlier_issues
from wardcast.storage.reader import StoredRun
from wardcast.storage.result import gather

LEVELS = np.array([0.05, 0.5, 0.95])
MOST_ISSUES = 26


class Record(NamedTuple):
    origins: int
    reports: int
    error: float
    """The mean absolute error."""
    plain_error: float
    """That of the baseline, on the same reports."""
    inside: int | None
    """The reports in the 90% interval."""
    by_lead: dict[int, float]
    """The mean absolute error in each week ahead, from 1. For hours it is each day, and for months each month."""


class Recent:
    """It uses no outcome that was unknown at the forecast's origin."""

    def __init__(self, run: StoredRun, model: str, target: str) -> None:
        self.model, self.target, self._run = model, target, run
        self._row_of = {name: row for row, name in enumerate(run.locations)}
        self._horizons = run.horizons[run.horizons >= run.first_step]
        issues = earlier_issues(run)
        self.is_issued = bool(issues) and self._read(as_backtest(run, issues))
        if not self.is_issued:
            self._read(run)

    def _read(self, source: StoredRun) -> bool:
        """Whether any of its earlier forecasts has an outcome."""
        run, baseline = self._run, self._run.manifest.baseline
        earlier = [origin for origin in source.scored_origins if origin < run.manifest.origins[-1]]
        origins = earlier if source is run else earlier[-MOST_ISSUES:]
        dates = run.time.shift(run.time.cast(origins)[:, np.newaxis], self._horizons)
        self._truth = completed_counts(run, self.model, self.target).on(self.target, run.locations, dates)
        self._own = self._bands(source, self.model, origins)
        self._plain = self._bands(source, baseline if baseline != self.model else "", origins)
        return not np.isnan(self._truth + self._own[..., 1]).all()

    def _bands(self, source: StoredRun, model: str, origins: Sequence[str]) -> Floats:
        """Over (location, origin, horizon, level)."""
        held = np.full((*self._truth.shape, len(LEVELS)), np.nan)
        for at, origin in enumerate(origins):
            results = [source.result(record) for record in source.find(model, self.target, origin)]
            made = (
                gather(results, self.target, self._run.locations, self._horizons, LEVELS) if self._truth.size else None
            )
            if made is not None:
                held[:, at] = made.quantiles
        return held

    def at(self, locations: Sequence[str]) -> Record | None:
        rows, time = [self._row_of[name] for name in locations], self._run.time
        scored = ~np.isnan(self._truth[rows] + self._own[rows, ..., 1])
        if not scored.any():
            return None
        truth, own, plain = (values[rows][scored] for values in (self._truth, self._own, self._plain))
        inside = int(((own[:, 0] <= truth) & (truth <= own[:, 2])).sum()) if not np.isnan(own).any() else None
        errors, leads = np.abs(own[:, 1] - truth), np.nonzero(scored)[-1] // (time.per_day or time.cycle) + 1
        by_lead = {int(lead): float(errors[leads == lead].mean()) for lead in np.unique(leads)}
        plain_error = float(np.abs(plain[:, 1] - truth).mean())
        return Record(int(scored.any(axis=(0, 2)).sum()), len(truth), errors.mean(), plain_error, inside, by_lead)
