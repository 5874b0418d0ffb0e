"""A forecast with the dates before it, which hubs also ask for because their values are still being revised."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wardcast.contracts.arrays import Dates, Floats, interpolate_gaps
from wardcast.contracts.forecast import Prediction
from wardcast.contracts.snapshot import Snapshot

RECENT_REVISIONS, LEAST_REVISIONS = 26, 8
PATHS = 1000


class Course(NamedTuple):
    dates: Dates
    made: Prediction
    """Over (location, date)."""
    paths: Floats
    """The same. For a forecast of quantiles they are right at each date, but say nothing about the course."""


def with_past(
    made: Prediction, dates: Dates, known: Snapshot, series: str, locations: tuple[str, ...], rng: np.random.Generator
) -> Course:
    """The newest value is spread by the location's past revisions. Dates after it lead on to the forecast."""
    ahead = made.paths(PATHS if made.samples is None else made.samples.shape[-1], rng)
    reported = known.on(series, locations, known.dates)
    past = np.repeat(interpolate_gaps(reported)[..., np.newaxis], ahead.shape[-1], axis=-1)
    first = known.first_reported.get(series, np.full(reported.shape, np.nan))
    ratios = np.divide(reported, first, out=np.full(first.shape, np.nan), where=first > 0)
    for row, values in enumerate(reported):
        if not len(seen := np.flatnonzero(~np.isnan(values))) or np.isnan(ahead[row]).all():
            past[row] = np.nan
            continue
        own, everyone = (_recent(part[:, : seen[-1]]) for part in (ratios[[row]], ratios))
        revisions = own if len(own) >= LEAST_REVISIONS else np.append(everyone, 1)
        newest = values[seen[-1]] * np.quantile(revisions, (rng.permutation(past.shape[-1]) + 0.5) / past.shape[-1])
        share = np.linspace(0, 1, len(values) - seen[-1], endpoint=False)[:, np.newaxis]
        past[row, seen[-1] :] = newest + share * (ahead[row, 0] - newest)
    before = Prediction.from_samples(past)
    paths = np.concatenate([past, ahead], axis=1)
    joined = Prediction(
        made.levels,
        np.concatenate([before.at(made.levels), made.quantiles], axis=1),
        np.concatenate([before.median, made.median], axis=1),
        np.concatenate([before.mean, np.where(np.isnan(made.mean), ahead.mean(axis=-1), made.mean)], axis=1),
        None if made.samples is None else paths,
    )
    return Course(np.concatenate([known.dates, dates]), joined, paths)


def _recent(ratios: Floats) -> Floats:
    recent = ratios[:, ~np.isnan(ratios).all(axis=0)][:, -RECENT_REVISIONS:]
    return recent[~np.isnan(recent)]
