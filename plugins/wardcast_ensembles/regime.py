"""Tell an epidemic wave from everyday demand, at each location."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wardcast import LEVELS, Floats
from wardcast_ensembles.calibration import MIDDLE
from wardcast_ensembles.record import Record

WEEKS = 52
FEW_WEEKS = 8
"""A shorter history can be calm by chance, at the top or foot of a wave."""
SWING_HALF_LIFE_WEEKS = 6.0
RECENCY = 0.5 ** (np.arange(WEEKS)[::-1] / SWING_HALF_LIFE_WEEKS)
LEAD_HALF_LIFE_WEEKS = 4.0
UNKNOWN_SWING = 0.1
# Locations are alike if the logarithms of their swings lie within about this distance.
LIKENESS = 0.4
# A share this close to 0 or 1 is taken to be just that.
NEGLIGIBLE = 0.02


@dataclass(frozen=True)
class Signs:
    """The evidence, over locations."""

    swing: Floats
    """The usual size of the relative change over two weeks, of late."""
    rise: Floats
    """The latest such change, if it is upward."""
    lead: Floats
    """How much less the everyday forecast has erred than the wave forecast, as a log ratio."""
    gap: Floats
    """The distance between the two forecasts, in widths of the everyday one's 90% interval."""
    weeks: Floats
    """The length of the history, up to `WEEKS`."""
    idle: Floats
    """The share of recent weeks without any patient."""

    def everyday_share(self) -> Floats:
        """From 0 in a wave to 1 in ordinary times. The coefficients minimise WIS on the tasks of docs/accuracy.md."""
        log_odds = (
            -14.6
            - 4.0 * np.log(0.01 + self.swing)
            - 1.9 * np.log(0.05 + self.rise)
            + 11.2 * self.lead
            - 1.5 * np.log(0.1 + self.gap)
            + 1.0 * np.log(self.weeks / WEEKS)
            - 0.8 * (FEW_WEEKS - self.weeks).clip(min=0)
        )
        # A series that rests at zero is calm only because the next wave has not yet come.
        share = (1 + np.tanh(log_odds / 2)) / 2 * (1 - self.idle)
        return ((share - NEGLIGIBLE) / (1 - 2 * NEGLIGIBLE)).clip(0, 1)


def read_signs(series: Floats, period: int, counts: bool, lead: Floats, gap: Floats) -> Signs:
    """From `series` over (location, date). Locations that swing alike pool their evidence, which is noisy alone."""
    weekly = weekly_means(series, period)
    reported = np.isfinite(weekly)
    swing, change, kind = swing_of(weekly, offset_of(weekly, period, counts))
    return Signs(
        swing=swing,
        rise=np.nan_to_num(_among_alike(change, kind)).clip(min=0),
        lead=(lead + _among_alike(lead, kind)) / 2,
        gap=gap,
        weeks=reported.sum(axis=1).clip(min=1),
        idle=np.nan_to_num(mean_of_known(np.where(reported, weekly <= 0, np.nan), RECENCY)),
    )


def offset_of(weekly: Floats, period: int, counts: bool) -> Floats:
    """Added before taking ratios. It keeps a few patients more or less from looking like a wave."""
    return 0.02 * mean_of_known(weekly) + ((1 if period == 1 else 5) if counts else 1e-12)


def swing_of(weekly: Floats, offset: Floats) -> tuple[Floats, Floats, Floats]:
    """`Signs.swing`, each location's latest change over two weeks, and the measure by which locations are alike."""
    logs = np.log(weekly.clip(min=0) + offset[:, np.newaxis])
    changes = logs[:, 2:] - logs[:, :-2]
    own = np.nan_to_num(mean_of_known(np.abs(changes), RECENCY[2:]), nan=UNKNOWN_SWING)
    kind = np.log(0.01 + own)
    return _among_alike(own, kind), changes[:, -1], kind


def weekly_means(series: Floats, period: int) -> Floats:
    """Over (location, the last `WEEKS` weeks). A week of five days or more loses its highest and lowest report."""
    length = WEEKS * 7 // period
    recent = series[:, -length:]
    recent = np.pad(recent, ((0, 0), (length - recent.shape[1], 0)), constant_values=np.nan)
    weeks = np.sort(recent.reshape(len(series), WEEKS, -1))
    count, rank = np.isfinite(weeks).sum(axis=-1, keepdims=True), np.arange(weeks.shape[-1])
    return mean_of_known(np.where((count >= 5) & ((rank == 0) | (rank == count - 1)), np.nan, weeks))


def lead_of(record: Record, everyday: Floats, wave: Floats, locations: int) -> Floats:
    """`Signs.lead`, from both forecasts over the record's (case, hub level). A short record counts for less."""
    both = np.isfinite(everyday[:, 0] + wave[:, 0])
    rows, age = record.location[both], record.age[both]
    recency, losses = 0.5 ** (age / 7 / LEAD_HALF_LIFE_WEEKS), []
    for quantiles in (wave, everyday):
        error = quantiles[both] - record.observed[both, np.newaxis]
        losses.append(np.bincount(rows, recency * (((error > 0) - LEVELS) * error).sum(axis=1), locations) + 1e-12)
    span = age.max(initial=0) + 1
    weeks = np.bincount(np.unique(rows * span + age) // span, minlength=locations) * record.spacing
    return np.log(losses[0] / losses[1]).clip(-1, 1) * weeks / (weeks + 2)


def gap_of(everyday: Floats, wave: Floats) -> Floats:
    """`Signs.gap`, from both forecasts over (location, step, hub level)."""
    lower, upper = (everyday[..., np.searchsorted(LEVELS, level)] for level in (0.05, 0.95))
    return np.abs((everyday - wave)[..., MIDDLE].mean(axis=1)) / ((upper - lower).mean(axis=1) + 1e-12)


def mean_of_known(values: Floats, weights: Floats | float = 1.0) -> Floats:
    """Along the last axis, without the NaN; NaN if nothing else is there."""
    held = np.isfinite(values) * weights
    total = held.sum(axis=-1)
    return (np.nan_to_num(values) * held).sum(axis=-1) / np.where(total > 0, total, np.nan)


def _among_alike(values: Floats, kind: Floats) -> Floats:
    """For each location, a mean of `values` over those of a similar `kind`. The grid keeps the cost linear."""
    grid = np.linspace(kind.min(), kind.max(), 64)
    closeness = np.exp(-(((grid[:, np.newaxis] - kind) / LIKENESS) ** 2) / 2)
    return np.interp(kind, grid, mean_of_known(values[np.newaxis], closeness))
