"""The process: a level and its damped growth rate, on the scale z = ln(x + offset).

    growth[t] = exp(-damping) growth[t-1] + drift noise
    level[t]  = level[t-1] + growth[t] + level noise
    z[t]      = level[t] + report noise

Level and report noise shrink as the series grows, as the noise of counts does. All three have heavy tails.
Forecasts add two terms that make waves turn, `saturation` and `reversion`; the filter leaves them out to stay linear.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from wardcast import Floats


class Dynamics(NamedTuple):
    """The constants of the process. Series are in units of one count, and rates are per day."""

    offset: float = 2.0
    relative_noise: float = 0.008
    """The variance that remains in a large series, beside the 1 / count of a small one."""
    damping: float = 0.04
    saturation: float = 0.5
    """Extra damping per unit of growth: the faster a wave, the sooner it slows."""
    reversion: float = 0.0012
    """How hard a level above its usual value pulls growth down. The push up from below is capped: lulls last."""
    drift: float = 0.0073
    """The typical daily change in the growth rate."""
    drift_spread: float = 0.5
    """The prior's standard deviation of ln(drift)."""
    memory_days: float = 25.0
    """How quickly old errors stop counting in the fit of the noise."""
    tail: float = 8.0
    """Degrees of freedom of the noise."""


@njit(cache=True, nogil=True)
def filter_states(z: Floats, exposure: Floats, noises: Floats, period: float, dynamics: Dynamics) -> Floats:
    """Run a robust Kalman filter for each row of `noises`: the variances of report, level and drift.

    Gives, per row, the last level and growth, their two variances and covariance, and the discounted log likelihood.
    `z` starts with a reported value. `exposure` is the weekday factor by which each value was divided.
    """
    keep, forget = np.exp(-dynamics.damping * period), np.exp(-period / dynamics.memory_days)
    tail = dynamics.tail
    states = np.zeros((len(noises), 6))
    for row in range(len(noises)):
        states[row, 0] = z[0]
        states[row, 2] = noises[row, 0] * (np.exp(-z[0]) + dynamics.relative_noise)
        states[row, 3] = (0.03 * period) ** 2
    surprise = np.zeros(len(noises))
    recent = z[0]
    for t in range(1, len(z)):
        counting = np.exp(-recent)
        level_scale = counting + dynamics.relative_noise
        for row in range(len(noises)):
            growth = keep * states[row, 1]
            level = states[row, 0] + growth
            growth_var = keep * keep * states[row, 3] + noises[row, 2]
            covariance = keep * states[row, 4] + growth_var
            level_var = states[row, 2] + keep * states[row, 4] + covariance + noises[row, 1] * level_scale
            fit = forget * states[row, 5]
            if not np.isnan(z[t]):
                error = z[t] - level
                report_var = noises[row, 0] * level_scale / exposure[t]
                total = level_var + report_var
                squared = error * error / total
                fit -= 0.5 * (np.log(total) + (tail + 1) * np.log(1 + squared / tail))
                excess = total * max(0.0, (tail + squared) / (tail + 4) - 1)
                # One large error is blamed on the report. A second in the same direction moves the level.
                if error * surprise[row] > 0:
                    level_var += excess
                surprise[row] = error if excess > 0 else 0.0
                total += excess
                level += level_var / total * error
                growth += covariance / total * error
                growth_var -= covariance * covariance / total
                covariance *= 1 - level_var / total
                level_var *= 1 - level_var / total
            states[row, 0], states[row, 1], states[row, 5] = level, growth, fit
            states[row, 2], states[row, 3], states[row, 4] = level_var, growth_var, covariance
        if not np.isnan(z[t]):
            recent += (z[t] - recent) * min(1.0, 0.3 * period)
    return states


def simulate(
    level: Floats,
    growth: Floats,
    noises: Floats,
    usual: float,
    exposure: Floats,
    period: int,
    dynamics: Dynamics,
    rng: np.random.Generator,
) -> Floats:
    """Paths of z over (step, sample), each from its own `level`, `growth` and row of `noises`."""
    report_sd, level_sd, drift_sd = np.sqrt(noises.T * dynamics.tail / rng.chisquare(dynamics.tail, (3, len(level))))
    paths = np.empty((len(exposure), len(level)))
    floor = np.log(dynamics.offset)
    for step, share in enumerate(exposure):
        report, jump, drift = rng.standard_normal((3, len(level)))
        scale = np.sqrt(np.exp(-np.maximum(level, floor)) + dynamics.relative_noise)
        growth = growth * np.exp(-dynamics.damping * period - dynamics.saturation * np.maximum(growth, 0))
        growth += drift_sd * drift - dynamics.reversion * period**2 * np.maximum(level - usual, -1)
        level = level + growth + level_sd * scale * jump
        paths[step] = level + report_sd * scale * report / np.sqrt(max(share, 0.2))
    return paths
