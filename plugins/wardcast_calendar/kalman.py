"""The Kalman filter and smoother for one series whose states each decay at their own rate.

    value[t] = loading[t] · state[t] + noise[t],    state[t + 1] = decay × state[t] + shock[t]

The recursions are those of Durbin and Koopman, Time Series Analysis by State Space Methods, chapter 4.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from wardcast import Floats
from wardcast_calendar.timeline import Flags


@njit(cache=True, fastmath=True)
def gains(
    reported: Flags, noise: Floats, loading: Floats, decay: Floats, shocks: Floats, start: Floats
) -> tuple[Floats, Floats, Floats]:
    """From the variances: each date's gain and the precision of its prediction, and the next state's covariance."""
    length, size = loading.shape
    gain, precision, covariance, spread = np.zeros((length, size)), np.zeros(length), np.diag(start), np.zeros(size)
    kept = np.outer(decay, decay)
    for t in range(length):
        if reported[t]:
            variance = noise[t]
            for i in range(size):
                total = 0.0
                for j in range(size):
                    total += covariance[i, j] * loading[t, j]
                spread[i] = total
                variance += total * loading[t, i]
            precision[t] = 1 / variance
        for i in range(size):
            step = spread[i] * precision[t]
            gain[t, i] = step
            for j in range(size):
                covariance[i, j] = (covariance[i, j] - step * spread[j]) * kept[i, j]
            covariance[i, i] += shocks[t, i]
    return gain, precision, covariance


@njit(cache=True, fastmath=True)
def surprises(columns: Floats, loading: Floats, decay: Floats, gain: Floats) -> tuple[Floats, Floats]:
    """Filter every column as if it were the series: its one-step errors, and its next state."""
    length, count = columns.shape
    errors, state = columns.copy(), np.zeros((len(decay), count))
    for t in range(length):
        for i in range(len(decay)):
            weight = loading[t, i]
            for column in range(count):
                errors[t, column] -= weight * state[i, column]
        for i in range(len(decay)):
            kept, step = decay[i], gain[t, i]
            for column in range(count):
                state[i, column] = kept * (state[i, column] + step * errors[t, column])
    return errors, state


@njit(cache=True, fastmath=True)
def smooth(
    values: Floats, loading: Floats, decay: Floats, gain: Floats, precision: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """The state that each date predicts for the next, its one-step error, and two arrays over (date, 1 + state).

    These hold the score and the information of the date's noise and then of its shocks. Score over information is the
    size that a disturbance would have if its variance were unlimited.
    """
    length, size = loading.shape
    state, states, errors = np.zeros(size), np.empty((length, size)), values.copy()
    for t in range(length):
        for i in range(size):
            errors[t] -= loading[t, i] * state[i]
        for i in range(size):
            state[i] = states[t, i] = decay[i] * (state[i] + gain[t, i] * errors[t])
    score, information = np.zeros((length, size + 1)), np.zeros((length, size + 1))
    later, curvature, gained, kept = np.zeros(size), np.zeros((size, size)), np.zeros(size), np.outer(decay, decay)
    for t in range(length - 1, -1, -1):
        own, weight = errors[t] * precision[t], precision[t]
        for i in range(size):
            score[t, i + 1], information[t, i + 1] = later[i], curvature[i, i]
            later[i] *= decay[i]
            own -= gain[t, i] * later[i]
            total = 0.0
            for j in range(size):
                curvature[i, j] *= kept[i, j]
                total += curvature[i, j] * gain[t, j]
            gained[i] = total
            weight += total * gain[t, i]
        score[t, 0], information[t, 0] = own, weight
        for i in range(size):
            later[i] += loading[t, i] * own
            across, down = loading[t, i] * weight - gained[i], loading[t, i]
            for j in range(size):
                curvature[i, j] += across * loading[t, j] - down * gained[j]
    return states, errors, score, information
