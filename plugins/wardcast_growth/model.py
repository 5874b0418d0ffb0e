"""The process: a level and its damped growth rate, on the scale z = ln(x + offset).

    growth[t] = exp(-damping) growth[t-1] + drift noise
    level[t]  = level[t-1] + growth[t] + level noise
    z[t]      = level[t] + report noise

Level and report noise shrink as the series grows, as the noise of counts does. All three have heavy tails.
Forecasts add two terms that make waves turn, `saturation` and `reversion`; the filter leaves them out to stay linear.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wardcast import Floats, kernel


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


def filter_states(z: Floats, exposure: Floats, noises: Floats, period: float, dynamics: Dynamics) -> Floats:
    """Run a robust Kalman filter for each row of `noises`: the variances of report, level and drift.

    Gives, per row, the last level and growth, their two variances and covariance, and the discounted log likelihood.
    `z` starts with a reported value. `exposure` is the weekday factor by which each value was divided.
    """
    states, factors = _filter(z, exposure, np.ascontiguousarray(noises.T), period, dynamics)
    ages = len(z) - 1 - np.flatnonzero(~np.isnan(z))[1:]
    widths, misses = np.exp(-period / dynamics.memory_days * ages) @ np.log(factors, out=factors)
    return np.vstack([*states, -0.5 * (widths + (dynamics.tail + 1) * misses)]).T


@kernel(error_model="numpy")
def _filter(
    z: Floats, exposure: Floats, noises: Floats, period: float, dynamics: Dynamics
) -> tuple[tuple[Floats, ...], Floats]:
    """The last states, and over (factor, report, row) the two factors of Student's density of each later report.

    The loops over rows compile to vector instructions, which a logarithm in them would prevent.
    """
    keep, tail, rows = np.exp(-dynamics.damping * period), dynamics.tail, noises.shape[1]
    levels, growths, surprises = np.full(rows, z[0]), np.zeros(rows), np.zeros(rows)
    level_vars = noises[0] * (np.exp(-z[0]) + dynamics.relative_noise)
    growth_vars, covariances = np.full(rows, (0.03 * period) ** 2), np.zeros(rows)
    factors = np.empty((2, np.sum(~np.isnan(z)) - 1, rows))
    recent, report = z[0], 0
    for t in range(1, len(z)):
        value, level_scale = z[t], np.exp(-recent) + dynamics.relative_noise
        for row in range(rows):
            growths[row] *= keep
            levels[row] += growths[row]
        for row in range(rows):
            growth_var, carried = keep * keep * growth_vars[row] + noises[2, row], keep * covariances[row]
            level_vars[row] += 2 * carried + growth_var + noises[1, row] * level_scale
            growth_vars[row], covariances[row] = growth_var, carried + growth_var
        if np.isnan(value):
            continue
        report_scale, totals, misses = level_scale / exposure[t], factors[0, report], factors[1, report]
        for row in range(rows):
            totals[row] = level_vars[row] + noises[0, row] * report_scale
            misses[row] = 1 + (value - levels[row]) ** 2 / (totals[row] * tail)
        for row in range(rows):
            error, covariance = value - levels[row], covariances[row]
            excess = totals[row] * max(0.0, misses[row] * (tail / (tail + 4)) - 1)
            # One large error is blamed on the report. A second in the same direction moves the level.
            level_var = level_vars[row] + (excess if error * surprises[row] > 0 else 0.0)
            surprises[row] = error if excess > 0 else 0.0
            precision = 1 / (totals[row] + excess)
            levels[row] += level_var * precision * error
            growths[row] += covariance * precision * error
            growth_vars[row] -= covariance * covariance * precision
            covariances[row] = covariance * (1 - level_var * precision)
            level_vars[row] = level_var * (1 - level_var * precision)
        recent += (value - recent) * min(1.0, 0.3 * period)
        report += 1
    return (levels, growths, level_vars, growth_vars, covariances), factors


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
    deviations = np.sqrt(noises.T * dynamics.tail / rng.chisquare(dynamics.tail, (3, len(level))))
    # The second half of the paths takes the first half's shocks with the other sign, which saves half of the draws.
    drawn = rng.standard_normal((3, len(exposure), (len(level) + 1) // 2), np.float32)
    shocks = np.concatenate([drawn, -drawn[..., : len(level) // 2]], axis=-1)
    return _walk(level.copy(), growth.copy(), deviations.copy(), shocks, usual, exposure, float(period), dynamics)


@kernel(error_model="numpy", fastmath={"contract"})
def _walk(
    levels: Floats,
    growths: Floats,
    deviations: Floats,
    shocks: NDArray[np.float32],
    usual: float,
    exposure: Floats,
    period: float,
    dynamics: Dynamics,
) -> Floats:
    """`deviations` and the standard normal `shocks` have report, level and drift on their first axis."""
    paths, floor = np.empty((len(exposure), len(levels))), math.log(dynamics.offset)
    keep, pull = math.exp(-dynamics.damping * period), dynamics.reversion * period**2
    for step in range(len(exposure)):
        widening = 1 / math.sqrt(max(exposure[step], 0.2))
        for path in range(len(levels)):
            growth = growths[path] * keep
            if growth > 0:
                growth *= math.exp(-dynamics.saturation * growths[path])
            growth += deviations[2, path] * shocks[2, step, path] - pull * max(levels[path] - usual, -1.0)
            scale = math.sqrt(math.exp(-max(levels[path], floor)) + dynamics.relative_noise)
            growths[path] = growth
            levels[path] += growth + scale * deviations[1, path] * shocks[1, step, path]
            paths[step, path] = levels[path] + scale * widening * deviations[0, path] * shocks[0, step, path]
    return paths
