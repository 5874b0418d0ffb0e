"""Stays from a line list: competing risks as a mixture of gamma delays, on whole days, with right censoring."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from wardcast import Floats, Integers
from wardcast_clinical_pathways.delays import ends_on, still_waiting

ONGOING = -1
LONGEST = 365
PRIOR_SPREAD = 1.5
"""Of log means, log shapes and log odds about their defaults. It matters only for moves that are hardly ever seen."""
STEP = 1e-4

Fit = tuple[Floats, Floats, Floats]
"""Means, shapes and chances. The last axis is over the moves."""


@dataclass(frozen=True)
class Spells:
    """Each patient's time in one compartment."""

    days: Integers
    """From the date of entry to that of the move, or to today."""
    move: Integers
    """Which of the compartment's moves ended it, or `ONGOING`."""


def fit_compartment(rng: np.random.Generator, spells: Spells, default: Fit, sets: int) -> Fit:
    """Bootstrap sets of a compartment's moves. An ongoing spell counts as "longer than this, by any route"."""
    moves = len(default[0])
    (move, days), counts = _distinct(spells.move, spells.days)

    def log_likelihoods(parameters: Floats) -> Floats:
        mean, shape, chance = _unpack(parameters, moves)
        waiting = still_waiting(mean, shape, days.max() + 1)
        ended = (chance[..., None] * ends_on(waiting))[:, move, days]
        ongoing = (chance[..., None] * waiting).sum(axis=1)[:, days]
        return np.log(np.where(move == ONGOING, ongoing, ended) + 1e-12)

    start = np.log(np.concatenate([default[0], default[1], default[2][1:] / default[2][0]]))
    return _unpack(_bootstrap_fit(rng, log_likelihoods, counts, start, sets), moves)


def fit_onset_delay(rng: np.random.Generator, days: Integers, since_onset: Integers, default: Fit, sets: int) -> Fit:
    """Bootstrap sets of the delay to admission, given that each patient has been admitted by now."""
    (days, since_onset), counts = _distinct(days, since_onset)

    def log_likelihoods(parameters: Floats) -> Floats:
        mean, shape = np.exp(parameters.T)
        waiting = still_waiting(mean, shape, since_onset.max() + 1)
        return np.log(ends_on(waiting)[:, days] / np.maximum(1 - waiting[:, since_onset], 1e-9) + 1e-12)

    return _unpack(_bootstrap_fit(rng, log_likelihoods, counts, np.log(np.concatenate(default[:2])), sets), 1)


def _distinct(first: Integers, second: Integers) -> tuple[Integers, Integers]:
    return np.unique(np.minimum([first, second], LONGEST), axis=1, return_counts=True)


def _unpack(parameters: Floats, moves: int) -> Fit:
    mean, shape, odds = np.split(parameters, [moves, 2 * moves], axis=1)
    return np.exp(mean), np.exp(shape), softmax(np.pad(odds, ((0, 0), (1, 0))), axis=1)


def _bootstrap_fit(
    rng: np.random.Generator, log_likelihoods: Callable[[Floats], Floats], counts: Integers, start: Floats, sets: int
) -> Floats:
    """Maximise the penalised likelihood, then take one Newton step from there for each resample of the patients."""
    nudges, total = STEP * np.eye(len(start)), counts.sum()

    def scores(parameters: Floats) -> tuple[Floats, Floats]:
        values = log_likelihoods(np.vstack([parameters + nudges, parameters - nudges, parameters]))
        above, below = np.split(values[:-1], 2)
        return values[-1], (above - below) / (2 * STEP)

    def loss(parameters: Floats) -> tuple[float, Floats]:
        (values, slopes), away = scores(parameters), (parameters - start) / PRIOR_SPREAD
        return (away @ away / 2 - values @ counts) / total, (away / PRIOR_SPREAD - slopes @ counts) / total

    lowest, highest = start - 5, start + 5
    best = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=list(zip(lowest, highest, strict=True))).x
    slope = loss(best)[1]
    hessian = np.array([loss(best + 10 * nudge)[1] - slope for nudge in nudges]) * total / (10 * STEP)
    curvature, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    inverse = axes / np.maximum(curvature, PRIOR_SPREAD**-2) @ axes.T
    resampled = rng.multinomial(total, counts / total, sets) - counts
    return np.clip(best + resampled @ scores(best)[1].T @ inverse, lowest, highest)
