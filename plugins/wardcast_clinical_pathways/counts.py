"""Admission probabilities for users without a line list, estimated from cases and beds."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from wardcast import Floats
from wardcast_clinical_pathways.expected import responses
from wardcast_clinical_pathways.inputs import UNITS, Inputs
from wardcast_clinical_pathways.risks import Risks
from wardcast_clinical_pathways.stays import AGES, ONSET, Stays
from wardcast_clinical_pathways.tracking import ICU_DRIFTS, WARD_DRIFTS, Track, track

LEVEL_DAYS = 42
TRACK_DAYS = 120


def match_level(inputs: Inputs, by_age: dict[str, Floats] | None = None) -> Inputs:
    """Scale the admission probabilities until the expected beds of the last weeks equal those reported.

    Each age group gets its own scale where `by_age` holds a bed count over (day, age group).
    """
    present, _ = responses(inputs.stays.central(), inputs.run_in)
    risks, cases = inputs.risks, inputs.past_cases

    def expected(name: str) -> Floats:
        beds = present.beds(risks.severe(cases), risks.icu.mean(axis=0)[: len(cases)])[0]
        return np.tensordot(UNITS[name], beds, 1).T

    def ratio(observed: Floats, modelled: Floats) -> Floats:
        recent = np.flatnonzero(np.isfinite(observed).all(axis=1))[-LEVEL_DAYS:]
        return (observed[recent].sum(axis=0) + 1) / (modelled[recent].sum(axis=0) + 1e-9)

    for _ in range(4):
        for name, observed in inputs.beds.items():
            modelled = expected(name)
            scale = ratio(observed[:, None], modelled.sum(axis=1, keepdims=True))
            ages = (by_age or {}).get(name, (by_age or {}).get("hospital") if name == "ward" else None)
            if ages is not None and np.isfinite(ages).all(axis=1).any():
                slope = np.where(modelled.sum(axis=0) > 1e-3, ratio(ages, modelled), scale)
                scale = slope * ratio(observed[:, None], (modelled * slope).sum(axis=1, keepdims=True))
            risks = risks.scaled(scale, 1) if name == inputs.lead else risks.scaled(1, scale)
    return replace(inputs, risks=risks)


@dataclass(frozen=True)
class Tracked:
    """The filters of the lead bed count and, where there is one beside it, of ICU."""

    lead: Track
    icu: Track | None


def track_beds(inputs: Inputs, stays: Stays, icu_stays: Stays | None = None) -> Tracked:
    """Run the filters with one model for each set of `stays`; that of ICU with `icu_stays`, if given."""
    severe = inputs.risks.severe(inputs.past_cases)
    icu_risk = inputs.risks.icu.mean(axis=0)[: inputs.run_in]

    def run(name: str, stays: Stays, log_ratio: Floats, drifts: tuple[float, ...]) -> Track:
        observed = inputs.beds[name]
        first = max(np.flatnonzero(np.isfinite(observed))[-1] - TRACK_DAYS, 0)
        present, new = (UNITS[name] @ r.beds(severe, icu_risk).sum(axis=2) for r in responses(stays, inputs.run_in))
        made = track(observed[first:], present[:, first:], new[:, first:], log_ratio[first:], drifts)
        return replace(made, log_ratio=np.pad(made.log_ratio, ((first, 0), (0, 0)), mode="edge"))

    lead = run(inputs.lead, stays, np.zeros(inputs.run_in), WARD_DRIFTS)
    if len(inputs.beds) == 1:
        return Tracked(lead, None)
    return Tracked(lead, run("icu", icu_stays or stays, lead.mean_log_ratio(), ICU_DRIFTS))


def risks_from_beds(rng: np.random.Generator, inputs: Inputs, sets: int) -> Risks:
    """Time-varying probabilities, in `sets` draws that stand in for the bootstrap sets of a line list."""
    stays = inputs.stays.central()
    tracked = track_beds(inputs, stays)
    arrival = np.minimum(np.arange(inputs.days) + round(stays.mean[..., ONSET].mean()), inputs.run_in - 1)

    def factors(made: Track | None) -> Floats:
        if made is None:
            return np.ones((sets, 1, 1))
        spread = np.sqrt(made.covariance[1, 1] @ made.weights)
        return np.exp(made.mean_log_ratio()[arrival, None] + spread * rng.standard_normal((sets, 1, 1)))

    risks = inputs.risks.scaled(factors(tracked.lead), factors(tracked.icu))
    return replace(risks, age_mix=np.broadcast_to(risks.age_mix, (sets, inputs.days, AGES)))
