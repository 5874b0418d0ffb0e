"""The 17 parameters and their priors (the paper's section 3.2).

A parameter vector holds the recovery probabilities (rho) of the three stages, the probabilities of an early death
(d) on the ward and in the ICU, and for each of the six states the mode (lambda) and then the log10 temperature (nu)
of its stay.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np

from wardcast import Floats

STAGES = ("ward", "icu", "ventilator")
STATES = tuple(f"{stage}_{health}" for stage in STAGES for health in ("declining", "recovering"))
NAMES = (
    *(f"recovery_probability_{stage}" for stage in STAGES),
    *(f"death_probability_{stage}" for stage in STAGES[:2]),
    *(f"mode_{state}" for state in STATES),
    *(f"temperature_{state}" for state in STATES),
)
RECOVERY, DEATH, MODE, TEMPERATURE, COUNT = 0, 3, 5, 11, 17

BETA_PRIORS = np.array([[66.0, 34.0], [13.6, 20.4], [2.448, 17.952], [2.0, 198.0], [4.0, 196.0]])
MODE_MEAN, MODE_SD = 8.0, 3.0
TEMPERATURE_MEAN, TEMPERATURE_SD = 0.5, 0.5

SCORES = np.linspace(-6, 6, 1201)


@cache
def prior_quantiles(max_stay: int, tempered: bool) -> Floats:
    """Each parameter's prior quantiles at the normal `SCORES`, so that standard normal scores map to the prior."""
    from scipy.special import betaincinv, ndtr, ndtri

    levels = ndtr(SCORES)
    low, high = ndtr((np.array([1, max_stay]) - MODE_MEAN) / MODE_SD)
    table = np.empty((COUNT, len(SCORES)))
    table[:MODE] = betaincinv(BETA_PRIORS[:, :1], BETA_PRIORS[:, 1:], levels)
    table[MODE:TEMPERATURE] = MODE_MEAN + MODE_SD * ndtri(low + (high - low) * levels)
    table[TEMPERATURE:] = TEMPERATURE_MEAN + TEMPERATURE_SD * SCORES if tempered else 0
    return table


def from_scores(scores: Floats, quantiles: Floats) -> Floats:
    """Parameters over (draw, parameter) from their normal scores."""
    return np.column_stack([np.interp(column, SCORES, row) for column, row in zip(scores.T, quantiles, strict=True)])


def draw_prior(count: int, max_stay: int, tempered: bool, rng: np.random.Generator) -> Floats:
    return from_scores(rng.standard_normal((count, COUNT)), prior_quantiles(max_stay, tempered))


def overridden(draws: Floats, values: Mapping[str, float]) -> Floats:
    changed = draws.copy()
    for name, value in values.items():
        index = NAMES.index(name)
        changed[:, index] = np.log10(value) if index >= TEMPERATURE else value
    return changed
