"""From parameter draws and future admissions to paths, by either engine."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wardcast import Floats
from wardcast_aced_hmm.expected import expected_paths
from wardcast_aced_hmm.fit_fast import Posterior
from wardcast_aced_hmm.history import History
from wardcast_aced_hmm.model import BED_COUNTS, COUNTS
from wardcast_aced_hmm.noise import carry_on
from wardcast_aced_hmm.parameters import overridden
from wardcast_aced_hmm.simulate import simulate_paths

Streams = Callable[..., np.random.Generator]


@dataclass(frozen=True)
class Future:
    """Admissions over (step, path), and what changes for stays that begin after the history."""

    admissions: Floats
    shorten: float
    override: Mapping[str, float]


def exact_paths(
    draws: Floats,
    history: History,
    future: Future,
    max_stay: int,
    thinning: float,
    names: Sequence[str],
    stream: Streams,
) -> dict[str, Floats]:
    """Simulate each path from the warm start on, as the paper does."""
    paths = simulate_paths(
        draws,
        overridden(draws, future.override),
        max_stay,
        future.shorten,
        history.arrivals / thinning,
        future.admissions / thinning,
        history.entry,
        np.array([COUNTS.index(name) for name in names], dtype=np.int64),
        stream("patients").integers(2**64, size=(future.admissions.shape[1],), dtype=np.uint64),
    )
    return dict(zip(names, paths * thinning, strict=True))


def anchored_paths(
    posterior: Posterior, history: History, future: Future, max_stay: int, names: Sequence[str], stream: Streams
) -> dict[str, Floats]:
    """Expected counts plus noise that goes on from the last report. Bed counts nest, and always come together."""
    drawn = [name for name in posterior.noise if name in names or name in BED_COUNTS]
    expected = expected_paths(
        posterior.draws,
        overridden(posterior.draws, future.override),
        posterior.inflows,
        max_stay,
        future.shorten,
        history.arrivals,
        future.admissions,
        history.entry,
        np.array([COUNTS.index(name) for name in drawn], dtype=np.int64),
    )
    shape = (4, len(future.admissions) + 1, future.admissions.shape[1])
    paths: dict[str, Floats] = {}
    previous: tuple[Floats, Floats] | None = None
    for name, mean in zip(drawn, expected, strict=True):
        rng, surprises = stream("noise", name), posterior.surprises[name]
        shocks = rng.standard_normal(shape)
        if name not in BED_COUNTS:
            _resample_reporting(shocks[3], surprises[surprises != 0], rng)
        else:
            if previous is not None:
                shared = _correlation(previous[0], surprises)
                shocks = shared * previous[1] + np.sqrt(1 - shared**2) * shocks
            previous = surprises, shocks
        paths[name] = carry_on(posterior.noise[name], posterior.fitted[name], mean, shocks, rng)
    for whole, part in pairwise(name for name in ("hospital", "icu", "ventilator") if name in paths):
        nested = history.counts[whole] - history.counts[part]
        if (nested[~np.isnan(nested)][-1:] >= 0).all():
            paths[part] = np.minimum(paths[part], paths[whole])
    return paths


def _correlation(first: Floats, second: Floats) -> float:
    return float(np.clip(first @ second / np.sqrt((first @ first) * (second @ second) + 1e-9), 0, 0.9))


def _resample_reporting(shocks: Floats, surprises: Floats, rng: np.random.Generator) -> None:
    """Daily events come with empty days and catch-up days, which a normal on the log scale would exaggerate."""
    if len(surprises) >= 14 and surprises.std() > 0:
        shocks[:] = rng.choice((surprises - surprises.mean()) / surprises.std(), shocks.shape)
