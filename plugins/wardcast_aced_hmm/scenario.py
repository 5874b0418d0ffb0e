"""The chances that govern the stays which begin after the history."""

from collections.abc import Callable, Mapping

import numpy as np

from wardcast import Floats
from wardcast_aced_hmm.model import Pathway, pathway
from wardcast_aced_hmm.parameters import STATES, overridden

STAY = "stay_days_"
MOST_DAYS = 365


def rescaled(stays: Floats, factors: Floats) -> Floats:
    """Multiply the length of each stay, whose chances of 1, 2, ... days lie on the last axis.

    The result is rounded up or down at random so as to keep its mean, and lasts at least a day (section 6.6).
    """
    lengths = _lengths(stays, factors)
    whole, part = np.divmod(lengths, 1)
    rows = np.arange(factors.size).reshape(*factors.shape, 1)
    result = np.zeros((factors.size, int(whole.max()) + 1))
    np.add.at(result, (rows, whole.astype(int) - 1), stays * (1 - part))
    np.add.at(result, (rows, whole.astype(int)), stays * part)
    return result[:, : int(np.ceil(lengths.max()))].reshape(*factors.shape, -1)


def _lengths(stays: Floats, factors: Floats) -> Floats:
    return np.clip(factors[..., np.newaxis] * np.arange(1, stays.shape[-1] + 1), 1, MOST_DAYS)


def factors_for(stays: Floats, wanted: Floats) -> Floats:
    """Those that give these mean days, allowing for the stays that cannot get shorter than a day."""
    factors = np.ones(wanted.shape)
    for _ in range(30):
        factors = factors * wanted / (stays * _lengths(stays, factors)).sum(axis=-1)
    return factors


def future_chances(
    draws: Floats, max_stay: int, shorten: float, override: Mapping[str, float], stay: Callable[[str, Floats], Floats]
) -> Pathway:
    """With a first axis over the draws. `stay` gives a state's new mean days from its old ones."""
    changed = overridden(draws, {name: value for name, value in override.items() if not name.startswith(STAY)})
    recovery, death, stays = map(np.array, zip(*(pathway(draw, max_stay) for draw in changed), strict=True))
    means, factors = stays @ np.arange(1, max_stay + 1), np.ones(stays.shape[:2])
    for place, state in enumerate(STATES):
        wanted = stay(state, np.broadcast_to(override.get(STAY + state, means[:, place]), len(draws)))
        if not np.array_equal(wanted, means[:, place]):
            factors[:, place] = factors_for(stays[:, place], wanted)
    factors[:, 1::2] *= 1 - shorten
    return Pathway(recovery, death, stays if (factors == 1).all() else np.ascontiguousarray(rescaled(stays, factors)))
