"""The paper's prediction limits for a constant share: plug-in, or corrected by a parametric bootstrap."""

import math
from dataclasses import dataclass

import numpy as np

from wardcast import Floats
from wardcast_dice.fit import Assumption, Errors, estimate
from wardcast_dice.model import approximate_quantiles, quantiles, ranked_quantiles


@dataclass(frozen=True)
class Fit:
    """The parameters of the model: one set of estimates, or one set per bootstrap draw."""

    shares: Floats
    """Over (unit, draw). A unit is a part of the hospital, such as its wards (p) or its ICU (q)."""
    errors: Errors

    def medians(self, forecast: float) -> Floats:
        return self.shares * forecast * self.errors.median


def plug_in(fit: Fit, forecast: float, levels: Floats) -> Floats:
    """Quantiles over (unit, level) of the hospital's counts on a day with this regional forecast."""
    return quantiles(levels, fit.medians(forecast), fit.errors.spread)


def resample(
    fit: Fit, forecasts: Floats, assumption: Assumption, further_days: float, draws: int, rng: np.random.Generator
) -> Fit:
    """Simulate the past from `fit` and estimate again, `draws` times (Algorithms 1, 3 and 4).

    `further_days` is the number of regional patient-days that went into the shares on dates without a forecast.
    Only a unit's total over all dates matters, and that is one binomial draw.
    """
    counts = fit.errors.simulate(forecasts, draws, rng)
    total = np.maximum(counts.sum(axis=0).astype(np.int64) + rng.poisson(further_days, draws), 1)
    return Fit(rng.binomial(total, fit.shares) / total, estimate(counts, forecasts, assumption))


def bootstrap(fit: Fit, draws: Fit, forecast: float, levels: Floats, confidence: float) -> Floats:
    """`plug_in`, with each limit but the median moved so that it lies outside the true one with this confidence."""
    # A lower limit's correction comes from a high rank among the draws, and an upper limit's from a low one.
    count = len(draws.errors.spread)
    high = math.ceil(confidence * count - 1e-9)
    ranks = np.where(levels < 0.5, high, count + 1 - high)
    drawn = np.array([ranked_quantiles(levels, unit, draws.errors.spread, ranks) for unit in draws.medians(forecast)])
    correction = drawn - approximate_quantiles(levels, fit.medians(forecast), fit.errors.spread)
    return np.maximum(plug_in(fit, forecast, levels) - correction * (levels != 0.5), 0)
