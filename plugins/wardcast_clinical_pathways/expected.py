"""The expected values of the pathway model, by convolution on a grid of days."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from wardcast import Floats
from wardcast_clinical_pathways.delays import ends_on, still_waiting
from wardcast_clinical_pathways.stays import (
    FROM_ICU,
    FROM_POST,
    ICU_POST,
    ONSET,
    WARD_DEATH,
    WARD_HOME,
    WARD_ICU,
    Stays,
)


def convolve(first: Floats, second: Floats) -> Floats:
    """Along the last axis, cut to the length of `first`."""
    days = first.shape[-1]
    size = next_fast_len(2 * days, real=True)
    return np.maximum(irfft(rfft(first, size) * rfft(second, size), size)[..., :days], 0)


@dataclass(frozen=True)
class Response:
    """Where a case who will be admitted is on each day from onset: chances over (set, age group, day)."""

    ward_without_icu: Floats
    ward_around_icu: Floats
    icu: Floats

    def beds(self, severe: Floats, icu_risk: Floats) -> Floats:
        """Expected beds over (set, ward or ICU, age group, day), from inputs over (day of onset, age group)."""
        critical = (severe * icu_risk).T
        ward = convolve(severe.T - critical, self.ward_without_icu) + convolve(critical, self.ward_around_icu)
        return np.stack([ward, convolve(critical, self.icu)], axis=1)


@lru_cache(maxsize=8)
def responses(stays: Stays, days: int) -> tuple[Response, Response]:
    """The chances of being in a bed at the end of a day, and of being in one that was taken on that same day.

    They are kept, because all locations start from the same stays.
    """
    pairs, index = np.unique(stays.mean + 1j * stays.shape, return_inverse=True)
    waiting = still_waiting(pairs.real, pairs.imag, days)[index.reshape(stays.mean.shape)]
    ending, weighted = ends_on(waiting), waiting * stays.chance[..., None]
    home = stays.home_without_icu[..., None]
    admitted = ending[:, :, ONSET]
    enters_icu = convolve(admitted, ending[:, :, WARD_ICU])
    returns = convolve(enters_icu, ending[:, :, ICU_POST]) * stays.chance[..., ICU_POST, None]
    spells = (
        (admitted, home * waiting[:, :, WARD_HOME] + (1 - home) * waiting[:, :, WARD_DEATH]),
        (admitted, waiting[:, :, WARD_ICU]),
        (returns, weighted[:, :, FROM_POST].sum(axis=2)),
        (enters_icu, weighted[:, :, FROM_ICU].sum(axis=2)),
    )

    def response(plain: Floats, before: Floats, after: Floats, icu: Floats) -> Response:
        return Response(plain, before + after, icu)

    present = response(*(convolve(begins, lasts) for begins, lasts in spells))
    return present, response(*(begins * lasts[..., :1] for begins, lasts in spells))
