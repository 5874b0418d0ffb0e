"""Draws from the prior of the paper's fit, and the margins within which they must match the beds."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wardcast import Floats, Integers
from wardcast_clinical_pathways.inputs import Inputs

WINDOW = 7
LEAST_MARGIN = 10
CASE_NOISE_SIZE = 25
BLOCK_DAYS = (35, 70)
"""The run-in is simulated in three blocks of onsets, which meet this many days before its end."""


@dataclass(frozen=True)
class Proposals:
    """Draws from the prior. The first axis is over proposals."""

    cases: Floats
    hospital_shift: Floats
    """H of Eq. 3."""
    stretch: Floats
    """L of Eq. 4."""
    risk_set: Integers
    stay_set: Integers

    def __getitem__(self, keep: np.ndarray | slice) -> Proposals:
        return Proposals(*(values[keep] for values in vars(self).values()))


def shifted(risk: Floats, odds_ratio: Floats) -> Floats:
    """expit(logit(risk) + H), from exp(H). A ratio of admissions to cases above 1 is left as it is."""
    return risk * odds_ratio / (1 + np.minimum(risk, 1) * (odds_ratio - 1))


def blocks(inputs: Inputs) -> list[slice]:
    """The days of each block, the latest first."""
    edges = [inputs.run_in - back for back in (0, *BLOCK_DAYS) if back < inputs.run_in]
    return [slice(first, stop) for stop, first in pairwise([*edges, 0])]


def case_noise(rng: np.random.Generator, count: int, days: int) -> Floats:
    """The gamma part of the negative binomial noise on past cases. `simulate` adds the Poisson part."""
    return rng.gamma(CASE_NOISE_SIZE, 1 / CASE_NOISE_SIZE, (count, days))


def propose(rng: np.random.Generator, inputs: Inputs, count: int) -> Proposals:
    """Only the latest block's cases get their noise here. Few proposals last long enough to need the rest."""
    known, first = len(inputs.cases), blocks(inputs)[0].start
    cases = np.empty((count, inputs.days))
    cases[:, :known] = inputs.cases
    cases[:, first:known] *= case_noise(rng, count, known - first)
    cases[:, known:] = inputs.case_paths[rng.integers(len(inputs.case_paths), size=count)]
    return Proposals(
        cases,
        rng.normal(0, inputs.spreads[0], count),
        rng.normal(0, inputs.spreads[1], count),
        rng.integers(len(inputs.risks), size=count),
        rng.integers(len(inputs.stays), size=count),
    )


def severe_cases(inputs: Inputs, drawn: Proposals, days: slice = slice(None)) -> Floats:
    """The cases expected to be admitted, over (proposal, day of onset, age group)."""
    severe = shifted(inputs.risks.hospital[drawn.risk_set, days], np.exp(drawn.hospital_shift)[:, None, None])
    severe *= inputs.risks.age_mix[drawn.risk_set, days]
    severe *= drawn.cases[:, days, None]
    return severe


def margin(name: str, observed: Floats, tolerance: float) -> Floats:
    """Eq. 2."""
    return np.maximum((2 if name == "icu" else 1) * tolerance * observed, LEAST_MARGIN)
