"""A share that starts at its last value and drifts. Arrays are over (hospital, date) unless stated.

The expected drift at each step comes from one ridge regression over all hospitals in the data, on recent movements in
their shares. What that leaves unexplained sets the width of a heavy-tailed random walk around it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wardcast import Floats

# Patients added to both sides of a share, so that an empty hospital or region has one.
OFFSET = 1.0
# Below this many patients a count varies like a Poisson count, and above it in proportion to its size.
CROSSOVER = 100.0
# Half-lives in days: of the averages of the share that are compared with its last value; of the pairs of averages
# that give the trend of a leading series; of the weight of past dates; and of a hospital's own noisiness.
OWN_AVERAGES = (1, 4, 14, 60)
LEADING_AVERAGES = ((2, 10), (4, 30))
MEMORY = 45
NOISE_MEMORY = 14
HISTORY_DAYS = 240
RIDGE = 15.0
# The weight, in observations, of Poisson noise in the pooled variance and of the pooled variance in a hospital's own.
PRIOR_WEIGHT = 5.0
TAIL = 5


@dataclass(frozen=True)
class Drift:
    """Each over (hospital, step)."""

    shares: Floats
    noise: Floats
    """The mean absolute deviation from the share, on the scale of `stabilise`."""

    def simulate(self, row: int, regional: Floats, rng: np.random.Generator) -> Floats:
        """One hospital's paths along regional paths over (step, sample)."""
        expected = np.maximum(self.shares[row, :, None] * (regional + OFFSET) - OFFSET, 0)
        walk = rng.standard_normal(regional.shape).cumsum(axis=0) * np.sqrt(
            TAIL / rng.chisquare(TAIL, regional.shape[1])
        )
        scale = self.noise[row] / np.sqrt(np.arange(1, len(regional) + 1))
        return restore(stabilise(expected) + walk * scale[:, None])


def stabilise(counts: Floats) -> Floats:
    """The scale on which a count with variance n + n² / CROSSOVER has variance 1."""
    return 2 * np.sqrt(CROSSOVER) * np.arcsinh(np.sqrt((counts + 3 / 8) / CROSSOVER))


def restore(values: Floats) -> Floats:
    return np.maximum(CROSSOVER * np.sinh(np.clip(values / (2 * np.sqrt(CROSSOVER)), 0, 15)) ** 2 - 3 / 8, 0)


def average_share(own: Floats, region: Floats, half_life: float) -> Floats:
    """The log share over all dates up to each, with weights that halve every `half_life` periods."""
    known = ~np.isnan(own + region)
    ages = np.arange(own.shape[1]) - np.arange(own.shape[1])[:, None]
    weights = np.triu(0.5 ** (np.abs(ages) / half_life))
    offset = OFFSET * (known @ weights) + 1e-300
    return np.log((np.where(known, own, 0) @ weights + offset) / (np.where(known, region, 0) @ weights + offset))


def fit(own: Floats, region: Floats, leading: Sequence[tuple[Floats, Floats]], steps: int, period: int) -> Drift:
    """Fit to the target and to `leading` series, each for hospital and region. Every row needs one known share."""
    known = ~np.isnan(own + region)
    share = np.log((own + OFFSET) / (region + OFFSET))
    signals = [average_share(own, region, days / period) - share for days in OWN_AVERAGES]
    for pair in leading:
        signals += [
            average_share(*pair, fast / period) - average_share(*pair, slow / period) for fast, slow in LEADING_AVERAGES
        ]
    features = np.clip(np.nan_to_num(np.stack(signals, axis=-1)), -1, 1)
    age = np.arange(own.shape[1])[::-1] * period
    rows, last = np.arange(len(own)), own.shape[1] - 1 - known[:, ::-1].argmax(axis=1)
    stable = stabilise(own)

    shares, noise = np.empty((2, len(own), steps))
    for step in range(1, steps + 1):
        hospital, start = np.nonzero(known[:, :-step] & known[:, step:])
        then, later = (hospital, start), (hospital, start + step)
        x, change = features[then], np.clip(share[later] - share[then], -1, 1)
        # Dates on which the region was empty say nothing about shares.
        recency = 0.5 ** (age[start + step] / MEMORY) * (region[later] > 0)
        weights = recency / (1 / (own[then] + OFFSET) + 1 / CROSSOVER)
        slopes = np.linalg.solve((x.T * weights) @ x + RIDGE * step * np.eye(x.shape[1]), (x.T * weights) @ change)
        shares[:, step - 1] = np.exp(share[rows, last] + features[rows, last] @ slopes)

        expected = np.maximum(np.exp(share[then] + x @ slopes) * (region[later] + OFFSET) - OFFSET, 0)
        misses = np.abs(stable[later] - stabilise(expected))
        prior = noise[:, step - 2].mean() * np.sqrt(step / (step - 1)) if step > 1 else 0.4 * np.sqrt(period)
        pooled = (recency @ misses + PRIOR_WEIGHT * prior) / (recency.sum() + PRIOR_WEIGHT)
        recency = 0.5 ** (age[start + step] / NOISE_MEMORY)
        weight = PRIOR_WEIGHT * np.sqrt(step)
        total, count = (np.bincount(hospital, values, len(own)) for values in (recency * misses, recency))
        noise[:, step - 1] = (total + weight * pooled) / (count + weight)
    return Drift(shares, noise)
