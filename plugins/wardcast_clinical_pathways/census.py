"""Forecast from the last census: today's patients finish their stays, and new ones arrive from the cases."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import toeplitz

from wardcast import Floats
from wardcast_clinical_pathways.counts import track_beds
from wardcast_clinical_pathways.delays import ends_on, still_waiting
from wardcast_clinical_pathways.expected import responses
from wardcast_clinical_pathways.inpatients import remaining_beds
from wardcast_clinical_pathways.inputs import UNITS, Inputs
from wardcast_clinical_pathways.model import ICU, WARD, simulate
from wardcast_clinical_pathways.reporting import fill, weekday_effects
from wardcast_clinical_pathways.risks import HIGHEST_RISK
from wardcast_clinical_pathways.robust import draw_settings, setting_weights
from wardcast_clinical_pathways.stays import AGES, IN_ICU, ONSET, Stays
from wardcast_clinical_pathways.tracking import Track

STRETCHES = np.linspace(-2, 2, 5)
"""The values of L that are tried, in standard deviations of its prior."""
ELASTICITY = 0.75
"""Admissions go with this power of the cases, since part of any swing in cases is a swing in testing."""
DRIFT_AHEAD = 1.4
"""Real changes in the admission probability persist, so over weeks they add up to more than their daily size says."""
WARD_WALK, WARD_WALK_SHARE = 0.25, 0.01
"""Ward beds also move for reasons that cases do not show, such as outbreaks on a ward. Their square root takes a random
walk, whose daily step is this amount plus this share of itself."""


@dataclass(frozen=True)
class Continued:
    beds: Floats
    """Over (path, ward or ICU, step)."""
    hospital_factor: Floats
    """For each path, today's admission probability as a multiple of that in the inputs."""
    icu_factor: Floats
    stays: Stays
    """One set for each path, with the uncertainty of its stretch."""
    inputs: Inputs
    """With the fitted stretch, and the beds without their weekday effects."""


@dataclass(frozen=True)
class Start:
    """Draws from a filter, one for each path."""

    beds: Floats
    factor: Floats
    ahead: Floats
    """The factor on new patients, over (path, step)."""
    error: Floats


def damp_cases(inputs: Inputs) -> Inputs:
    """Shrink the cases towards their level of the last week."""
    scale = inputs.past_cases[-7:].mean() ** (1 - ELASTICITY)
    return replace(inputs, cases=scale * inputs.cases**ELASTICITY, case_paths=scale * inputs.case_paths**ELASTICITY)


def continue_census(
    rng: np.random.Generator,
    inputs: Inputs,
    stretch_spread: float,
    stay: Callable[[str, float], float] = lambda name, days: days,
) -> Continued:
    """`stay` gives the mean days that new patients spend on the ward or in ICU, from the fitted ones."""
    paths, steps = len(inputs.case_paths), inputs.days - inputs.run_in
    weekday = {name: weekday_effects(fill(beds), steps) for name, beds in inputs.beds.items()}
    inputs = replace(inputs, beds={name: beds / weekday[name][:-steps] for name, beds in inputs.beds.items()})
    stretch, doubt = _fit_stretch(inputs, stretch_spread)
    inputs = replace(inputs, stays=inputs.stays.stretched(*stretch))
    tracked = track_beds(inputs, inputs.stays.central())
    lead = _start(rng, tracked.lead, paths, steps)
    icu = None if tracked.icu is None else _start(rng, tracked.icu, paths, steps)

    severe = inputs.risks.severe(inputs.past_cases)
    icu_risk = inputs.risks.icu.mean(axis=0)[: inputs.run_in]
    usual = responses(inputs.stays.central(), inputs.run_in)[0].beds(severe, icu_risk)[0, :, :, -1].sum(axis=1) + 1e-12
    census = lead.beds[:, None] * usual / (UNITS[inputs.lead] @ usual)
    if icu is not None:
        census[:, ICU] = icu.beds
    patients = np.floor(census + rng.random((paths, 1)) * [1, -1] + [0, 1 - 1e-9]).astype(np.int64)
    beds = remaining_beds(rng, np.maximum(patients, 0), severe, icu_risk, inputs.stays, steps)

    risk_set = rng.integers(len(inputs.risks), size=paths)
    stays = inputs.stays[rng.integers(len(inputs.stays), size=paths)]
    arrivals = _arrivals(inputs, risk_set) * lead.ahead[..., None]
    risk = inputs.risks.icu[risk_set, inputs.run_in :] * (1 if icu is None else icu.ahead[..., None])
    on_arrival = replace(stays, mean=stays.mean * (np.arange(len(IN_ICU)) != ONSET) * _changes(inputs, stay))
    beds += simulate(rng, arrivals, np.minimum(risk, HIGHEST_RISK), on_arrival)

    for name, start in zip(inputs.beds, (lead, icu), strict=False):
        if start is not None:
            misreport = np.exp(start.error[:, None] * rng.standard_normal((paths, steps)))
            beds[:, UNITS[name] > 0] *= (misreport * weekday[name][-steps:])[:, None]
    uncertain = stays.stretched(*(doubt[:, None] * rng.standard_normal((2, paths))))
    roots, walk = np.sqrt(beds[:, WARD]), rng.standard_normal((paths, steps)).cumsum(axis=1)
    beds[:, WARD] = np.maximum(roots + (WARD_WALK + WARD_WALK_SHARE * roots) * walk, 0) ** 2
    return Continued(np.rint(beds), lead.factor, np.ones(paths) if icu is None else icu.factor, uncertain, inputs)


