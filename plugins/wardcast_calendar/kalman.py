"""The Kalman filter and smoother for one series whose states each decay at their own rate.

    value[t] = loading[t] · state[t] + noise[t],    state[t + 1] = decay × state[t] + shock[t]

The recursions are those of Durbin and Koopman, Time Series Analysis by State Space Methods, chapter 4.
Arrays must be contiguous, and have exactly `STATES` states. A smaller model leaves the others without a loading.
The loop that updates a matrix also multiplies it by the next date's vector, which saves a second pass over it.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from wardcast import Floats
from wardcast_calendar.timeline import Flags
from wardcast_calendar.vectors import load, store, total

STATES = 12
BLOCK = 16
"""So many columns are filtered side by side."""


@njit(cache=True, fastmath=True)
def _outer(decay: Floats) -> Floats:
    kept = np.empty((STATES, STATES))
    for i in range(STATES):
        store(kept[i], load(decay, STATES) * decay[i])
    return kept


@njit(cache=True, fastmath=True, error_model="numpy")
def gains(
    reported: Flags, loading: Floats, decay: Floats, usual: Floats, inflation: Floats, start: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each date's gain and the precision of its prediction, and the next state's covariance.

    The variances of the noise and then of the shocks are `usual` times `inflation`, which is over (date, 1 + state).
    """
    length = len(reported)
    gain, precision = np.empty((length, STATES)), np.empty(length)
    covariance, unit, kept = np.zeros((STATES, STATES)), np.zeros((STATES, STATES)), _outer(decay)
    for i in range(STATES):
        covariance[i, i], unit[i, i] = start[i], 1
    spread = load(start, STATES) * load(loading[0], STATES)
    for t in range(length):
        precision[t] = reported[t] / (usual[0] * inflation[t, 0] + total(spread * load(loading[t], STATES)))
        store(gain[t], spread * precision[t])
        shocks = load(usual[1:], STATES) * load(inflation[t, 1:], STATES)
        next_loading, next_spread = loading[min(t + 1, length - 1)], spread * 0.0
        for i in range(STATES):
            row = (load(covariance[i], STATES) - spread * gain[t, i]) * load(kept[i], STATES)
            row = row + shocks * load(unit[i], STATES)
            store(covariance[i], row)
            next_spread = next_spread + row * next_loading[i]
        spread = next_spread
    return gain, precision, covariance


@njit(cache=True, fastmath=True, error_model="numpy")
def whiten(columns: Floats, loading: Floats, decay: Floats, gain: Floats, weight: Floats, errors: Floats) -> Floats:
    """Filter every column as if it were the series, and give its next state.

    Its one-step errors, times each date's `weight`, are written to `errors`, which may be of float32.
    """
    length, count = errors.shape
    if count < BLOCK:
        raise ValueError("too few columns to fill a block")
    blocks, last = -(-count // BLOCK), np.empty((STATES, count))
    state, expected = np.zeros((blocks, STATES, BLOCK)), np.zeros((blocks, BLOCK))
    for t in range(length):
        next_loading = loading[min(t + 1, length - 1)]
        for block in range(blocks):
            # The last block may overlap the one before it.
            first = min(block * BLOCK, count - BLOCK)
            error = load(columns[t, first:], BLOCK) - load(expected[block], BLOCK)
            store(errors[t, first:], error * weight[t])
            next_expected = error * 0.0
            for i in range(STATES):
                row = (load(state[block, i], BLOCK) + error * gain[t, i]) * decay[i]
                store(state[block, i], row)
                next_expected = next_expected + row * next_loading[i]
            store(expected[block], next_expected)
    for block in range(blocks):
        for i in range(STATES):
            store(last[i, min(block * BLOCK, count - BLOCK) :], load(state[block, i], BLOCK))
    return last


@njit(cache=True, fastmath=True, error_model="numpy")
def predict(values: Floats, loading: Floats, decay: Floats, gain: Floats) -> tuple[Floats, Floats]:
    """The state that each date predicts for the next, and the date's own one-step error."""
    states, errors = np.empty((len(values), STATES)), np.empty(len(values))
    kept = load(decay, STATES)
    state = kept * 0.0
    for t in range(len(values)):
        errors[t] = values[t] - total(state * load(loading[t], STATES))
        state = (state + load(gain[t], STATES) * errors[t]) * kept
        store(states[t], state)
    return states, errors


@njit(cache=True, fastmath=True, error_model="numpy")
def smooth(errors: Floats, loading: Floats, decay: Floats, gain: Floats, precision: Floats) -> tuple[Floats, Floats]:
    """From the one-step errors, two arrays over (date, 1 + state).

    These hold the score and the information of the date's noise and then of its shocks. Score over information is the
    size that a disturbance would have if its variance were unlimited.
    """
    length, curvature, kept = len(errors), np.zeros((STATES, STATES)), _outer(decay)
    score, information = np.empty((length, STATES + 1)), np.empty((length, STATES + 1))
    across, earlier = np.zeros(STATES), np.zeros(STATES)
    later = gained = load(across, STATES)
    for t in range(length - 1, -1, -1):
        store(score[t, 1:], later)
        for i in range(STATES):
            information[t, i + 1] = curvature[i, i]
        loads, step = load(loading[t], STATES), load(gain[t], STATES)
        later, gained = later * load(decay, STATES), gained * load(decay, STATES)
        own, weight = errors[t] * precision[t] - total(step * later), precision[t] + total(step * gained)
        score[t, 0], information[t, 0] = own, weight
        later, next_gained = later + loads * own, gained * 0.0
        store(across, loads * weight - gained)
        store(earlier, load(gain[max(t - 1, 0)], STATES) * load(decay, STATES))
        for i in range(STATES):
            row = load(curvature[i], STATES) * load(kept[i], STATES) - gained * loading[t, i] + loads * across[i]
            store(curvature[i], row)
            next_gained = next_gained + row * earlier[i]
        gained = next_gained
    return score, information
