"""A renewal process with a drifting reproduction number, fitted by an extended Kalman filter.

Incidence is I(t) = R(t) Σ g(s) I(t - s), times a daily shock. ln R is an autoregression that returns to zero. The
state is ln R and the logarithms of the last days' incidence. The filter runs once for each setting of the noise on a
grid, and paths draw their setting by its likelihood.
"""

from dataclasses import dataclass

import numpy as np

from wardcast import Floats
from wardcast_clinical_pathways.delays import ends_on, still_waiting
from wardcast_clinical_pathways.robust import draw_settings, grid, student

PERSISTENCE = 0.95
DRIFT, SHOCK, NOISE = grid((0.025, 0.04, 0.06), (0.02, 0.04, 0.07), (0.03, 0.07, 0.14, 0.28, 0.5))
"""Standard deviations, on the log scale, of the daily step in R, the shock to incidence, and the reporting error."""
GENERATION_SHAPE = 3.0
IMPORTED = 0.02
"""Cases a day from elsewhere, which keep the logarithms finite."""
MOST_GROWTH = 30


@dataclass(frozen=True)
class Projection:
    incidence: Floats
    """Over (step, path)."""
    noise: Floats
    """Each path's coefficient of variation in reporting, beyond Poisson."""
    reproduction_number: Floats
    """On the last day of the history, for each path."""


def generation_weights(mean_days: float) -> Floats:
    """The share of onward cases that come 1, 2, ... days later."""
    weights = ends_on(still_waiting(mean_days, GENERATION_SHAPE, int(3 * mean_days) + 2))[1:]
    return weights / weights.sum()


def project(rng: np.random.Generator, counts: Floats, weights: Floats, steps: int, paths: int) -> Projection:
    """Fit to counts, which may hold NaN, and simulate the days after them."""
    mean, covariance, likelihood = _filter(counts, weights)
    setting = draw_settings(rng, likelihood, paths)
    state = mean[setting]
    for chosen in np.unique(setting):
        own = setting == chosen
        state[own] += rng.multivariate_normal(
            np.zeros(len(weights) + 1), covariance[chosen], own.sum(), method="eigh", check_valid="ignore"
        )
    ceiling = MOST_GROWTH * (np.nanmax(counts) + 1)
    log_r, lags = state[:, 0], len(weights)
    incidence = np.empty((lags + steps, paths))
    incidence[:lags] = np.exp(np.minimum(state[:, :0:-1].T, np.log(ceiling)))
    for step in range(steps):
        drift, shock = rng.standard_normal((2, paths))
        log_r = PERSISTENCE * log_r + DRIFT[setting] * drift
        pressure = weights[::-1] @ incidence[step : step + lags] + IMPORTED
        incidence[lags + step] = np.minimum(pressure * np.exp(log_r + SHOCK[setting] * shock), ceiling)
    return Projection(incidence[lags:], NOISE[setting], np.exp(state[:, 0]))


def _filter(counts: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """For each setting, the last state (ln R, then ln I from the newest day back), its covariance, and the fit."""
    settings, size = len(DRIFT), len(weights) + 1
    mean = np.zeros((settings, size))
    mean[:, 1:] = np.log(counts[np.isfinite(counts)][:5].mean() + 0.5)
    covariance = np.zeros((settings, size, size))
    covariance[:, 0, 0], covariance[:, 1:, 1:] = 0.2**2, 0.5**2
    slope = np.tile(np.eye(size, k=-1), (settings, 1, 1))
    slope[:, :2, 0] = PERSISTENCE
    likelihood = np.zeros(settings)
    for count in counts:
        parts = weights * np.exp(mean[:, 1:])
        pressure = parts.sum(axis=1) + IMPORTED
        slope[:, 1, 1:] = parts / pressure[:, None]
        mean[:, 2:] = mean[:, 1:-1]
        mean[:, 0] *= PERSISTENCE
        mean[:, 1] = mean[:, 0] + np.log(pressure)
        covariance = slope @ covariance @ slope.transpose(0, 2, 1)
        covariance[:, :2, :2] += DRIFT[:, None, None] ** 2
        covariance[:, 1, 1] += SHOCK**2
        if np.isfinite(count):
            # The offset makes the error nearly normal for large counts, and keeps it unbiased for small ones.
            level = np.exp(mean[:, 1])
            sensitivity = level / (level + 3)
            error = np.log((count + 3) / (level + 3))
            variance = sensitivity**2 * (covariance[:, 1, 1] + NOISE**2) + (level + 0.1) / (level + 3) ** 2
            error += 0.5 * (level / (level + 3) ** 2)
            fit, variance = student(error, variance)
            likelihood += fit
            cross = covariance[:, 1] * sensitivity[:, None]
            mean += cross * (error / variance)[:, None]
            covariance -= cross[:, :, None] * cross[:, None, :] / variance[:, None, None]
    return mean, covariance, likelihood
