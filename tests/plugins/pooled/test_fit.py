import numpy as np
import pytest
from scipy import optimize, stats

from wardcast_pooled.paths import arrange, drift_correlation, standard_errors
from wardcast_pooled.ridge import robust_ridge
from wardcast_pooled.series import Series, trailing_mean
from wardcast_pooled.spread import gamma_regression, shared_share


def test_robust_ridge_finds_the_minimum_that_a_general_optimiser_finds():
    rng = np.random.default_rng(0)
    x, weight, bend, penalty = rng.normal(size=(300, 4)), rng.random(300), np.full(300, 0.5), np.array([1.0, 5, 20, 80])
    y = x @ [1, -1, 0.5, 2] + rng.standard_t(2, 300)
    best = optimize.minimize(lambda b: weight @ np.hypot(y - x @ b, bend) + penalty @ b**2 / 2, np.zeros(4)).x
    assert robust_ridge(x, y, weight, bend, penalty, rounds=100) == pytest.approx(best, abs=1e-4)


def test_gamma_regression_recovers_how_errors_scale():
    rng = np.random.default_rng(1)
    x = np.column_stack([np.ones(20_000), rng.normal(size=20_000)])
    size = np.exp(x @ [-0.4, 0.3]) * rng.gamma(2, 0.5, 20_000)
    assert gamma_regression(x, size, np.ones(20_000), np.ones(2)) == pytest.approx([-0.4, 0.3], abs=0.02)


@pytest.mark.parametrize("share", [0.0, 0.6])
def test_the_correlation_between_locations_is_recovered(share):
    rng = np.random.default_rng(2)
    errors = share**0.5 * rng.normal(size=(3000, 1)) + (1 - share) ** 0.5 * rng.normal(size=(3000, 8))
    assert shared_share(errors, rng.random(errors.shape) < 0.8) == pytest.approx(share, abs=0.03)


def test_standard_errors_have_a_mean_size_of_one():
    assert np.abs(standard_errors(20_000)).mean() == pytest.approx(1, abs=1e-3)


def test_drift_correlation_is_that_of_simulated_walks():
    walk = np.random.default_rng(3).normal(size=(400, 4000)).cumsum(axis=0)
    expected = (np.corrcoef(walk[99::100]) + np.corrcoef(walk.cumsum(axis=0)[99::100])) / 2
    assert drift_correlation(4) == pytest.approx(expected, abs=0.03)


def test_paths_keep_each_steps_values_and_have_the_stated_correlations():
    ordered = np.broadcast_to(stats.norm.ppf((np.arange(5000) + 0.5) / 5000), (2, 4, 5000)).copy()
    paths = arrange(ordered, np.array([[0.0] * 4, [0.5] * 4]), 0.6, np.random.default_rng(4))
    assert np.array_equal(np.sort(paths), ordered)
    assert np.corrcoef(paths[0]) == pytest.approx(drift_correlation(4), abs=0.04)
    assert np.corrcoef(paths[1])[2, 3] == pytest.approx(drift_correlation(4)[2, 3] / 2, abs=0.04)
    assert np.corrcoef(paths[:, 3])[0, 1] == pytest.approx(0.6 * 0.5**0.5, abs=0.04)


def test_trailing_mean_matches_a_plain_loop():
    values = np.random.default_rng(5).random(12)
    for periods in (1, 5, 30):
        plain = [values[max(0, end - periods) : end].mean() for end in range(1, 13)]
        assert trailing_mean(values, periods) == pytest.approx(plain)


@pytest.mark.parametrize("pattern", [[1.2, 1.2, 1.1, 1.1, 1.1, 0.7, 0.6], [1.4, 1.4, 1.4, 1.4, 1.4, 0, 0], [1] * 7])
def test_weekday_patterns_are_recovered_and_removed(pattern, waves):
    level = waves(6, 140)
    series = Series.clean(np.random.default_rng(6).poisson(level * np.tile(pattern, 20)).astype(float), 1)
    assert series.weekdays == pytest.approx(pattern, abs=0.02)
    assert np.abs(series.values / level - 1)[:, 7:].mean() < 0.1


def test_the_total_of_independent_locations_has_the_spread_of_independent_paths():
    ordered = np.broadcast_to(standard_errors(1000), (100, 3, 1000))
    total = arrange(ordered, np.full((100, 3), 0.3), 0.0, np.random.default_rng(0)).sum(axis=0)[-1]
    assert total.std() == pytest.approx(10 * standard_errors(1000).std(), rel=0.1)
    assert abs(np.corrcoef(total[1:], total[:-1])[0, 1]) < 0.1
