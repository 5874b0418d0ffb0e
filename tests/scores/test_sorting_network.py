"""CRPS from sorted keys, against its definition."""

import numpy as np
import pytest

from wardcast import scores
from wardcast.scores import sorting_network

DRAWS = {
    "gamma": lambda rng, shape: rng.gamma(4, 25, shape),
    "both signs": lambda rng, shape: rng.normal(0, 1, shape),
    "far from zero": lambda rng, shape: rng.normal(-1e6, 1, shape),
    "tiny": lambda rng, shape: rng.normal(0, 1e-250, shape),
    "huge": lambda rng, shape: rng.normal(0, 1e250, shape),
    "ties": lambda rng, shape: rng.poisson(2, shape) / 3,
    "near ties": lambda rng, shape: rng.poisson(2, shape) + rng.normal(0, 1e-9, shape),
    "constant": lambda _rng, shape: np.full(shape, 0.1),
    "lognormal": lambda rng, shape: rng.lognormal(0, 1.5, shape),
    "pareto": lambda rng, shape: rng.pareto(0.5, shape),
    "float32": lambda rng, shape: rng.gamma(4, 25, shape).astype(np.float32),
    "wide integers": lambda rng, shape: rng.integers(-(2**31), 2**31, shape),
}


@pytest.fixture(autouse=True, params=[8, 16])
def lanes(request, monkeypatch):
    """Every input counts as large. Both widths run on any processor."""
    monkeypatch.setattr("wardcast.scores.samples._LARGE", 0)
    monkeypatch.setattr(sorting_network, "native_lanes", lambda: request.param)
    return request.param


def by_definition(samples, observed, fair=False):
    samples, size = samples.astype(float), samples.shape[1]
    spread = np.array([np.abs(row[:, None] - row).sum() / 2 for row in samples])
    return np.abs(samples - observed[:, None]).mean(axis=1) - spread / size / (size - fair)


@pytest.mark.parametrize("size", [33, 64, 65, 96, 127, 129, 257, 1000, 1024, 1025, 5000, 2**14])
def test_the_network_sorts(size, lanes):
    rng = np.random.default_rng(size)
    for limit in (2**31, 2):
        keys = sorting_network._blank_keys(size, lanes)
        keys[:, :size] = values = rng.integers(-limit, limit, (lanes, size))
        sorting_network._sort_rows(keys, sorting_network.sorting_plan(size, lanes), np.empty(0, np.uint8))
        upright = keys.reshape(lanes, -1, lanes).transpose(2, 1, 0).reshape(lanes, -1)
        np.testing.assert_array_equal(upright[:, :size], np.sort(values))


@pytest.mark.parametrize("fair", [False, True])
@pytest.mark.parametrize("size", [64, 201])
@pytest.mark.parametrize("kind", DRAWS)
def test_crps_is_within_its_tolerance(kind, size, fair):
    rng = np.random.default_rng(0)
    samples, observed = DRAWS[kind](rng, (37, size)), DRAWS[kind](rng, 37).astype(float)
    expected = by_definition(samples, observed, fair)
    np.testing.assert_allclose(scores.crps(samples, observed, fair=fair), expected, rtol=5e-9)


def test_usual_rows_need_no_other_sort_and_a_score_near_zero_does(lanes):
    samples, out, done = np.random.default_rng(1).gamma(4, 25, (40, 1000)), np.empty(40), np.zeros(40, bool)
    samples[7] = 100.0
    samples[7, :2] = 0.5, 200.5
    plan = sorting_network.sorting_plan(1000, lanes)
    sorting_network.crps_keyed(samples, np.full(40, 100.0), True, lanes, plan, out, done)
    assert np.flatnonzero(~done).tolist() == [7]


@pytest.mark.parametrize("odd", [np.nan, np.inf, -np.inf])
def test_a_row_that_is_not_finite_is_nan_and_leaves_the_others_alone(odd):
    samples, observed = np.random.default_rng(2).gamma(4, 25, (40, 100)), np.full(40, 90.0)
    samples[::5] = samples[::5].round()
    expected = np.array([scores.crps(row, 90.0) for row in samples])
    samples[3, 0] = samples[10, 50] = samples[17, 99] = observed[22] = odd
    expected[[3, 10, 17, 22]] = np.nan
    np.testing.assert_array_equal(scores.crps(samples, observed), expected)
