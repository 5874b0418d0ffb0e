"""The chance that a patient is still in a bed, by the days since admission. Such a curve adds up to the mean stay."""

from __future__ import annotations

from functools import cache, lru_cache
from itertools import product

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import gammaincc, logsumexp, ndtr

from wardcast import Floats

DAYS = 365
CURVES = 16
"""So many plausible curves are kept for a series."""
VARIATIONS = np.geomspace(0.35, 2.5, 9)
USUAL_VARIATION, VARIATION_DOUBT = 1.0, 0.35
"""The standard deviation of a stay over its mean, and the standard deviation of the logarithm of that."""
OVERNIGHT = {1.0: 0.7, 0.85: 0.15, 0.7: 0.1, 0.5: 0.05}
"""The share of the admissions that take a bed, each with its prior chance."""
UNKNOWN_STAYS, USUAL_STAY, STAY_DOUBT = np.geomspace(1.25, 25, 14), 5.0, 0.7
"""The mean stays that are tried for beds whose own admissions are not known, such as an ICU's, and their prior."""
SHORTEST_STAY = 0.25
LITTLE_DAYS, FITTED_DAYS, LEAST_DAYS = 182, 1095, 56
TEMPERING = 0.5
"""Real counts have errors that the fit knows nothing of, so its evidence counts by half."""
EXTRA_VARIANCE = {0.0: 0.5, 0.5: 0.2, 1.5: 0.15, 4.0: 0.1, 10.0: 0.05}
"""Of a day's admissions beyond Poisson's, as a multiple of that, each with its prior chance."""
NOISE_FACTORS = {1.0: 0.6, 0.5: 0.05, 0.7: 0.1, 1.4: 0.1, 2.0: 0.1, 4.0: 0.05}
"""On the variance of the beds, for patients who do not come and go independently."""
SLOWEST_CYCLE = 45
"""In days. Slower movements of the beds are those of the seasons."""


def mean_stay(beds: Floats, admissions: Floats) -> float:
    """By Little's law: the bed-days of the last half year, for each patient who passed through."""
    days = np.flatnonzero(np.isfinite(beds + admissions))[-LITTLE_DAYS:]
    if not len(days) or not admissions[days].any():
        return np.nan
    passed = admissions[days].sum() - (beds[days[-1]] - beds[days[0]]) / 2
    return float(beds[days].sum() / max(passed, admissions[days].sum() / 2))


def plausible_curves(mean: float, beds: Floats, admissions: Floats) -> Floats:
    """Over (curve, day), each with this mean. The counts choose among the shapes, and among means if it is NaN."""
    has_admissions = bool(np.isfinite(mean) and np.nansum(admissions))
    curves, chances = (
        _of_any_mean() if np.isnan(mean) else _candidates(max(round(mean, 2), SHORTEST_STAY), has_admissions)
    )
    if has_admissions:
        evidence = np.log(chances) + TEMPERING * _log_likelihoods(curves, beds, admissions, mean)
    else:
        evidence = np.log(chances) + _from_beds_alone(curves, beds)
    below = np.cumsum(np.exp(evidence - evidence.max()))
    return curves[np.searchsorted(below, below[-1] * (np.arange(CURVES) + 0.5) / CURVES)]


def stretched(curves: Floats, factors: Floats | float) -> Floats:
    """With every stay so many times as long. Each curve may have a factor of its own."""
    days, spent = np.arange(curves.shape[1] + 1), np.pad(curves.cumsum(axis=1), ((0, 0), (1, 0)))
    pairs = zip(spent, np.broadcast_to(factors, len(spent)), strict=True)
    return np.diff([by * PchipInterpolator(days, own)(np.minimum(days / by, days[-1])) for own, by in pairs])


@cache
def _of_any_mean() -> tuple[Floats, Floats]:
    curves, chances = zip(*(_candidates(mean, False) for mean in UNKNOWN_STAYS), strict=True)
    priors = np.exp(-0.5 * (np.log(UNKNOWN_STAYS / USUAL_STAY) / STAY_DOUBT) ** 2)
    return np.concatenate(curves), np.concatenate([own * prior for own, prior in zip(chances, priors, strict=True)])


