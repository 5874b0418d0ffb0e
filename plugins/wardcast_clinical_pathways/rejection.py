"""The paper's rejection sampling: simulate from an empty hospital, and keep paths that match the last week's beds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.special import bdtr

from wardcast import Floats, Integers, Skip
from wardcast_clinical_pathways.expected import responses
from wardcast_clinical_pathways.inputs import UNITS, Inputs
from wardcast_clinical_pathways.model import simulate

TOLERANCES = (0.1, 0.2, 0.3, 0.5, 1.0, 10.0)
WINDOW = 7
LEAST_MARGIN = 10
TRIES_PER_PATH = 100
CASE_NOISE_SIZE = 25

BATCH = 500
SCREEN_NODES = np.arange(-2.0, 2.01, 0.125)
"""The values of L at which expected beds are tabulated."""
SCREEN_DEVIATIONS = 4.0
HOPELESS = 1e-4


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


@dataclass(frozen=True)
class Accepted:
    beds: Floats
    """Over (path, ward or ICU, day), the run-in included."""
    proposals: Proposals
    tolerance: float
    tried: int
    rate: float


def shifted(risk: Floats, odds_ratio: Floats) -> Floats:
    """expit(logit(risk) + H), from exp(H). A ratio of admissions to cases above 1 is left as it is."""
    return risk * odds_ratio / (1 + np.minimum(risk, 1) * (odds_ratio - 1))


def propose(rng: np.random.Generator, inputs: Inputs, count: int) -> Proposals:
    """Past cases get the gamma part of their negative binomial noise here; `simulate` adds the Poisson part."""
    past = inputs.cases * rng.gamma(CASE_NOISE_SIZE, 1 / CASE_NOISE_SIZE, (count, len(inputs.cases)))
    return Proposals(
        np.concatenate([past, inputs.case_paths[rng.integers(len(inputs.case_paths), size=count)]], axis=1),
        rng.normal(0, inputs.spreads[0], count),
        rng.normal(0, inputs.spreads[1], count),
        rng.integers(len(inputs.risks), size=count),
        rng.integers(len(inputs.stays), size=count),
    )


def severe_cases(inputs: Inputs, drawn: Proposals) -> Floats:
    """The cases expected to be admitted, over (proposal, day of onset, age group)."""
    severe = shifted(inputs.risks.hospital[drawn.risk_set], np.exp(drawn.hospital_shift)[:, None, None])
    severe *= inputs.risks.age_mix[drawn.risk_set]
    severe *= drawn.cases[..., None]
    return severe


def margin(name: str, observed: Floats, tolerance: float) -> Floats:
    """Eq. 2."""
    return np.maximum((2 if name == "icu" else 1) * tolerance * observed, LEAST_MARGIN)


def matches(inputs: Inputs, beds: Floats, tolerance: float, name: str) -> np.ndarray:
    """Which paths lie within the margins of a bed count on every reported day of the window."""
    if name not in inputs.beds:
        return np.ones(len(beds), dtype=bool)
    observed = inputs.beds[name][-WINDOW:]
    miss = UNITS[name] @ beds[..., inputs.run_in - WINDOW : inputs.run_in] - observed
    return ~(np.abs(miss) > margin(name, observed, tolerance)).any(axis=1)


def sift(rng: np.random.Generator, inputs: Inputs, drawn: Proposals, tolerance: float) -> tuple[Floats, Proposals]:
    """Simulate the proposals, and return those that match.

    Patients are independent, so the few who reach ICU go first, and the rest only where ICU matches.
    """
    severe, stays = severe_cases(inputs, drawn), inputs.stays[drawn.stay_set].stretched(drawn.stretch)
    critical = severe * inputs.risks.icu[drawn.risk_set]
    beds = simulate(rng, critical, 1.0, stays)
    alive = np.flatnonzero(matches(inputs, beds, tolerance, "icu"))
    beds = beds[alive] + simulate(rng, severe[alive] - critical[alive], 0.0, stays[alive])
    inside = matches(inputs, beds, tolerance, inputs.lead)
    return beds[inside], drawn[alive[inside]]


def accept(
    rng: np.random.Generator, inputs: Inputs, paths: int, progress: Callable[[str], None] = lambda text: None
) -> Accepted:
    """Take the first tolerance at which at least 1 proposal in 100 matches, and `paths` matches at it.

    A tolerance is given up early once its rate is beyond doubt too low.
    """
    screen = Screen(inputs)
    for tolerance in TOLERANCES:
        kept: list[tuple[Floats, Proposals]] = []
        tried = found = 0
        while tried < TRIES_PER_PATH * paths and (not tried or bdtr(found, tried, 1 / TRIES_PER_PATH) > HOPELESS):
            drawn = propose(rng, inputs, size := min(BATCH, TRIES_PER_PATH * paths - tried))
            kept.append(sift(rng, inputs, drawn[screen.passes(drawn, tolerance)], tolerance))
            tried, found = tried + size, found + len(kept[-1][0])
            progress(f"tolerance {tolerance:g}: {min(found, paths)} of {paths} paths")
            if found >= paths:
                columns = zip(*(vars(proposals).values() for _, proposals in kept), strict=True)
                chosen = Proposals(*map(np.concatenate, columns))[:paths]
                return Accepted(np.concatenate([b for b, _ in kept])[:paths], chosen, tolerance, tried, found / tried)
    raise Skip(f"too few simulated paths came near the last week's beds, even at a tolerance of {TOLERANCES[-1]:g}")


class Screen:
    """Spares the simulation of proposals whose expected beds are many standard deviations outside the margins.

    A simulated bed count is Poisson about its expected value. The table of expected values uses the average stays and
    ICU risk, so the spread between bootstrap sets widens the allowance.
    """

    def __init__(self, inputs: Inputs) -> None:
        days, name, risks = inputs.run_in, inputs.lead, inputs.risks
        self.name = name
        checked = np.arange(days - WINDOW, days, 2)
        self.observed = inputs.beds[name][checked]
        response, _ = responses(inputs.stays.central().stretched(SCREEN_NODES), days)
        lag = checked[:, None] - np.arange(days)
        ward, icu = UNITS[name]
        plain, critical = (
            np.moveaxis(chances[..., np.maximum(lag, 0)] * (lag >= 0), 1, -1)
            for chances in (ward * response.ward_without_icu, ward * response.ward_around_icu + icu * response.icu)
        )
        icu_risk = risks.icu.mean(axis=0)[:days]
        self.table = np.ascontiguousarray(plain * (1 - icu_risk) + critical * icu_risk, dtype=np.float32)
        self.mix, self.risk = (np.array(v[:, :days], np.float32, order="C") for v in (risks.age_mix, risks.hospital))
        patients = risks.severe(inputs.past_cases)[-3 * WINDOW :].sum(axis=0) + 1e-12
        by_stays = inputs.stays.bed_days(icu_risk[-1])
        by_risks = inputs.stays.central().bed_days(risks.icu[:, days - 3 * WINDOW : days].mean(axis=1))
        spreads = [np.log(UNITS[name] @ (each @ patients) + 1e-300).var() for each in (by_stays, by_risks)]
        self.variance = sum(spreads) + 0.005**2

    def expected(self, drawn: Proposals) -> Floats:
        """Expected beds over (proposal, checked day); NaN where L is outside the table."""
        place = (drawn.stretch - SCREEN_NODES[0]) / (SCREEN_NODES[1] - SCREEN_NODES[0])
        odds_ratio = np.exp(drawn.hospital_shift).astype(np.float32)
        cases, result = drawn.cases.astype(np.float32), np.full((len(place), len(self.observed)), np.nan)
        _expected_beds(result, cases, odds_ratio, place, drawn.risk_set, self.mix, self.risk, self.table)
        return result

    def passes(self, drawn: Proposals, tolerance: float) -> np.ndarray:
        expected = self.expected(drawn)
        allowance = SCREEN_DEVIATIONS * np.sqrt(expected + 1 + self.variance * expected**2)
        beyond = np.abs(expected - self.observed) - margin(self.name, self.observed, tolerance)
        return np.logical_not(np.any(beyond > allowance, axis=1))


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _expected_beds(
    result: Floats,
    cases: Floats,
    odds_ratio: Floats,
    place: Floats,
    risk_set: Integers,
    mix: Floats,
    risk: Floats,
    table: Floats,
) -> None:
    nodes, checked, days, ages = table.shape
    one = np.float32(1)
    severe = np.empty(days * ages, dtype=np.float32)
    for proposal in range(len(place)):
        if not 0 <= place[proposal] < nodes - 1:
            continue
        node, ratio = int(place[proposal]), odds_ratio[proposal]
        upper = np.float32(place[proposal] - node)
        for day in range(days):
            for age in range(ages):
                severe[day * ages + age] = cases[proposal, day]
        shares, chances = mix[risk_set[proposal]].reshape(-1), risk[risk_set[proposal]].reshape(-1)
        for cell in range(len(severe)):
            severe[cell] *= shares[cell] * chances[cell] * ratio / (one + min(chances[cell], one) * (ratio - one))
        for column in range(checked):
            below, above = table[node, column].reshape(-1), table[node + 1, column].reshape(-1)
            total = np.float32(0)
            for cell in range(len(severe)):
                total += severe[cell] * (below[cell] + upper * (above[cell] - below[cell]))
            result[proposal, column] = total
