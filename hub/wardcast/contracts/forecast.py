"""Forecasts: sample paths or quantiles, and the estimates that come with them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from wardcast.contracts.arrays import Dates, Floats, Integers

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

FIT = "fit"
LEVELS: Floats = np.array([0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99])
LEVELS.flags.writeable = False


PRIOR_WIDTH = 0.63
"""An interval this wide, relative to the prior's, keeps two fifths of its variance."""


def tidy_levels(levels: ArrayLike) -> Floats:
    """Quantile levels without rounding dust: 0.35000000000000003 becomes 0.35."""
    return np.round(np.asarray(levels, dtype=float), 7)


def interpolate_levels(values: Floats, known: Floats, wanted: ArrayLike) -> Floats:
    """Values at `wanted` levels: linear between the `known` levels of the last axis, and flat beyond them."""
    place = np.interp(np.asarray(wanted, dtype=float), known, np.arange(len(known)))
    place = np.where(np.abs(place - np.round(place)) < 1e-9, np.round(place), place)
    lower, upper = np.floor(place).astype(int), np.ceil(place).astype(int)
    below = values[..., lower].astype(float)
    return below + (values[..., upper] - below) * (place - lower)


@dataclass(frozen=True)
class Estimate:
    """A fitted quantity with its 95% interval. A pooled method may give arrays with one value per location."""

    estimate: Any
    lower: Any = np.nan
    upper: Any = np.nan
    basis: Any = "data"
    """Or "prior" where the data add little to that, or "default" where it was not fitted at all."""

    @classmethod
    def from_draws(cls, draws: ArrayLike, *, prior: ArrayLike | None = None) -> Estimate:
        """The median and central 95% of posterior or bootstrap draws, which lie on the last axis.

        Given draws from the `prior`, it says whether the data have neither narrowed nor moved that by much.
        """
        figures = np.quantile(np.asarray(draws, dtype=float), [0.5, 0.025, 0.975], axis=-1)
        if prior is None:
            return cls(*figures)
        middle, low, high = np.quantile(np.asarray(prior, dtype=float), [0.5, 0.025, 0.975], axis=-1)
        alike = (figures[2] - figures[1] >= PRIOR_WIDTH * (high - low)) & (abs(figures[0] - middle) <= (high - low) / 4)
        return cls(figures[0], figures[1], figures[2], np.where(alike, "prior", "data").tolist())


@dataclass(frozen=True)
class Prediction:
    """The distribution of one target. Leading axes are (horizon,) or (location, horizon); NaN is "no forecast".

    `quantiles` has `levels` on its last axis. `samples` has paths on its last axis, or is None for a forecast made
    as quantiles, whose `mean` is NaN.
    """

    levels: Floats
    quantiles: Floats
    median: Floats
    mean: Floats
    samples: Floats | None = None

    @classmethod
    def from_samples(cls, samples: Floats) -> Prediction:
        """Summarise paths at the 23 hub levels, interpolating between order statistics as numpy does."""
        ordered = np.sort(samples, axis=-1)
        quantiles = interpolate_levels(ordered, np.linspace(0, 1, samples.shape[-1]), LEVELS)
        mean = samples.mean(axis=-1, dtype=float)
        made = cls(LEVELS, quantiles, quantiles[..., len(LEVELS) // 2], mean, samples)
        made.__dict__["sorted_samples"] = ordered
        return made

    @classmethod
    def from_quantiles(cls, quantiles: Floats, levels: Floats) -> Prediction:
        middle = len(levels) // 2
        median = quantiles[..., middle].astype(float)
        if levels[middle] != 0.5:
            median = interpolate_levels(quantiles, levels, [0.5])[..., 0]
        return cls(levels, quantiles, median, np.full(median.shape, np.nan))

    @cached_property
    def sorted_samples(self) -> Floats | None:
        return None if self.samples is None else np.sort(self.samples, axis=-1)

    def at(self, levels: ArrayLike) -> Floats:
        """Quantiles at any levels, on the last axis: from the samples if there are any, else interpolated."""
        if self.sorted_samples is not None:
            return interpolate_levels(self.sorted_samples, np.linspace(0, 1, self.sorted_samples.shape[-1]), levels)
        if not len(self.levels):
            return np.full((*self.median.shape, np.size(levels)), np.nan)
        return interpolate_levels(self.quantiles, self.levels, levels)

    def paths(self, count: int, rng: np.random.Generator) -> Floats:
        """`count` paths. Where only quantiles are known, each path keeps one level at all horizons."""
        if self.samples is None:
            return self.at((rng.permutation(count) + 0.5) / count)
        held = self.samples.shape[-1]
        return self.samples if held == count else self.samples[..., rng.permutation(np.arange(count) % held)]

    def __getitem__(self, index: Any) -> Prediction:
        """Index the leading axes."""
        samples = None if self.samples is None else self.samples[index]
        return Prediction(self.levels, self.quantiles[index], self.median[index], self.mean[index], samples)

    def without_samples(self) -> Prediction:
        return replace(self, samples=None)


@dataclass(frozen=True)
class TrackRecord:
    """A model's forecasts from earlier origins, oldest first, beside what is known today of how things turned out.

    Arrays are over (origin, horizon), after a location axis for a pooled method; `quantiles` adds the 23 hub levels.
    NaN marks a forecast that was not made, and an outcome that is not known yet.
    """

    origins: Dates
    horizons: Integers
    quantiles: Floats
    mean: Floats
    observed: Floats

    @property
    def median(self) -> Floats:
        return self.quantiles[..., len(LEVELS) // 2]


@dataclass(frozen=True)
class Forecast:
    """What a method returns. Make one with `Request.paths` or `Request.quantiles`.

    `values` holds one array per target, over (location, horizon, sample), or (location, horizon, quantile) if
    `levels` is set.
    """

    origin: np.datetime64
    locations: tuple[str, ...]
    horizons: Integers
    values: Mapping[str, Floats]
    levels: Floats | None = None
    estimates: Mapping[str, Estimate] = field(default_factory=dict)
    notes: Sequence[str] = ()
    skipped: Mapping[str, str] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """What the method explains of itself. The table named "fit" has its fit to the history."""

    def to_xarray(self) -> xr.Dataset:
        import xarray as xr

        coords: dict[str, Any] = {"origin": self.origin, "location": list(self.locations), "horizon": self.horizons}
        if self.levels is not None:
            coords["quantile"] = self.levels
        dims = ("location", "horizon", "sample" if self.levels is None else "quantile")
        return xr.Dataset({target: (dims, values) for target, values in self.values.items()}, coords)

    def fault(self, target: str, row: int) -> str | None:
        """Why one location's forecast of a target is invalid, if it is."""
        values = self.values[target][row]
        lowest, highest = values.min(), values.max()
        if np.isnan(lowest):
            return f"the forecast of {target} holds NaN"
        if highest > 1e30:
            return f"the forecast of {target} is infinite or above 1e30"
        if lowest < 0:
            return f"the forecast of {target} goes negative ({lowest:.4g}); clip it at zero"
        if self.levels is not None and (np.diff(values, axis=-1) < -1e-9 * highest).any():
            return f"the quantiles of {target} cross; sort them"
        return None
