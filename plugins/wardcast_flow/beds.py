"""The beds of one series as admissions times the chance of still being in a bed. Arrays are over the days ahead."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wardcast import Floats
from wardcast_flow.stays import stretched

PROFILE_DAYS = 56
SMOOTHNESS = 0.5
"""How much a change of the admissions from one week to the next counts, against a like misfit of the beds."""
MODEL_ERROR = 0.05
"""Of an effect, beside the doubt about the stays."""


def usual_admissions(history: Floats, days: int) -> Floats:
    """Each weekday's mean in the last weeks. Without any admissions, all days are alike."""
    recent = np.pad(history, (PROFILE_DAYS, 0), constant_values=np.nan)[-PROFILE_DAYS:].reshape(-1, 7)
    known = np.isfinite(recent).sum(axis=0)
    if not np.nansum(recent):
        return np.ones(days)
    return np.resize(np.where(known, np.nansum(recent, axis=0) / known.clip(min=1), np.nanmean(recent)), days)


def implied_admissions(beds: Floats, curve: Floats) -> Floats:
    """For the last weeks: the admissions by weekday that would give the beds their weekly pattern."""
    changes = np.diff(beds[-365:])
    weeks = changes[len(changes) % 7 :].reshape(-1, 7)
    weeks = weeks[np.isfinite(weeks).all(axis=1)]
    if len(weeks) * 7 < PROFILE_DAYS or not np.nansum(beds[-365:]):
        return np.full(PROFILE_DAYS, np.nan)
    pattern = (weeks.mean(axis=0) - weeks.mean()).cumsum()
    pattern += np.nanmean(beds[-365:]) - pattern.mean()
    by_weekday = np.fft.irfft(np.fft.rfft(pattern) / np.fft.rfft(np.bincount(np.arange(len(curve)) % 7, curve)), 7)
    return np.resize(by_weekday.clip(min=0.1 * by_weekday.mean()), PROFILE_DAYS)


@dataclass(frozen=True)
class Ward:
    curves: Floats
    """Over (curve, day since admission)."""
    history: Floats
    """The daily admissions, NaN where they are not known."""
    latest: float
    """The beds in use now."""
    expected: Floats
    """The beds that the status quo expects."""

    def ratios(self, inflow: Floats, affected: np.ndarray, stretch: Floats) -> Floats:
        """Over (curve, day): the beds with the change, over those without.

        `inflow` has a factor on each day's admissions. `stretch` has one for each curve, on the stays of those who come
        on the `affected` days.
        """
        admissions, days = self._admissions(), len(self.expected)
        before = self._remaining(self.curves) + _filled(admissions, self.curves)
        after = self._remaining(self.curves) + _filled(admissions * inflow * ~affected, self.curves)
        after += _filled(admissions * inflow * affected, stretched(self.curves, stretch))
        return np.divide(after, before, out=np.ones((len(self.curves), days)), where=before > 1e-9)

    def _remaining(self, curves: Floats) -> Floats:
        """Over (curve, day): those of today's patients."""
        length, days = curves.shape[1], len(self.expected)
        usual = usual_admissions(self.history, 7 * length)[-length:]
        known = np.pad(self.history, (length, 0), constant_values=np.nan)[-length:]
        past = np.where(np.isfinite(known) & (np.nansum(known) > 0), known, usual)
        staying = _filled(np.pad(past, (0, days)), curves)[:, length - 1 :]
        return self.latest * staying[:, 1:] / (staying[:, :1] + 1e-9)

    def _admissions(self) -> Floats:
        """Those that would fill the beds of the status quo: the usual weekdays, times a level for each week."""
        curve, days = self.curves.mean(axis=0, keepdims=True), len(self.expected)
        usual, level = usual_admissions(self.history, days), self.expected.mean() + 1e-9
        usual *= level / (usual.mean() * curve.sum() + 1e-9)
        week = np.arange(days) // 7
        by_week = np.array([_filled(usual * (week == each), curve)[0] for each in range(week[-1] + 1)]) / level
        steps = SMOOTHNESS * np.diff(np.eye(len(by_week)), axis=0)
        wanted = (self.expected - self._remaining(curve)[0]) / level - by_week.sum(axis=0)
        penalty = steps.T @ steps + 0.1 * SMOOTHNESS * np.eye(len(by_week))
        return usual * (1 + np.linalg.solve(by_week @ by_week.T + penalty, by_week @ wanted)).clip(min=0.05)[week]


def _filled(admissions: Floats, curves: Floats) -> Floats:
    return np.array([np.convolve(admissions, curve)[: len(admissions)] for curve in curves])


def changes(paths: Floats, ratios: Floats, memory: float, counts: bool, rng: np.random.Generator) -> Floats:
    """Over (step, path): what to add to the status quo. `ratios` are over (curve, step), and each path takes one.

    The patients who are added or taken away come by chance too, and `memory` is how much of that lasts a step.
    """
    count = paths.shape[1]
    ratio = ratios[rng.permutation(count) % len(ratios)].T
    ratio = 1 + (ratio - 1) * (1 + MODEL_ERROR * rng.standard_normal(count) * ratio.clip(0, 1))
    if not counts:
        return (ratio - 1) * paths
    mean = paths.mean(axis=1, keepdims=True)
    # More patients follow what all have in common, such as the season, and not the luck of the others.
    common = (1 - mean / (paths.var(axis=1, keepdims=True) + 1e-9)).clip(min=0)
    change = (ratio - 1) * (mean + np.where(ratio > 1, common, 1) * (paths - mean))
    luck = rng.standard_normal(paths.shape)
    for step in range(1, len(luck)):
        luck[step] = memory * luck[step - 1] + np.sqrt(1 - memory**2) * luck[step]
    change += np.sqrt(np.abs(change) * ratio.clip(0, 1)) * luck
    return np.maximum(np.floor(change + rng.random(count)), -paths)
