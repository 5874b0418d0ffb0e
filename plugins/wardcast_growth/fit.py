"""The posterior of the noise variances, on a grid, and of today's level and growth rate given each."""

from dataclasses import dataclass

import numpy as np

from wardcast import Floats
from wardcast_growth.model import Dynamics, filter_states

# Multiples of the variance of a Poisson count. Admissions have mostly report noise, and beds mostly level noise.
REPORT_NOISE = np.geomspace(0.01, 60, 10)
LEVEL_NOISE = np.geomspace(0.003, 10, 7)
DRIFT_SCORES = np.array([-1.5, 0.0, 1.5, 3.0])
GRID = np.stack(np.meshgrid(REPORT_NOISE, LEVEL_NOISE, DRIFT_SCORES), axis=-1).reshape(-1, 3)
# A weak prior around Poisson reports, which matters only while the history is short.
LOG_PRIOR = -0.5 * ((np.log(GRID[:, 0] / 0.7) / 2.5) ** 2 + (np.log(GRID[:, 1] / 0.05) / 2.5) ** 2 + GRID[:, 2] ** 2)


@dataclass(frozen=True)
class Posterior:
    """One draw per path. `noises` has the variances of report, level and drift in its columns."""

    level: Floats
    growth: Floats
    noises: Floats


def fit(
    z: Floats, exposure: Floats, period: int, dynamics: Dynamics, samples: int, rng: np.random.Generator
) -> Posterior:
    """Weigh each grid point by how well its filter has predicted lately, and draw from the mixture."""
    noises = GRID.copy()
    noises[:, 2] = (dynamics.drift * np.exp(dynamics.drift_spread * GRID[:, 2])) ** 2 * period**3
    states = filter_states(z, exposure, noises, float(period), dynamics)
    fits = states[:, 5] + LOG_PRIOR
    weights = np.exp(fits - fits.max())
    rows = rng.permutation(np.repeat(np.arange(len(GRID)), rng.multinomial(samples, weights / weights.sum())))
    level, growth, level_var, growth_var, covariance, _ = states.T.take(rows, axis=1)
    first, second = rng.standard_normal((2, samples))
    shared = covariance / np.sqrt(level_var)
    growth = growth + shared * first + np.sqrt(np.maximum(growth_var - shared**2, 0)) * second
    return Posterior(level + np.sqrt(level_var) * first, growth, noises.take(rows, axis=0))
