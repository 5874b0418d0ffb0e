"""The model's own numerical routines beside those of NumPy, SciPy and pandas."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage, signal, stats

from wardcast_calendar import filters, fit, recurring, spread
from wardcast_calendar.timeline import Timeline


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("length", [1, 6, 200])
def test_the_filters_are_scipys(rng, length):
    values, weights = rng.normal(size=length).round(1), rng.random(29)
    np.testing.assert_allclose(filters.fading_sum(values, 0.7), signal.lfilter([1], [1, -0.7], values), atol=1e-12)
    expected = ndimage.correlate1d(values, weights, mode="constant")
    np.testing.assert_allclose(filters.window_sum(values, weights), expected, atol=1e-12)
    for width in (1, 5, 29):
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, width // 2, "edge"), width)
        np.testing.assert_array_equal(filters.window_median(values, width), np.median(windows, axis=1))


@pytest.mark.parametrize("samples", [1, 1000, 100_000])
def test_students_quantiles_are_scipys(samples):
    levels = (np.arange(samples) + 0.5) / samples
    np.testing.assert_allclose(spread.student_quantiles(levels), stats.t.ppf(levels, 8), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("count", [1, 5, 3000])
def test_weighted_quantiles_interpolate_the_cumulative_weight(rng, count):
    ordered, weight, levels = np.sort(rng.normal(size=count)), rng.random(count), np.linspace(0, 1, 101)
    expected = np.interp(levels, weight.cumsum() / weight.sum(), ordered)
    np.testing.assert_allclose(spread.weighted_quantiles(ordered, weight, levels), expected, atol=1e-8)


def test_the_sums_over_dates_and_states(rng):
    weight, (inflation, score, information) = rng.random(50), rng.random((3, 50, fit.PLACES))
    expected = weight @ (inflation * score**2), weight @ (inflation * information)
    np.testing.assert_allclose(fit._evidence(weight, inflation, score, information), expected)
    np.testing.assert_array_equal(fit._leading(score, 5), score.T[:5])
    states, loading = rng.random((2, 50, fit.STATES))
    np.testing.assert_allclose(fit._along(states, loading, states[0]), states * loading @ states[0])


def test_the_inverse_root_survives_a_matrix_that_rounding_made_singular(rng):
    columns = rng.normal(size=(30, 20))
    root = fit._inverse_root(matrix := columns.T @ columns + np.eye(20))
    np.testing.assert_allclose(root.T @ root, np.linalg.inv(matrix), atol=1e-12)
    root = fit._inverse_root(np.full((2, 2), 2.0**60) + np.eye(2))
    np.testing.assert_allclose(root.T @ root, [[0.5, -0.5], [-0.5, 0.5]], atol=1e-9)


@pytest.mark.parametrize("noise", [0.05, 0.002, 0])
def test_single_precision_does_not_move_the_forecast(predict, monkeypatch, rng, noise):
    dates = pd.date_range(end="2024-01-07", periods=900)
    values = 100.5 * (1 + 0.3 * (dates.day_of_week > 4) + noise * rng.normal(size=(3, 900)))
    single = predict(dates, holidays="DE", beds=values).median
    monkeypatch.setattr(fit, "SINGLE_PRECISION", 0)
    np.testing.assert_allclose(single, predict(dates, holidays="DE", beds=values).median, rtol=1e-4)


def test_the_rules_fall_on_their_dates():
    dates = np.arange("2023-01-01", "2025-01-01", dtype="datetime64[D]")
    rules, days, places = recurring._rules(Timeline(dates, len(dates), 1))
    found = pd.Series(dates[days].astype(str)).groupby(np.array(recurring.NAMES)[rules[places]]).agg(list)
    assert found["29 February"] == ["2024-02-29"]
    assert found["Good Friday"] == ["2023-04-07", "2024-03-29"]
    assert found["first Monday of May"] == ["2023-05-01", "2024-05-06"]
    assert found["third Monday of January"] == ["2023-01-16", "2024-01-15"]
    assert found["last Monday of May"] == ["2023-05-29", "2024-05-27"]
    assert found["fourth Thursday of November"] == ["2023-11-23", "2024-11-28"]


def test_it_starts_without_scipys_slow_modules():
    code = "import sys, wardcast_calendar.forecast; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy.signal", "scipy.ndimage", "scipy.special"} & set(loaded)
