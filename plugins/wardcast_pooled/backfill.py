"""Correct the newest value for the revision that it can expect."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wardcast_pooled.series import Array, Series

HALF_LIFE_DAYS = 112
MAX_DEPARTURE = 0.05
"""A revision counts as at most this far from the usual one, on the log scale. The few large ones would pull a mean."""
ROUNDS = 12
PRIOR_REPORTS = 25


def expected_revision(series: Series, now: Array, first: Array) -> Array:
    """The factor by which each location's newest value will be revised, given past values `now` and as `first` told.

    It is a robust mean of past revisions, the recent ones counting most, shrunk toward that of all locations, which in
    turn is shrunk toward no revision.
    """
    dates = np.arange(now.shape[1])
    known = (now >= 0) & (first >= 0) & (dates < series.last_report[:, -1:])
    now, first = (np.where(known, version, 0) + series.offset for version in (now, first))
    revision = np.log(now / first)
    weight = (1 - series.offset / now) * 0.5 ** (dates[::-1] * series.period / HALF_LIFE_DAYS)
    usual, evidence = np.zeros((len(now), 1)), weight.sum(axis=1, keepdims=True)
    for _ in range(ROUNDS):
        total = (weight * np.clip(revision, usual - MAX_DEPARTURE, usual + MAX_DEPARTURE)).sum(axis=1, keepdims=True)
        common = total.sum() / (evidence.sum() + PRIOR_REPORTS)
        usual = (total + PRIOR_REPORTS * common) / (evidence + PRIOR_REPORTS)
    return np.exp(usual[:, 0])


def backfilled(series: Series, now: Array, first: Array) -> Series:
    if np.isnan(first).all():
        return series
    newest = np.arange(now.shape[1]) >= series.last_report[:, -1:]
    return replace(series, values=series.values * np.where(newest, expected_revision(series, now, first)[:, None], 1))
