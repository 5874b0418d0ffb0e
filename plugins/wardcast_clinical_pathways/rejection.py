"""The paper's rejection sampling: simulate from an empty hospital, and keep paths that match the last week's beds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import bdtr

from wardcast import Floats, Skip
from wardcast_clinical_pathways.inputs import UNITS, Inputs
from wardcast_clinical_pathways.model import simulate
from wardcast_clinical_pathways.proposals import WINDOW, Proposals, blocks, case_noise, margin, propose, severe_cases
from wardcast_clinical_pathways.screen import Screen

TOLERANCES = (0.1, 0.2, 0.3, 0.5, 1.0, 10.0)
TRIES_PER_PATH = 100
BATCH = 1000
HOPELESS = 1e-4


@dataclass(frozen=True)
class Accepted:
    beds: Floats
    """Over (path, ward or ICU, day), the run-in included."""
    proposals: Proposals
    tolerance: float
    tried: int
    rate: float


def matches(inputs: Inputs, beds: Floats, tolerance: float) -> np.ndarray:
    """Which paths lie within the margins of every bed count on every reported day of the window."""
    inside = np.ones(len(beds), dtype=bool)
    for name, observed in inputs.beds.items():
        miss = UNITS[name] @ beds[..., inputs.run_in - WINDOW : inputs.run_in] - observed[-WINDOW:]
        inside &= ~(np.abs(miss) > margin(name, observed[-WINDOW:], tolerance)).any(axis=1)
    return inside


def sift(
    rng: np.random.Generator, inputs: Inputs, drawn: Proposals, tolerance: float, screens: list[Screen]
) -> tuple[Floats, Proposals]:
    """Simulate the run-in of the proposals, and return those that match.

    Patients are independent, so they can come in any order. The latest go first, since they decide most, and among
    them the few who reach ICU. After each part, the screens drop the proposals that the rest could not save.
    """
    expected: list[Floats] = []
    for screen in screens:
        expected.append(screen.expected(drawn))
        keep = screen.passes(expected[-1], tolerance)
        drawn, expected = drawn[keep], [own[keep] for own in expected]
    drawn = replace(drawn, cases=drawn.cases.copy())
    beds = np.zeros((len(drawn.cases), 2, inputs.days))
    for block, days in enumerate(parts := blocks(inputs)):
        if block:
            drawn.cases[:, days] *= case_noise(rng, len(beds), days.stop - days.start)
        for critical in (True, False):
            _admit(rng, inputs, drawn, days, critical, beds)
            keep = np.ones(len(beds), dtype=bool)
            for screen, own in zip(screens, expected, strict=True) if block + 1 < len(parts) else ():
                if (screen.name == "icu") == critical:
                    keep &= screen.passes(own[:, block + 1 :], tolerance, beds)
            if not keep.all():
                drawn, beds, expected = drawn[keep], beds[keep], [own[keep] for own in expected]
    inside = matches(inputs, beds, tolerance)
    return beds[inside], drawn[inside]


def _admit(
    rng: np.random.Generator, inputs: Inputs, drawn: Proposals, days: slice, critical: bool, beds: Floats
) -> None:
    """Add to `beds` the patients with onset on these days who reach ICU, or those who do not."""
    risk, stays = inputs.risks.icu[drawn.risk_set, days], inputs.stays[drawn.stay_set].stretched(drawn.stretch)
    patients = severe_cases(inputs, drawn, days) * (risk if critical else 1 - risk)
    beds[..., days.start :] += simulate(rng, patients, float(critical), stays, inputs.days - days.start)


def accept(
    rng: np.random.Generator, inputs: Inputs, paths: int, progress: Callable[[str], None] = lambda text: None
) -> Accepted:
    """Take the first tolerance at which at least 1 proposal in 100 matches, and `paths` matches at it.

    A tolerance is given up early once its rate is beyond doubt too low.
    """
    screens = [Screen(inputs, name) for name in inputs.beds]
    for tolerance in TOLERANCES:
        kept: list[tuple[Floats, Proposals]] = []
        tried = found = 0
        while tried < TRIES_PER_PATH * paths and (not tried or bdtr(found, tried, 1 / TRIES_PER_PATH) > HOPELESS):
            drawn = propose(rng, inputs, size := min(BATCH, TRIES_PER_PATH * paths - tried))
            kept.append(sift(rng, inputs, drawn, tolerance, screens))
            tried, found = tried + size, found + len(kept[-1][0])
            progress(f"tolerance {tolerance:g}: {min(found, paths)} of {paths} paths")
            if found >= paths:
                columns = zip(*(vars(proposals).values() for _, proposals in kept), strict=True)
                chosen = Proposals(*map(np.concatenate, columns))[:paths]
                beds = np.concatenate([b for b, _ in kept])[:paths]
                for critical in (True, False):
                    _admit(rng, inputs, chosen, slice(inputs.run_in, None), critical, beds)
                return Accepted(beds, chosen, tolerance, tried, found / tried)
    raise Skip(f"too few simulated paths came near the last week's beds, even at a tolerance of {TOLERANCES[-1]:g}")
