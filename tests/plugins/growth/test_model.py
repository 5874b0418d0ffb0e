import numpy as np
import pytest
from scipy import stats

from wardcast_growth.model import Dynamics, filter_states, simulate


def test_with_gaussian_tails_the_filter_is_the_textbook_kalman_filter():
    # A level of e^30 leaves no counting noise, so that the variances are constant.
    z = 30 + np.random.default_rng(0).normal(0.02, 0.05, 60).cumsum()
    z[[10, 11, 59]] = np.nan
    dynamics = Dynamics(tail=1e9, relative_noise=1.0, memory_days=1e15)
    report, level, drift = 0.002, 0.001, 0.0001
    keep = np.exp(-dynamics.damping)
    move, shocks = np.array([[1, keep], [0, keep]]), np.array([[level + drift, drift], [drift, drift]])
    mean, variance, likelihood = np.array([z[0], 0]), np.diag([report, 0.03**2]), 0
    for value in z[1:]:
        mean, variance = move @ mean, move @ variance @ move.T + shocks
        if not np.isnan(value):
            total, error = variance[0, 0] + report, value - mean[0]
            likelihood -= 0.5 * (np.log(total) + error**2 / total)
            mean, variance = mean + variance[0] / total * error, variance - np.outer(variance[0], variance[0]) / total

    found = filter_states(z, np.ones(60), np.array([[report, level, drift]]), 1.0, dynamics)[0]

    np.testing.assert_allclose(found, [*mean, *np.diag(variance), variance[0, 1], likelihood], rtol=1e-5)


def robust_filter(z, exposure, noise, period, dynamics):
    """One row of `filter_states`, in matrices."""
    (report, level, drift), keep, tail = noise, np.exp(-dynamics.damping * period), dynamics.tail
    move, mean, recent = np.array([[1, keep], [0, keep]]), np.array([z[0], 0]), z[0]
    variance = np.diag([report * (np.exp(-z[0]) + dynamics.relative_noise), (0.03 * period) ** 2])
    likelihood = surprise = 0
    for value, share in zip(z[1:], exposure[1:], strict=True):
        scale = np.exp(-recent) + dynamics.relative_noise
        mean, variance = move @ mean, move @ variance @ move.T + drift + np.diag([level * scale, 0])
        likelihood *= np.exp(-period / dynamics.memory_days)
        if not np.isnan(value):
            total, error = variance[0, 0] + report * scale / share, value - mean[0]
            likelihood += stats.t.logpdf(error, tail, scale=total**0.5) - stats.t.logpdf(0, tail)
            excess = max(0, (error**2 - 4 * total) / (tail + 4))
            variance[0, 0] += excess * (error * surprise > 0)
            gain, surprise = variance[0] / (total + excess), error * (excess > 0)
            mean, variance = mean + gain * error, variance - np.outer(gain, variance[0])
            recent += (value - recent) * min(1, 0.3 * period)
    return [*mean, *np.diag(variance), variance[0, 1], likelihood]


@pytest.mark.slow
@pytest.mark.parametrize(("length", "period"), [(1, 1.0), (40, 1.0), (40, 7.0)])
def test_each_row_is_filtered_on_its_own_through_outliers_and_gaps(length, period):
    rng = np.random.default_rng(1)
    z, exposure = 3 + 0.1 * rng.standard_t(2, length).cumsum(), rng.uniform(0.5, 1.5, length)
    z[3::6] = np.nan
    noises = np.exp(rng.normal([-1, -3, -9], 1.5, (19, 3)))
    expected = [robust_filter(z, exposure, noise, period, Dynamics()) for noise in noises]
    np.testing.assert_allclose(filter_states(z, exposure, noises, period, Dynamics()), expected, rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize("period", [1, 7])
def test_paths_follow_the_equations(period):
    rng, dynamics, exposure = np.random.default_rng(2), Dynamics(), np.array([1.4, 0.0, 0.6] * 4)
    level, growth, noises = rng.normal(3, 2, 37), rng.normal(0, 0.2, 37), rng.uniform(0, [1, 0.1, 0.001], (37, 3))
    paths = simulate(level, growth, noises, 3.5, exposure, period, dynamics, np.random.default_rng(3))

    rng = np.random.default_rng(3)
    deviations = np.sqrt(noises.T * dynamics.tail / rng.chisquare(dynamics.tail, (3, 37)))
    half = rng.standard_normal((3, 12, 19), np.float32)
    reports, jumps, drifts = deviations[:, np.newaxis] * np.dstack([half, -half])[..., :37]
    for step, share in enumerate(exposure):
        scale = np.sqrt(1 / np.maximum(np.exp(level), dynamics.offset) + dynamics.relative_noise)
        growth = growth * np.exp(-dynamics.damping * period - dynamics.saturation * np.maximum(growth, 0))
        growth += drifts[step] - dynamics.reversion * period**2 * np.maximum(level - 3.5, -1)
        level = level + growth + scale * jumps[step]
        assert paths[step] == pytest.approx(level + scale * reports[step] / max(share, 0.2) ** 0.5, abs=1e-7)