@lru_cache(maxsize=64)
def _candidates(mean: float, of_admissions: bool) -> tuple[Floats, Floats]:
    """Counted admissions may hold day cases. If the census is taken in the morning, they show a day later."""
    shares = OVERNIGHT if of_admissions else {1.0: 1.0}
    curves, chances = [], []
    for share, variation, skewed, whole_night in product(shares, VARIATIONS, (False, True), (False, True)):
        if mean / share > whole_night + 0.2:
            curve = share * _curve(mean / share, variation, skewed, whole_night)
            chance = shares[share] * np.exp(-0.5 * (np.log(variation / USUAL_VARIATION) / VARIATION_DOUBT) ** 2)
            curves += [curve, np.roll(curve, 1) * (np.arange(DAYS) > 0)]
            chances += [0.9 * chance, 0.1 * chance]
    return np.array(curves), np.array(chances)


def _curve(mean: float, variation: float, skewed: bool, whole_night: bool) -> Floats:
    """Of a lognormal stay if `skewed`, and else of a gamma. With `whole_night`, one night is added to it."""
    rest = mean - whole_night
    moments = ((np.arange(4 * DAYS) + 0.5) / 4) / rest
    if skewed:
        spread = np.sqrt(np.log1p(variation**2))
        staying = ndtr(-np.log(moments) / spread - spread / 2)
    else:
        staying = gammaincc(variation**-2, moments / variation**2)
    daily = staying.reshape(DAYS, 4).mean(axis=1)
    return np.concatenate([np.ones(int(whole_night)), (daily * rest / daily.sum()).clip(max=1)])[:DAYS]


def _log_likelihoods(curves: Floats, beds: Floats, admissions: Floats, mean: float) -> Floats:
    """How well each curve foresees the changes of the beds, apart from their weekdays and slow drifts."""
    days = np.flatnonzero(np.isfinite(beds + admissions))[-FITTED_DAYS:]
    if len(days) < LEAST_DAYS or not admissions[days].any():
        return np.zeros(len(curves))
    span = np.arange(days[0], days[-1] + 1)
    beds, admissions = (np.interp(span, days, values[days]) for values in (beds, admissions))
    earlier = np.pad(admissions, (DAYS - 1, 0), constant_values=admissions[:28].mean())
    unexplained = beds - curves @ np.lib.stride_tricks.sliding_window_view(earlier, DAYS)[:, ::-1].T
    surprises = unexplained[:, 1:] - np.exp(-1 / max(mean, 1)) * unexplained[:, :-1]
    weeks = surprises[:, surprises.shape[1] % 28 :].reshape(len(curves), -1, 4, 7)
    weeks = weeks - weeks.mean(axis=(1, 2), keepdims=True)
    weeks -= weeks.mean(axis=(2, 3), keepdims=True)
    return -weeks[0].size * np.log(np.abs(weeks).mean(axis=(1, 2, 3)) + 1e-9)


def _from_beds_alone(curves: Floats, beds: Floats) -> Floats:
    """Whittle's log likelihood of each curve. The beds' covariance at a lag is the bed-days that remain after it."""
    changes = np.diff(beds[-FITTED_DAYS:])
    weeks = changes[len(changes) % 7 :].reshape(-1, 7)
    if np.isfinite(weeks).all(axis=1).sum() * 7 < LEAST_DAYS or not np.nansum(np.abs(weeks)):
        return np.zeros(len(curves))
    cycles = np.fft.rfftfreq(weeks.size)
    kept = (cycles > 1 / SLOWEST_CYCLE) & (np.arange(len(cycles)) % len(weeks) > 0)
    surprises = np.nan_to_num(weeks - np.nanmean(weeks, axis=0)).ravel()
    power = np.abs(np.fft.rfft(surprises)[kept]) ** 2 / np.isfinite(weeks).sum()
    waves = np.exp(-2j * np.pi * np.outer(np.arange(DAYS), cycles[kept]))
    remaining = curves[:, ::-1].cumsum(axis=1)[:, ::-1]
    by_chance, by_admissions = 2 * remaining @ waves.real - remaining[:, :1], np.abs(curves @ waves) ** 2
    unit = np.nanmean(beds[-FITTED_DAYS:]) / remaining[:, :1] * np.abs(1 - waves[1]) ** 2
    found = []
    for extra, factor in product(EXTRA_VARIANCE, NOISE_FACTORS):
        expected = factor * unit * (by_chance + extra * by_admissions).clip(min=1e-9)
        misfit = (np.log(expected) + power / expected).sum(axis=1)
        found.append(np.log(EXTRA_VARIANCE[extra] * NOISE_FACTORS[factor]) - misfit)
    return logsumexp(found, axis=0)
