"""Series are simulated, except in the test that takes `real_data`."""

import numpy as np
import pytest
from benchmarks.papers.baselines import PUBLISHED, errors
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

from wardcast import Skip
from wardcast_baselines.regression import BayesianRegression, bayesian_ridge


def test_the_ridge_maximises_the_evidence():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(40, 6))
    values = features @ rng.normal(0, 0.5, 6) + rng.normal(0, 1.5, 40)

    def cost(logs):
        variance = np.exp(logs[0]) * np.eye(40) + np.exp(logs[1]) * features @ features.T
        return -multivariate_normal(cov=variance).logpdf(values)

    noise, prior = np.exp(minimize(cost, [0, 0]).x)
    variance = np.linalg.inv(np.eye(6) / prior + features.T @ features / noise)
    ridge = bayesian_ridge(features, values)
    assert ridge.noise_spread**2 == pytest.approx(noise, rel=1e-3)
    np.testing.assert_allclose(ridge.weights, variance @ features.T @ values / noise, rtol=1e-3)
    np.testing.assert_allclose(ridge.root @ ridge.root.T, variance, atol=1e-4)


def test_a_clear_line_has_the_least_squares_interval(forecast):
    days = np.arange(62)
    values = 500 + 4 * days + np.random.default_rng(0).normal(0, 10, 62)
    paths, _ = forecast(BayesianRegression(), hospital=np.r_[np.zeros(30), values], samples=10_000)
    line, ahead = np.polyfit(days, values, 1), np.arange(62, 90)
    spread = (values - np.polyval(line, days)).std() * np.sqrt(1 + (1 + (ahead - days.mean()) ** 2 / days.var()) / 62)
    np.testing.assert_allclose(paths.mean(axis=1), np.polyval(line, ahead), atol=0.5)
    np.testing.assert_allclose(paths.std(axis=1), spread, rtol=0.04)


@pytest.mark.parametrize(("period", "stay"), [(1, 5), (7, 2)])
def test_each_admissions_path_drives_its_own_path(forecast, period, stay):
    rng = np.random.default_rng(0)
    past, future = rng.poisson(30, 100), rng.poisson(60, (10, 20)).astype(float)
    beds = np.array([np.convolve(np.r_[past, path], np.ones(stay))[:110] for path in future.T]).T
    beds[[50, 70]] = np.nan
    paths, _ = forecast(
        BayesianRegression(admissions=True),
        hospital=beds[:100, 0],
        admissions=past,
        drivers={"admissions": future},
        horizon=10,
        samples=20,
        period=period,
    )
    np.testing.assert_allclose(paths, beds[100:], atol=0.05)


@pytest.mark.parametrize("level", [0, 12])
def test_a_constant_stays_constant(forecast, level):
    np.testing.assert_allclose(forecast(BayesianRegression(), hospital=[level] * 10)[0], level, atol=0.05)


def test_too_few_values_in_the_window_are_a_skip(forecast):
    with pytest.raises(Skip, match="fewer than 3"):
        forecast(BayesianRegression(window=3), hospital=[1, 2, 3, np.nan, 4])


def test_the_errors_of_the_aced_hmm_paper(real_data):
    for cell, ours in errors([cell for cell in PUBLISHED if cell[0] == "MA"]).items():
        np.testing.assert_allclose(ours[:3], PUBLISHED[cell][:3], rtol=0.06, err_msg=str(cell))
        np.testing.assert_allclose(ours[3:], PUBLISHED[cell][3:], rtol=0.5, err_msg=str(cell))
