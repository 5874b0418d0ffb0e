"""What becomes of the patients who are in a bed today."""

import numpy as np

from wardcast import Floats, Integers
from wardcast_clinical_pathways.stays import (
    AGES,
    FROM_ICU,
    ICU_HOME,
    ICU_POST,
    ONSET,
    POST_DEATH,
    POST_HOME,
    WARD_HOME,
    WARD_ICU,
    Stays,
)

CANDIDATES = 6_000


def remaining_beds(
    rng: np.random.Generator, patients: Integers, severe: Floats, icu_risk: Floats, stays: Stays, steps: int
) -> Floats:
    """The beds over (path, ward or ICU, step) that `patients`, over (path, ward or ICU), go on to use.

    Their ages, routes and time already spent are those that the model expects after the history `severe`.
    """
    beds = np.zeros((len(patients), 2, steps))
    day = np.arange(steps)
    for count, (moves, weights) in zip(patients.T, _futures(rng, severe, icu_risk, stays), strict=True):
        shape = (steps + 1,) * 3
        codes, kind = np.unique(np.ravel_multi_index(np.clip(moves, 0, steps).astype(int), shape), return_inverse=True)
        enters, returns, leaves = (times[:, None] for times in np.unravel_index(codes, shape))
        in_icu = (enters <= day) & (day < returns)
        shares = np.bincount(kind, weights + 1e-300)
        drawn = _dealt(rng, count, shares / shares.sum()).astype(np.float32)
        beds += np.stack([drawn @ ((day < leaves) & ~in_icu), drawn @ in_icu], axis=1)
    return beds


def _dealt(rng: np.random.Generator, patients: Integers, shares: Floats) -> Integers:
    """Over (path, kind): a multinomial draw. It goes patient by patient where those are fewer than the kinds."""
    if patients.mean() >= len(shares):
        return rng.multinomial(patients, shares)
    kinds = rng.permutation(np.repeat(np.arange(len(shares)), rng.multinomial(patients.sum(), shares)))
    paths = np.repeat(np.arange(len(patients)), patients)
    return np.bincount(paths * len(shares) + kinds, minlength=len(patients) * len(shares)).reshape(len(patients), -1)


def _futures(rng: np.random.Generator, severe: Floats, icu_risk: Floats, stays: Stays) -> list[tuple[Floats, Floats]]:
    """For ward and ICU, a weighted sample of the times from now to (entering ICU, leaving ICU, leaving hospital).

    Whole pathways are drawn, and "now" is put at a random moment of a spell. The weight of that is the spell's length
    times the number of such patients who fell ill on the day that this implies.
    """
    proposal = severe.sum(axis=0) / max(severe.sum(), 1e-300) + 0.01
    proposal /= proposal.sum()
    age, which = rng.choice(AGES, CANDIDATES, p=proposal), rng.integers(len(stays), size=CANDIDATES)

    def delay(move: int | Integers) -> Floats:
        shape = stays.shape[which, age, move]
        return rng.gamma(shape, stays.mean[which, age, move] / shape)

    chance, luck = stays.chance[which, age], rng.random((3, CANDIDATES))
    admitted = delay(ONSET)
    plain = admitted + delay(WARD_HOME + (luck[0] >= stays.home_without_icu[which, age]))
    enters = admitted + delay(WARD_ICU)
    exit_move = ICU_HOME + (luck[1, :, None] >= chance[:, FROM_ICU].cumsum(axis=1)[:, :2]).sum(axis=1)
    returns = enters + delay(exit_move)
    leaves = returns + (exit_move == ICU_POST) * delay(POST_HOME + (luck[2] < chance[:, POST_DEATH]))

    def spell(begins: Floats, ends: Floats, moves: list[Floats], share: Floats) -> tuple[Floats, Floats]:
        now = begins + rng.random(CANDIDATES) * (ends - begins)
        onset = len(severe) - 1 - now.astype(int)
        fell_ill = np.where(onset >= 0, (severe * share)[np.maximum(onset, 0), age], 0)
        return np.array(moves) - now, (ends - begins) * fell_ill / proposal[age]

    critical = [enters, returns, leaves]
    on_ward = [
        spell(admitted, plain, [0 * plain, 0 * plain, plain], 1 - icu_risk),
        spell(admitted, enters, critical, icu_risk),
        spell(returns, leaves, critical, icu_risk),
    ]
    moves, weights = (np.concatenate(parts, axis=-1) for parts in zip(*on_ward, strict=True))
    return [(moves, weights), spell(enters, returns, critical, icu_risk)]
