"""The reports of each date at each delay, and what changed from one delay to the next."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wardcast import Floats, Integers

LONGEST_GAP = {7: 14, 1: 3}
"""By the periods in a week: versions that lie further apart say nothing of the delays between them."""
WILD = 3.0
"""A change counts as at most so many times the usual one, unless the last two weeks had the like."""
PERIODS_FOR_A_DAY = {7: 1.0, 1: 3 / 7}
"""Half-lives are stated in days of daily data. Weeks and months give fewer reports, so they are remembered longer."""


@dataclass(frozen=True)
class Triangle:
    values: Floats
    """Over (location, date, delay), in whole weeks of dates. Short gaps between versions are filled."""
    fresh: np.ndarray
    """Where a value comes from a version of its own."""
    cycle: int
    """7 for daily data, whose delays differ by weekday, and else 1."""
    counts: bool

    @classmethod
    def of(cls, reports: Floats, cycle: int, counts: bool) -> Triangle:
        reports = np.pad(reports.clip(min=0), ((0, 0), (-reports.shape[1] % cycle, 0), (0, 0)), constant_values=np.nan)
        return cls(_bridged(reports, LONGEST_GAP[cycle]), ~np.isnan(reports), cycle, counts)

    @property
    def today(self) -> int:
        return self.values.shape[1] - 1

    @property
    def depth(self) -> int:
        return self.values.shape[2] - 1

    def fading(self, age: Floats | int, half_life_days: float) -> Floats:
        return 0.5 ** (age / (half_life_days * PERIODS_FOR_A_DAY[self.cycle]))

    def changes(self, sign: int) -> Floats | None:
        """The additions (1) or the withdrawals (-1), or None if there are none.

        Over (change and the value that it is a share of, location, week, weekday, delay from 1). Both are in units of
        the changes' own scatter, so that they weigh as counts of independent events would.
        """
        before, after = self.values[..., :-1], self.values[..., 1:]
        shape = len(before), -1, self.cycle, self.depth
        change = np.nan_to_num(sign * (after - before)).clip(min=0).reshape(shape)
        base = np.nan_to_num(np.maximum(before, after)).reshape(shape)
        if not change.any():
            return None
        everywhere = np.where(base.any(axis=0), ratio(change.sum(axis=0), base.sum(axis=0)), np.nan)
        usual = base * np.maximum(_borne_out(everywhere), _borne_out(everywhere.reshape(-1, self.depth)))
        rates = np.pad(ratio(change, base), ((0, 0), (2, 0), (0, 0), (0, 0)))
        repeated = base * np.minimum(rates[:, :-2], rates[:, 1:-1])
        change = np.minimum(change, WILD * (np.maximum(usual, repeated) + 0.002 * base) + 2 * self.counts)
        # From one week to the next, so that neither a drift nor unlike locations pass for scatter.
        alike = (base[:, 1:] + base[:, :-1]).clip(min=1e-30)
        expected = (change[:, 1:] + change[:, :-1]) * base[:, 1:] / alike
        by_chance = np.sqrt(expected * base[:, :-1] / alike).sum()
        scatter = (np.abs(change[:, 1:] - expected).sum() / (0.8 * by_chance)) ** 2 if by_chance else 1
        return np.array([change, base]) / max(scatter, 1e-9 * base.max())


def ratio(top: Floats | float, bottom: Floats) -> Floats:
    """0 where both are."""
    return top / (bottom + 1e-30)


def nearness(delays: Integers, width: float) -> Floats:
    """Over (delay, delay): 1 for the same, and less as their logarithms differ."""
    logs = np.log(delays + 1.0)
    return np.exp(-0.5 * ((logs[:, np.newaxis] - logs) / width) ** 2)


def _borne_out(rates: Floats) -> Floats:
    """The lower median along the first axis, and 0 where there is only one value. A single version may be a mistake."""
    count = np.isfinite(rates).sum(axis=0, keepdims=True)
    return np.where(count > 1, np.take_along_axis(np.sort(rates, axis=0), (count - 1) // 2, axis=0), 0)[0]


def _bridged(reports: Floats, longest: int) -> Floats:
    """Between two versions a value moves with the logarithm of its delay, since most reports come early."""
    delays, known = np.arange(reports.shape[-1]), ~np.isnan(reports)
    last = np.maximum.accumulate(np.where(known, delays, -1), axis=-1)
    following = np.minimum.accumulate(np.where(known, delays, len(delays))[..., ::-1], axis=-1)[..., ::-1]
    inside = (last >= 0) & (following < len(delays)) & (following - last <= longest)
    last, following = last.clip(min=0), following.clip(max=delays[-1])
    start, end = np.take_along_axis(reports, last, -1), np.take_along_axis(reports, following, -1)
    share = ratio(np.log((2 + delays) / (2 + last)), np.log((2 + following) / (2 + last)))
    return np.where(inside, start + share * (end - start), np.nan)
