"""How long patients stay, from the rows of their stays. Only the resulting shares are kept with a run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wardcast.contracts.arrays import Dates, Integers
from wardcast.contracts.keys import Key

YEARS, LONGEST, LEAST_STAYS = 2, 365, 30


@dataclass(frozen=True)
class Stays:
    """Each stay's group, and the days since 1970 on which it began and ended. An open one ends far ahead."""

    labels: Sequence[tuple[str, ...]]
    """Of each group: its location, and its value of each split."""
    group: Integers
    began: Integers
    ended: Integers

    def staying(self, keys: Sequence[Key], whole: Dates) -> dict[str, tuple[float, ...]]:
        """By series: the share of patients who are still in a bed so many days after their admission.

        It is the Kaplan-Meier estimate, from the stays that began within the dates on which the census is `whole`.
        A stay that outlasts those counts only up to their end.
        """
        first, last = whole[[0, -1]].astype("datetime64[D]").astype(int)
        chosen = (self.began >= max(first, last - 365 * YEARS)) & (self.began <= last)
        group, nights = self.group[chosen], (np.minimum(self.ended, last) - self.began)[chosen].clip(0, LONGEST)
        shape, cells = (len(self.labels), LONGEST + 1), group * (LONGEST + 1) + nights
        seen, left = (np.bincount(cells, w, np.prod(shape)).reshape(shape) for w in (None, self.ended[chosen] <= last))
        groups: dict[tuple[str, ...], list[int]] = {}
        for number, labels in enumerate(self.labels):
            groups.setdefault(_plain(labels), []).append(number)
        found = {}
        for key in keys:
            rows = groups.get(_plain((key.location, *key.values)), [])
            at_risk = seen[rows].sum(axis=0)[::-1].cumsum()[::-1]
            if at_risk[0] >= LEAST_STAYS:
                shares = np.cumprod(1 - left[rows].sum(axis=0) / at_risk.clip(min=1))[at_risk > 0]
                found[key.name] = tuple(shares.round(4).tolist())
        return {name: shares for name, shares in found.items() if any(shares)}


def _plain(labels: Sequence[str]) -> tuple[str, ...]:
    return tuple(label.casefold() for label in labels)
