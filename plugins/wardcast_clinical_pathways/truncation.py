"""Age mix and admission probabilities from a line list, corrected for admissions that have yet to happen."""

import numpy as np

from wardcast import Floats, Integers
from wardcast_clinical_pathways.delays import ends_on, still_waiting
from wardcast_clinical_pathways.expected import convolve
from wardcast_clinical_pathways.risks import (
    DEFAULT_AGE_MIX,
    HIGHEST_RISK,
    Risks,
    age_mix,
    hold,
    window_sums,
    windows,
)
from wardcast_clinical_pathways.stays import ONSET, WARD_ICU, Stays

AT_HOME, ADMITTED, CRITICAL = range(3)
"""The furthest that a case is known to have come."""


def bootstrap(rng: np.random.Generator, tally: Integers, sets: int) -> Integers:
    """Resample the cases with replacement, which is a multinomial draw over the cells of their tally."""
    return rng.multinomial(tally.sum(), tally.ravel() / tally.sum(), sets).reshape(sets, *tally.shape)


def truncated_probability(events: Floats, waiting: Floats, due: Floats) -> Floats:
    """The p that maximises n ln p + Σ m ln(1 - p F), or NaN where there is nothing to go on.

    n is `events`. On the last axis, m is `waiting`, those without the event, and F is `due`, the chance that they
    would have had it by now if they ever will.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        exposed = waiting * due
        risk = np.minimum(events / (events + exposed.sum(axis=-1)), HIGHEST_RISK)
        active = np.nonzero(np.isfinite(risk))
        due = np.broadcast_to(due, exposed.shape)
        for _ in range(200):
            last = risk[active]
            spared = (exposed[active] * (1 - last[:, None]) / (1 - last[:, None] * due[active])).sum(axis=-1)
            risk[active] = np.minimum(events[active] / (events[active] + spared), HIGHEST_RISK)
            moving = np.abs(risk[active] - last) > 1e-7
            if not moving.any():
                break
            active = tuple(index[moving] for index in active)
    return risk


def estimate_risks(tally: Integers, stays: Stays, width: int, centred: bool) -> Risks:
    """From counts over (set, day of onset, age group, furthest state), whose last day is the day they were taken."""
    days, central = tally.shape[1], stays.central()
    onset, to_icu = (
        ends_on(still_waiting(central.mean[0, :, move], central.shape[0, :, move], days)) for move in (ONSET, WARD_ICU)
    )
    admitted_by = np.clip(onset.cumsum(axis=-1), 1e-12, 1)
    critical_by = np.minimum(convolve(onset, to_icu).cumsum(axis=-1) / admitted_by, 1)

    def probability(events: Floats, waiting: Floats, by_lag: Floats, fallback: Floats) -> Floats:
        due = windows(by_lag.T[::-1], width, centred)
        found = truncated_probability(window_sums(events, width, centred), windows(waiting, width, centred), due)
        return hold(found, fallback)

    at_home, admitted, critical = np.moveaxis(tally, -1, 0)
    overall = (admitted + critical).sum() / tally.sum()
    return Risks(
        age_mix(window_sums(tally.sum(axis=-1), width, centred), DEFAULT_AGE_MIX),
        probability(admitted + critical, at_home, admitted_by, overall),
        probability(critical, admitted, critical_by, central.chance[0, :, WARD_ICU]),
    )