def _changes(inputs: Inputs, stay: Callable[[str, float], float]) -> Floats:
    """The factor on the delay of each move."""
    stays, risk = inputs.stays.central(), inputs.risks.icu[:, inputs.run_in - 1].mean(axis=0)
    admitted = inputs.risks.severe(inputs.past_cases)[-1] + 1e-300
    ward = np.average(stays.bed_days(risk)[0, 0], weights=admitted)
    icu = np.average(stays.bed_days(np.ones(1))[1, 0], weights=admitted * risk + 1e-300)
    return np.where(IN_ICU, stay("icu", icu) / icu, stay("ward", ward) / ward)


def _fit_stretch(inputs: Inputs, spread: float) -> tuple[Floats, Floats]:
    """The posterior mean and standard deviation of L, outside ICU and in it."""
    tried, stays = spread * STRETCHES, inputs.stays.central()
    tracked = track_beds(inputs, stays.stretched(tried), stays.stretched(np.zeros(len(tried)), tried))
    mean, doubt = np.zeros(2), np.full(2, spread)
    for unit, made in enumerate((tracked.lead, tracked.icu)):
        if made is not None:
            weights = np.bincount(made.model, setting_weights(made.likelihood)) * np.exp(-0.5 * STRETCHES**2)
            mean[unit] = np.average(tried, weights=weights)
            between_nodes = (tried[1] - tried[0]) ** 2 / 12
            doubt[unit] = np.sqrt(np.average((tried - mean[unit]) ** 2, weights=weights) + between_nodes)
    return mean, doubt


def _start(rng: np.random.Generator, made: Track, paths: int, steps: int) -> Start:
    setting = draw_settings(rng, made.likelihood, paths)
    (var_beds, cross), (_, var_h) = made.covariance[..., setting]
    first, second = rng.standard_normal((2, paths))
    shared = cross / np.sqrt(var_beds)
    h = made.log_ratio[-1, setting] + shared * first + np.sqrt(np.maximum(var_h - shared**2, 0)) * second
    walk = h[:, None] + DRIFT_AHEAD * made.drift[setting, None] * rng.standard_normal((paths, steps)).cumsum(axis=1)
    shock = made.shock[setting, None] ** 2
    ahead = np.exp(walk) * rng.gamma(1 / shock, shock, (paths, steps))
    return Start(np.maximum(made.beds[setting] + np.sqrt(var_beds) * first, 0), np.exp(h), ahead, made.error[setting])


def _arrivals(inputs: Inputs, risk_set: np.ndarray) -> Floats:
    """Expected admissions over (path, step, age group), from past and future cases."""
    stays, known = inputs.stays.central(), len(inputs.cases)
    delay = ends_on(still_waiting(stays.mean[0, :, ONSET], stays.shape[0, :, ONSET], inputs.days))
    admitted = inputs.risks.age_mix * inputs.risks.hospital
    by_age = []
    for age in range(AGES):
        reaches = toeplitz(delay[age], np.zeros(inputs.days))[inputs.run_in :].T
        past = (inputs.cases * admitted[:, :known, age]) @ reaches[:known]
        by_age.append(past[risk_set] + (inputs.case_paths * admitted[risk_set, known:, age]) @ reaches[known:])
    return np.stack(by_age, axis=-1)
