"""All locations together: their series, and the summaries that several terms use."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wardcast_pooled.series import Array, Series, lagged, trailing_mean

FAST_GROWTH = {1: 0.3, 7: 0.2}
# The roughness at which half of a location's own movement is taken for noise.
HALF_NOISE = {1: 0.12, 7: 0.4}


def compress(growth: Array, period: int) -> Array:
    """Leave slow weekly growth as it is and shrink fast growth, which never lasts."""
    return FAST_GROWTH[period] * np.arcsinh(growth / FAST_GROWTH[period])


def movements(series: Series) -> dict[str, Array]:
    """How a series has moved: weekly growth now and earlier, and for daily data the last days against the week."""
    level, week = series.level, series.periods(7)
    growth = compress(level - lagged(level, week), series.period)
    month = compress((level - lagged(level, 2 * week)) / 2, series.period)
    if series.period == 7:
        return {"now": growth, "before": lagged(growth, 1), "earlier": lagged(growth, 2), "month": lagged(month, 3)}
    three_days = series.log_mean(3)
    return {
        "last_day": series.log - three_days,
        "last_days": three_days - level,
        "now": compress((level - lagged(level, 3)) * (7 / 3), series.period),
        "week": growth,
        "before": lagged(growth, 7),
        "month": lagged(month, 14),
    }


@dataclass(frozen=True)
class Panel:
    """The target in all locations, and what else is known on the same dates."""

    target: Series
    dates: Array
    population: Array
    leading: Mapping[str, Series] = field(default_factory=dict)
    parent: Series | None = None

    @cached_property
    def moves(self) -> dict[str, Array]:
        return movements(self.target)

    @cached_property
    def size(self) -> Array:
        """The target's level, free of its unit."""
        return np.exp(self.target.level) / np.float32(self.target.offset.mean())

    @cached_property
    def noisiness(self) -> Array:
        """From 0 for a smooth series to 1 for one whose own movements are mostly noise."""
        variance = self.target.roughness**2
        return variance / (variance + HALF_NOISE[self.target.period] ** 2)

    @cached_property
    def height(self) -> Array:
        """The log level above its mean of the last two years."""
        level = self.target.level
        return (level - trailing_mean(level, self.target.periods(728))).astype(np.float32)

    @cached_property
    def _weight(self) -> Array:
        return self.size**0.75

    @cached_property
    def own_share(self) -> Array:
        """Each location's weight in `shared`."""
        return self._shares(self.target.fresh)

    def _shares(self, known: Array) -> Array:
        weight = self._weight * known
        return weight / (weight.sum(axis=0) + np.float32(1e-20))

    def shared(self, values: Array, known: Array | None = None) -> Array:
        """The mean over the locations that are reporting, the larger ones counting for more."""
        return (values * (self.own_share if known is None else self._shares(known))).sum(axis=0, keepdims=True)
