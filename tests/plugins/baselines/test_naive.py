"""All series here are simulated."""

import numpy as np
import pytest
from scipy.stats import ks_2samp

from wardcast import Skip
from wardcast_baselines.naive import Flat, RandomWalk, SeasonalNaive, TrainMedian


def plain_flat(values, steps, samples):
    """The CDC's flat baseline, as epipredict defines it."""
    rng, last = np.random.default_rng(1), values[-1]
    changes = [change for change in np.diff(values) if not np.isnan(change)]
    grid = np.quantile(changes + [-change for change in changes], np.linspace(0, 1, samples))
    walk = np.maximum(0, last + grid)
    reported = [walk]
    for _ in range(steps - 1):
        walk = walk + rng.permutation(grid)
        reported.append(np.maximum(0, walk - np.median(walk) + last))
    return np.array(reported)


@pytest.mark.parametrize("last", [0, 3, 400])
def test_flat_matches_a_plain_implementation(forecast, last):
    values = np.r_[np.random.default_rng(0).gamma(2, 8, 80).round(), np.nan, last]
    expected, (paths, _) = plain_flat(values, 14, 5001), forecast(Flat(), hospital=values, horizon=14, samples=5001)
    np.testing.assert_allclose(np.sort(paths[0]), expected[0], atol=1e-9)
    np.testing.assert_allclose(np.median(paths, axis=1), last, atol=1e-9)
    for step in (1, 6, 13):
        assert ks_2samp(paths[step].round(3), expected[step].round(3)).statistic < 0.03


@pytest.mark.parametrize("method", [Flat(), RandomWalk(), TrainMedian()])
@pytest.mark.parametrize("samples", [1, 2, 7])
def test_a_constant_stays_constant(forecast, method, samples):
    np.testing.assert_array_equal(forecast(method, hospital=[12] * 10, samples=samples)[0], np.full((28, samples), 12))


def test_the_random_walk_spreads_with_the_root_of_time(forecast):
    values = np.r_[np.resize([0, 900], 50), np.resize([1000, 1003], 20)]
    paths, estimates = forecast(RandomWalk(window=20), hospital=values, samples=10_000)
    assert estimates["step_size"].estimate == 3
    np.testing.assert_allclose(np.median(paths, axis=1), 1003, atol=1e-3)
    np.testing.assert_allclose(paths.std(axis=1), 3 * np.sqrt(np.arange(1, 29)), rtol=0.04)


def test_changes_across_gaps_are_scaled_to_one_period(forecast):
    assert forecast(RandomWalk(), hospital=[10, np.nan, np.nan, np.nan, 16])[1]["step_size"].estimate == 3


@pytest.mark.parametrize(("options", "median"), [({}, 4), ({"window": 2}, 53), ({"since": "2021-01-04"}, 6)])
def test_the_median_uses_its_window(forecast, options, median):
    assert (forecast(TrainMedian(**options), hospital=[1, 2, np.nan, 4, 6, 100])[0] == median).all()


@pytest.mark.parametrize(("method", "reason"), [(Flat(window=1), "one value"), (Flat(since="2030-01-01"), "no value")])
def test_an_empty_window_is_a_skip(forecast, method, reason):
    with pytest.raises(Skip, match=reason):
        forecast(method, hospital=[1, 2, 3])


def test_the_random_walks_exact_quantiles_are_those_of_its_paths(quick, beds):
    late = beds[(beds["location"] != "B") | (beds["date"] < "2024-02-08")]
    models = {"paths": RandomWalk(window=20), "exact": RandomWalk(window=20, paths=False)}
    run = quick(late, models=models, origins=["2024-02-11"], samples=40_000)
    np.testing.assert_allclose(run.quantiles("exact")["hospital"], run.quantiles("paths")["hospital"], atol=2.5)


def test_seasonal_naive_repeats_last_week_with_a_spread_that_grows_by_the_week(forecast):
    values = 500 + np.tile([0, 40, 40, 30, 20, -50, -80], 10) + np.random.default_rng(0).normal(0, 5, 70)
    spread = np.sqrt(np.mean((values[7:] - values[:-7]) ** 2))
    paths, _ = forecast(SeasonalNaive(), hospital=values, horizon=21, samples=8000)
    np.testing.assert_allclose(np.median(paths, axis=1), np.tile(values[-7:], 3), rtol=1e-5)
    np.testing.assert_allclose(paths.std(axis=1), spread * np.repeat(np.sqrt([1, 2, 3]), 7), rtol=0.05)


def test_seasonal_naive_takes_the_week_before_a_gap(forecast):
    values = 100 + np.arange(24.0)
    values[-3] = np.nan
    paths, _ = forecast(SeasonalNaive(), hospital=values, horizon=7, samples=4000)
    np.testing.assert_allclose(np.median(paths, axis=1), [117, 118, 119, 120, 114, 122, 123], rtol=1e-5)
    assert paths[4].std() / paths[3].std() == pytest.approx(np.sqrt(2), rel=0.1)


def test_seasonal_naive_repeats_last_year_in_weekly_data(forecast):
    values = 1000 + np.arange(60.0)
    paths, _ = forecast(SeasonalNaive(), hospital=values, period=7, horizon=4)
    np.testing.assert_allclose(np.median(paths, axis=1), values[8:12], rtol=1e-5)
    with pytest.raises(Skip, match="needs a year"):
        forecast(SeasonalNaive(), hospital=values[:40], period=7, horizon=4)
