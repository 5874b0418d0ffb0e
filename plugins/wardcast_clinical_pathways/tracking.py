"""Admission probabilities from bed counts: a Kalman filter follows the beds and their ratio to the model's arrivals.

Today's beds are the share of yesterday's that the model retains, plus the model's new patients times exp(h), and h is
a random walk.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wardcast import Floats, kernel
from wardcast_clinical_pathways.robust import grid, setting_weights, student

WARD_DRIFTS = (0.03, 0.05, 0.08)
ICU_DRIFTS = (0.01, 0.025, 0.05)
"""Standard deviations of the daily step in h."""
SHOCKS = (0.05, 0.15, 0.3)
"""Coefficients of variation of one day's new patients, beyond Poisson."""
ERRORS = (0.002, 0.012, 0.03, 0.07)
"""Coefficients of variation of a reported bed count."""
_student = kernel(student, error_model="numpy")


@dataclass(frozen=True)
class Track:
    """The filter's results. The last axis is over its settings."""

    log_ratio: Floats
    """h on each day, as known on that day."""
    beds: Floats
    covariance: Floats
    """Of (beds, h) on the last day."""
    likelihood: Floats
    model: Floats
    """Which of the models a setting belongs to."""
    drift: Floats
    shock: Floats
    error: Floats

    @property
    def weights(self) -> Floats:
        return setting_weights(self.likelihood)

    def mean_log_ratio(self) -> Floats:
        return self.log_ratio @ self.weights


def track(observed: Floats, present: Floats, new: Floats, offset: Floats, drifts: tuple[float, ...]) -> Track:
    """Filter a bed count, which may hold NaN, under models of the beds `present` and `new`, over (model, day).

    `offset` is a part of h that is known already, for each day.
    """
    model, drift, shock, error = grid(range(len(present)), drifts, SHOCKS, ERRORS)
    present, new = present + 1e-9, new + 1e-10
    retained = np.clip((present[:, 1:] - new[:, 1:]) / present[:, :-1], 0, 1)
    present, new = present * np.exp(offset), new * np.exp(offset)
    opening = np.flatnonzero(np.isfinite(observed))[:14]
    start = np.log((observed[opening].sum() + 1) / (present[:, opening].sum(axis=1) + 1))
    log_ratio, last = np.tile(start[model], (len(observed), 1)), np.empty((5, len(model)))
    _filter(observed.astype(float), opening[0], retained[model], new[model], drift, shock, error, log_ratio, last)
    beds, var_beds, cross, var_h, likelihood = last
    covariance = np.array([[var_beds, cross], [cross, var_h]])
    return Track(log_ratio, beds, covariance, likelihood, model, drift, shock, error)


@kernel(error_model="numpy")
def _filter(
    observed: Floats,
    first: int,
    retained: Floats,
    new: Floats,
    drifts: Floats,
    shocks: Floats,
    errors: Floats,
    log_ratio: Floats,
    last: Floats,
) -> None:
    """Carry `log_ratio` on from the `first` report, and fill `last` with the final state and the likelihood."""
    for setting in range(len(drifts)):
        drift, shock, error = drifts[setting], shocks[setting], errors[setting]
        beds, h = observed[first], log_ratio[first, setting]
        var_beds, cross, var_h, likelihood = (error * beds) ** 2 + 0.01, 0.0, 0.25, 0.0
        for day in range(first + 1, len(observed)):
            stay, arriving = retained[setting, day - 1], new[setting, day] * np.exp(h)
            var_h = min(var_h + drift**2, 1.0)
            chance = stay * (1 - stay) * beds + arriving + (shock * arriving) ** 2
            var_beds = stay**2 * var_beds + 2 * stay * arriving * cross + arriving**2 * var_h + chance
            cross = stay * cross + arriving * var_h
            beds = stay * beds + arriving
            if np.isfinite(observed[day]):
                miss, noise = observed[day] - beds, (error * beds) ** 2 + 0.01
                fit, widened = _student(miss, var_beds + noise + 0.1)
                likelihood += fit
                h += cross * miss / widened
                var_h -= cross**2 / widened
                gain = var_beds / (var_beds + noise)
                beds, var_beds, cross = beds + gain * miss, (1 - gain) * var_beds, (1 - gain) * cross
            log_ratio[day, setting] = h
        for place, value in enumerate((beds, var_beds, cross, var_h, likelihood)):
            last[place, setting] = value
