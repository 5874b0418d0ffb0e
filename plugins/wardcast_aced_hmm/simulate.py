"""The exact simulator: every patient draws an outcome and a length for every stay."""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from wardcast import Floats
from wardcast_aced_hmm.model import (
    ARRIVE,
    DIE,
    FLOWS,
    GO_HOME,
    LEAVE,
    STEP_DOWN,
    Pathway,
    admit,
    pathway,
    tally,
)

_STEP = np.uint64(0x9E3779B97F4A7C15)
_BITS = 32
_GUIDE_BITS = 8


@njit(cache=True, nogil=True)
def _mix(state: np.uint64) -> np.uint64:
    """SplitMix64's output function."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@njit(cache=True, nogil=True)
def _stream(seed: np.uint64, part: int, day: int) -> np.uint64:
    """Each day of each part has its own stream, so a scenario leaves the draws of all other patients in place."""
    return _mix(seed + _mix(np.uint64(day * 16 + part + 1)))


@njit(cache=True, nogil=True)
def _inverse_cdf(stays: Floats) -> tuple[NDArray[np.uint64], NDArray[np.uint32]]:
    """Cumulative chances as 32-bit thresholds, and for each leading byte of a draw where to start looking."""
    thresholds = np.empty(stays.shape, np.uint64)
    guide = np.empty((len(stays), 2**_GUIDE_BITS), np.uint32)
    for state in range(len(stays)):
        total, cell = 0.0, 0
        for day in range(stays.shape[1]):
            total = min(total + stays[state, day], 1.0) if day < stays.shape[1] - 1 else 1.0
            threshold = int(total * 2.0**_BITS)
            thresholds[state, day] = threshold
            while cell << (_BITS - _GUIDE_BITS) < threshold:
                guide[state, cell] = day
                cell += 1
    return thresholds, guide


@njit(cache=True, nogil=True)
def _advance(flows: Floats, chances: Pathway, first: int, stop: int, seed: np.uint64) -> None:
    """Simulate all stays that begin from day `first` to just before `stop`, a stage at a time."""
    thresholds, guide = _inverse_cdf(chances.stays)
    days, span = flows.shape[1], flows.shape[1] + chances.stays.shape[1]
    # Stays that end, by stage, outcome (recovery, decline, death) and day.
    ends = np.zeros((3, 3, span), np.int32)
    for part in range(5):
        stage, arriving = (part, True) if part < 3 else (4 - part, False)
        recovers = chances.recovery[stage] if arriving else 1.0
        survives = 1 - (1 - recovers) * chances.death[stage]
        decline_from, die_from = np.uint64(recovers * 2.0**_BITS), np.uint64(survives * 2.0**_BITS)
        for day in range(first, stop):
            state = _stream(seed, part, day)
            for _ in range(int(flows[(ARRIVE if arriving else STEP_DOWN) + stage, day])):
                state += _STEP
                bits = _mix(state)
                fate, length = bits >> np.uint64(_BITS), bits & np.uint64(2**_BITS - 1)
                declines = np.uint64(fate >= decline_from)
                row = np.uint64(2 * stage + 1) - declines
                index = np.uint64(guide[row, length >> np.uint64(_BITS - _GUIDE_BITS)])
                while length >= thresholds[row, index]:
                    index += np.uint64(1)
                ends[np.uint64(stage), declines + np.uint64(fate >= die_from), np.uint64(day + 1) + index] += 1
        for day in range(first, days):
            recovered, declined, died = ends[stage, 0, day], ends[stage, 1, day], ends[stage, 2, day]
            flows[LEAVE + stage, day] += recovered + declined + died
            flows[STEP_DOWN + stage - 1 if stage else GO_HOME, day] += recovered
            flows[ARRIVE + min(stage + 1, 2), day] += declined
            flows[DIE, day] += died
            ends[stage, 0, day] = ends[stage, 1, day] = ends[stage, 2, day] = 0


@njit(cache=True, nogil=True)
def _admit_whole(flows: Floats, day: int, stage: int, patients: float, seed: np.uint64) -> None:
    """Admit a whole number of patients, rounding at random so as to keep the mean."""
    uniform = (_stream(seed, 5 + stage, day) >> np.uint64(11)) * 2.0**-53
    whole = np.floor(patients)
    admit(flows, day, stage, whole + (uniform < patients - whole))


@njit(cache=True, nogil=True)
def simulate_flows(arrivals: Floats, chances: Pathway, days: int, seed: np.uint64) -> Floats:
    """The flows over `days` from the stays that begin while `arrivals`, over (stage, day), last."""
    flows = np.zeros((FLOWS, days))
    for stage in range(3):
        for day in range(arrivals.shape[1]):
            _admit_whole(flows, day, stage, arrivals[stage, day], seed)
    first: Any = np.int64(0)  # numba would compile a second copy for a literal 0
    _advance(flows, chances, first, arrivals.shape[1], seed)
    return flows


@njit(cache=True, nogil=True)
def simulate_paths(
    draws: Floats,
    scenario: Floats,
    max_stay: int,
    shorten: float,
    arrivals: Floats,
    admissions: Floats,
    entry: Floats,
    rows: NDArray[np.int64],
    seeds: NDArray[np.uint64],
) -> Floats:
    """Simulated counts over (row, step, path), for future `admissions` over (step, path).

    Path i takes draw i modulo their number. Stays that begin in the future follow `scenario` and `shorten`.
    """
    past, (steps, paths) = arrivals.shape[1], admissions.shape
    simulated = np.empty((len(rows), steps, paths))
    for path in range(paths):
        draw, seed = path % len(draws), seeds[path]
        flows = simulate_flows(arrivals, pathway(draws[draw], max_stay, 0.0), past + steps, seed)
        for step in range(steps):
            for stage in range(3):
                _admit_whole(flows, past + step, stage, entry[stage] * admissions[step, path], seed)
        _advance(flows, pathway(scenario[draw], max_stay, shorten), past, past + steps, seed)
        counts = tally(flows)
        for row in range(len(rows)):
            for step in range(steps):
                simulated[row, step, path] = counts[rows[row], past + step]
    return simulated
