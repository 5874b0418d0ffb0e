"""The filter and smoother beside the same model written as one large covariance matrix."""

from types import SimpleNamespace

import numpy as np
import pytest

from wardcast_calendar import kalman

LENGTH = 25


@pytest.fixture(params=range(3))
def model(request):
    rng, decay = np.random.default_rng(request.param), np.array([0.5, 0.9, 1.0])
    loading, shocks = rng.uniform(-1, 2, (LENGTH, 3)), rng.uniform(0.1, 1, (LENGTH, 3))
    noise, start, reported = rng.uniform(0.2, 2, LENGTH), rng.uniform(1, 5, 3), rng.random(LENGTH) > 0.2
    # Over (date, source, state): how much of the start (source 0) and of each date's shock is left.
    lag = np.arange(LENGTH + 1)[:, None] - np.arange(LENGTH + 1)
    left = np.where(lag[..., None] >= 0, decay ** np.abs(lag)[..., None], 0)
    effect, variances = (left[:-1] * loading[:, None])[reported], np.vstack([start, shocks])
    covariance = np.einsum("tsk,sk,usk->tu", effect, variances, effect) + np.diag(noise[reported])
    gain, precision, last = kalman.gains(reported, noise, loading, decay, shocks, start)
    return SimpleNamespace(
        values=rng.normal(size=(LENGTH, 4)),
        inverse=np.linalg.inv(covariance),
        with_next_state=np.einsum("tsk,sk,sk->kt", effect, variances, left[-1]),
        next_variance=(variances * left[-1] ** 2).sum(axis=0),
        filter=(loading, decay, gain),
        reported=reported,
        effect=effect,
        precision=precision,
        last=last,
    )


def test_filtered_columns_give_generalised_least_squares(model):
    errors, state = kalman.surprises(model.values, *model.filter)
    seen = model.values[model.reported]
    np.testing.assert_allclose(errors.T * model.precision @ errors, seen.T @ model.inverse @ seen, atol=1e-9)
    np.testing.assert_allclose(state, model.with_next_state @ model.inverse @ seen, atol=1e-9)


def test_the_next_state_has_its_conditional_covariance(model):
    explained = model.with_next_state @ model.inverse @ model.with_next_state.T
    np.testing.assert_allclose(model.last, np.diag(model.next_variance) - explained, atol=1e-9)


def test_scores_and_information_are_those_of_the_likelihood(model):
    values = model.values[:, 0].copy()
    _, _, score, information = kalman.smooth(values, *model.filter, model.precision)
    weighted, shocks = model.inverse @ values[model.reported], model.effect[:, 1:]
    np.testing.assert_allclose(score[model.reported, 0], weighted, atol=1e-9)
    np.testing.assert_allclose(information[model.reported, 0], model.inverse.diagonal(), atol=1e-9)
    np.testing.assert_allclose(score[:, 1:], np.einsum("tsk,t->sk", shocks, weighted), atol=1e-9)
    np.testing.assert_allclose(
        information[:, 1:], np.einsum("tsk,tu,usk->sk", shocks, model.inverse, shocks), atol=1e-9
    )
