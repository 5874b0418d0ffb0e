"""The chance of still being in a bed, against closed forms and a plain count."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wardcast_flow.beds import Ward, implied_admissions
from wardcast_flow.stays import DAYS, mean_stay, plausible_curves, stretched

NONE = np.full(60, np.nan)


def exponential(mean):
    return -mean * np.diff(np.exp(-np.arange(DAYS + 1) / mean))[np.newaxis]


@given(st.floats(2, 15), st.floats(0.5, 1.5))
def test_a_stretched_exponential_stay_is_exponential(mean, factor):
    np.testing.assert_allclose(stretched(exponential(mean), factor), exponential(mean * factor), atol=0.02)


@pytest.mark.parametrize("mean", [0.3, 1.5, 5, 20])
def test_every_curve_has_the_mean_stay(mean):
    curves = plausible_curves(mean, NONE, NONE)
    np.testing.assert_allclose(curves.sum(axis=1), mean, rtol=0.03)
    assert curves.min() >= 0 and curves.max() <= 1


def test_littles_law_gives_the_mean_stay():
    assert mean_stay(np.full(100, 340.0), np.full(100, 68.0)) == 5
    assert np.isnan(mean_stay(np.full(60, 340.0), NONE))


def test_a_step_in_admissions_fills_the_beds_as_the_closed_form_says():
    ward = Ward(exponential(5), np.full(100, 68.0), 340, np.full(28, 340.0))
    ratios = ward.ratios(np.full(28, 1.2), np.ones(28, bool), np.ones(1))[0]
    np.testing.assert_allclose(ratios, 1 + 0.2 * (1 - np.exp(-np.arange(1, 29) / 5)), atol=1e-4)


def test_the_beds_weekly_pattern_gives_back_that_of_the_admissions():
    admissions = np.resize([80.0, 75, 70, 70, 60, 35, 40], 7 * 110)
    beds = np.convolve(admissions, exponential(4)[0])[: len(admissions)]
    np.testing.assert_allclose(implied_admissions(beds, exponential(4)[0])[-7:], admissions[-7:], rtol=0.01)
