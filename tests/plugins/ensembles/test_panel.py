import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from wardcast import LEVELS, Prediction
from wardcast_ensembles.panel import Panel


def walk(level, spread, samples=2000, seed=0, locations=2, steps=10):
    steps = np.random.default_rng(seed).standard_normal((locations, steps, samples))
    return level + spread * steps.cumsum(axis=1)


def normal(level, spread, locations=2, steps=10):
    return Prediction.from_quantiles(np.tile(norm.ppf(LEVELS, level, spread), (locations, steps, 1)), LEVELS)


def equal(panel):
    return panel.shares(dict.fromkeys(panel.members, 1.0))


def test_the_mean_of_normal_quantiles_is_normal_with_the_mean_parameters():
    panel = Panel({"a": normal(100, 5), "b": normal(200, 20)}, None)
    combined = panel.mean(panel.shares({"a": 3.0, "b": 1.0}))
    np.testing.assert_allclose(combined[1, 4], norm.ppf(LEVELS, 125, 8.75))


def test_the_median_ignores_one_wild_member():
    panel = Panel({"a": normal(100, 5), "b": normal(150, 5), "wild": normal(1e9, 5)}, None)
    np.testing.assert_allclose(
        panel.median(panel.shares(dict.fromkeys(panel.members, 1)))[0, 0], norm.ppf(LEVELS, 150, 5)
    )


def test_a_missing_member_hands_its_weight_to_the_rest_at_that_location_alone():
    partial = normal(300, 5).quantiles
    partial[1] = np.nan
    panel = Panel({"a": normal(100, 5), "b": normal(200, 5), "c": Prediction.from_quantiles(partial, LEVELS)}, None)
    shares = panel.shares({"a": 1.0, "b": 3.0, "c": 4.0})
    np.testing.assert_allclose(shares.T, [[0.125, 0.375, 0.5], [0.25, 0.75, 0]])
    np.testing.assert_allclose(panel.mean(shares)[:, 0, 11], [237.5, 175])
    np.testing.assert_allclose(panel.median(panel.shares(dict.fromkeys(panel.members, 1)))[:, 0, 11], [200, 150])


def test_the_pool_takes_whole_paths_from_each_member_in_proportion():
    low, high = walk(100, 1), walk(1000, 1, seed=1)
    panel = Panel({"low": Prediction.from_samples(low), "high": Prediction.from_samples(high)}, 2000)
    pooled = panel.pool(panel.shares({"low": 1.0, "high": 3.0}), 2000, np.random.default_rng(0))
    from_low, from_high = (pooled == low).all(axis=1), (pooled == high).all(axis=1)
    assert (from_low ^ from_high).all()
    assert (from_low.sum(axis=-1) == 500).all()


def test_the_pool_of_quantile_members_is_their_mixture():
    panel = Panel({"a": normal(100, 10), "b": normal(130, 10)}, 1000)
    pooled = panel.pool(equal(panel), 1000, np.random.default_rng(0))
    for value in (90, 115, 125):
        expected = (norm.cdf(value, 100, 10) + norm.cdf(value, 130, 10)) / 2
        assert (pooled[0, 3] <= value).mean() == pytest.approx(expected, abs=0.005)


def test_combined_paths_keep_the_dependence_between_days_even_when_members_lie_far_apart():
    members = {"a": walk(100, 1), "b": walk(500, 2, seed=1)}
    panel = Panel(
        {name: Prediction.from_samples(paths) for name, paths in members.items()} | {"q": normal(50, 1)}, 2000
    )
    paths = panel.arrange(panel.mean(equal(panel)), equal(panel), np.random.default_rng(0))
    # In a random walk, days s and t correlate by sqrt(s / t).
    assert np.corrcoef(paths[0, 1], paths[0, 7])[0, 1] == pytest.approx(0.5, abs=0.05)
    assert np.corrcoef(paths[0, 8], paths[0, 9])[0, 1] == pytest.approx(0.9**0.5, abs=0.02)


@pytest.mark.slow
@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(1, 40), st.integers(1, 4), st.integers(0, 1000))
def test_arranging_changes_the_order_and_nothing_else(samples, count, seed):
    members = {str(i): Prediction.from_samples(walk(20, 1, samples, seed + i).round()) for i in range(count)}
    panel = Panel(members, samples)
    quantiles = panel.median(panel.shares(dict.fromkeys(panel.members, 1)))
    paths = panel.arrange(quantiles, equal(panel), np.random.default_rng(seed))
    np.testing.assert_array_equal(np.sort(paths), quantiles)
