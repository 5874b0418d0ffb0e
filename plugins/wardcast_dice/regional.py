"""A regional point forecast with its past errors: from another model's track record, or from the user's file."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wardcast import Floats, Request

# The weight of the region's own changes in the variance of the errors, counted in past forecasts.
PRIOR_FORECASTS = 2


@dataclass(frozen=True)
class Regional:
    """Today's forecast over steps; and over (issue, step), earlier ones as far ahead, with their outcomes."""

    point: Floats
    past: Floats
    outcomes: Floats

    @classmethod
    def from_driver(cls, request: Request, name: str, with_record: bool, row: int | None = None) -> Regional:
        """`row` picks the location of a pooled request."""
        own = ... if row is None else row
        point = np.median(request.driver(name)[own], axis=-1).astype(float)
        if not with_record:
            return cls(point, np.empty((0, request.steps)), np.empty((0, request.steps)))
        record = request.track_record(name)
        columns = np.abs(request.horizons[:, None] - record.horizons).argmin(axis=1)
        return cls(point, *(values[own][:, columns].astype(float) for values in (record.median, record.observed)))

    def record(self, step: int) -> tuple[Floats, Floats]:
        """The positive past forecasts for a step whose outcomes are known, and those outcomes."""
        usable = (self.past[:, step] > 0) & ~np.isnan(self.outcomes[:, step])
        return self.past[usable, step], self.outcomes[usable, step]

    def paths(self, counts: Floats, assumption: str, samples: int, rng: np.random.Generator) -> Floats:
        """Paths over (step, sample) that stray from the point forecast as its predecessors' outcomes did.

        While those are few, the errors are as large as those of a random walk through the region's `counts`.
        """
        if assumption == "perfect":
            return np.repeat(self.point[:, None], samples, axis=1)
        steps = np.arange(1, len(self.point) + 1)
        errors = np.log1p(self.outcomes) - np.log1p(self.past)
        weight = (~np.isnan(errors)).sum(axis=0) + PRIOR_FORECASTS
        bias = np.nansum(errors, axis=0) / weight * (assumption == "biased")
        changes = np.diff(np.log1p(counts[~np.isnan(counts)][-60:]))
        walk_variance = steps * (changes @ changes) / max(len(changes), 1)
        variance = (np.nansum((errors - bias) ** 2, axis=0) + PRIOR_FORECASTS * walk_variance) / weight
        walk = rng.standard_normal((len(steps), samples)).cumsum(axis=0) * np.sqrt(variance / steps)[:, None]
        return np.maximum(np.expm1((np.log1p(self.point) + bias)[:, None] + walk), 0)
