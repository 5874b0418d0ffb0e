"""The moves that a patient can make: how likely each is, and how long it takes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from wardcast import Floats, Integers

AGE_GROUPS = ("0-9", "10-19", "20-29", "30-39", "40-49", "50-59", "60-69", "70-79", "80+")
AGES = len(AGE_GROUPS)
BANDS = ("0-39", "40-69", "70+")
BAND_OF_AGE = np.array([0, 0, 0, 0, 1, 1, 1, 2, 2])

MOVES = (
    "onset_to_ward",
    "ward_to_discharge",
    "ward_to_death",
    "ward_to_icu",
    "icu_to_discharge",
    "icu_to_death",
    "icu_to_posticu",
    "posticu_to_discharge",
    "posticu_to_death",
)
ONSET, WARD_HOME, WARD_DEATH, WARD_ICU, ICU_HOME, ICU_DEATH, ICU_POST, POST_HOME, POST_DEATH = range(len(MOVES))
FROM_WARD, FROM_ICU, FROM_POST = slice(1, 4), slice(4, 7), slice(7, 9)
IN_ICU = np.isin(np.arange(len(MOVES)), (ICU_HOME, ICU_DEATH, ICU_POST))


@dataclass(frozen=True, eq=False)
class Stays:
    """Gamma delays, and the chance of each move out of its compartment, over (bootstrap set, age group, move)."""

    mean: Floats
    shape: Floats
    chance: Floats

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Stays) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)

    @property
    def _content(self) -> tuple[bytes, ...]:
        return tuple(values.tobytes() for values in (self.mean, self.shape, self.chance))

    def __len__(self) -> int:
        return len(self.mean)

    def __getitem__(self, sets: Integers) -> Stays:
        return Stays(self.mean[sets], self.shape[sets], self.chance[sets])

    def central(self) -> Stays:
        """One set: the average of all."""
        return Stays(*(values.mean(axis=0, keepdims=True) for values in (self.mean, self.shape, self.chance)))

    def stretched(self, outside_icu: ArrayLike, in_icu: ArrayLike = 0.0) -> Stays:
        """Multiply the gamma shapes, and with them the means, by exp(L): Eq. 4. L is a number, or one for each set."""
        factor = np.exp(np.where(IN_ICU, np.reshape(in_icu, (-1, 1, 1)), np.reshape(outside_icu, (-1, 1, 1))))
        return replace(self, mean=self.mean * factor, shape=self.shape * factor)

    @property
    def home_without_icu(self) -> Floats:
        """The chance of going home for a patient who never reaches ICU."""
        home, death = self.chance[..., WARD_HOME], self.chance[..., WARD_DEATH]
        return home / np.maximum(home + death, 1e-12)

    def bed_days(self, icu_risk: Floats) -> Floats:
        """The mean days that one admitted patient spends in (ward, ICU), over (unit, set, age group)."""
        spent, home = self.mean * self.chance, self.home_without_icu
        without_icu = home * self.mean[..., WARD_HOME] + (1 - home) * self.mean[..., WARD_DEATH]
        around_icu = self.mean[..., WARD_ICU] + self.chance[..., ICU_POST] * spent[..., FROM_POST].sum(axis=-1)
        ward = (1 - icu_risk) * without_icu + icu_risk * around_icu
        return np.stack([ward, icu_risk * spent[..., FROM_ICU].sum(axis=-1)])


def default_stays() -> Stays:
    """Rounded figures for New South Wales in the Omicron period, from the fits of Tobin et al."""
    # Mean days, gamma shape and chance, each for the three age bands.
    by_band = {
        WARD_HOME: ((2.1, 3.7, 7.4), (0.9, 0.7, 1.0), (0.95, 0.90, 0.84)),
        WARD_DEATH: ((57, 57, 57), (0.65, 0.65, 0.65), (0.015, 0.025, 0.09)),
        WARD_ICU: ((0.8, 1.2, 1.8), (0.5, 0.4, 0.5), (0.035, 0.075, 0.07)),
        ICU_HOME: ((3.4, 4.5, 4.8), (1.0, 1.4, 1.5), (0.30, 0.22, 0.12)),
        ICU_DEATH: ((16, 16, 11), (0.7, 0.7, 0.5), (0.05, 0.09, 0.17)),
        ICU_POST: ((3.7, 4.7, 4.2), (1.1, 1.4, 1.3), (0.65, 0.69, 0.71)),
        POST_HOME: ((5.0, 6.2, 7.4), (1.3, 1.7, 2.0), (0.98, 0.98, 0.98)),
        POST_DEATH: ((3.6, 3.6, 3.6), (1.3, 1.3, 1.3), (0.02, 0.02, 0.02)),
    }
    mean, shape, chance = np.ones((3, 1, AGES, len(MOVES)))
    for move, figures in by_band.items():
        mean[0, :, move], shape[0, :, move], chance[0, :, move] = np.array(figures)[:, BAND_OF_AGE]
    shape[0, :, ONSET] = np.repeat([1.7, 1.9, 1.3], [6, 2, 1])
    mean[0, :, ONSET] = shape[0, :, ONSET] * np.repeat([3.41, 3.35, 3.24], [5, 2, 2])
    return Stays(mean, shape, chance)
