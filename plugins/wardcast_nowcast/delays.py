"""How complete a value is at each delay: a chain ladder whose steps are shrunk toward those of their neighbours."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wardcast import Floats
from wardcast_nowcast.triangle import Triangle, nearness, ratio

SLOW, MEDIUM, FAST = 56, 21, 4
"""Half-lives in days."""
DELAY_WIDTH = 0.7


class Curve(NamedTuple):
    """Over (location, weekday of the date, delay), as shares of the final value."""

    reported: Floats
    """Above 1 where more will be withdrawn than added."""
    unsettled: Floats
    """What will yet be added, and what will yet be withdrawn, together."""


class Delays:
    def __init__(self, triangle: Triangle) -> None:
        self._triangle = triangle
        self._additions, self._withdrawals = triangle.changes(1), triangle.changes(-1)
        delays = np.arange(1, triangle.depth + 1)
        self._near = nearness(delays, DELAY_WIDTH)
        self._came_on = (np.arange(triangle.today + 1)[:, np.newaxis] + delays).reshape(-1, triangle.cycle, len(delays))

    @property
    def only_grows(self) -> bool:
        return self._withdrawals is None

    def curve(self, today: int) -> Curve:
        """From the reports that had come by that date."""
        age = today - self._came_on
        weights = {life: (age >= 0) * self._triangle.fading(age.clip(min=0), life) for life in (SLOW, MEDIUM, FAST)}
        added, withdrawn = self._rates(self._additions, weights), self._rates(self._withdrawals, weights)
        reported = _from_each_delay_on((1 - added) / (1 - withdrawn).clip(min=0.1))
        return Curve(reported, 1 - _from_each_delay_on((1 - added) * (1 - withdrawn)))

    def _rates(self, changes: Floats | None, weights: dict[int, Floats]) -> Floats:
        """Over (location, weekday, delay from 1): the share of a value that changes at that delay."""
        shape = len(self._triangle.values), *self._came_on.shape[1:]
        if changes is None:
            return np.zeros(shape)
        sums = {life: np.einsum("xlkwd,kwd->xlwd", changes, weight) for life, weight in weights.items()}
        rates = np.ones(shape) * ratio(*sums[SLOW].sum(axis=(1, 2)))
        for life, pooled, firmness in self._refinements(several=shape[0] > 1):
            seen, base = sums[life]
            rates *= (pooled(seen) + firmness) / (pooled(rates * base) + firmness)
        return rates.clip(max=1)

    def _refinements(self, several: bool) -> list[tuple[int, Callable[[Floats], Floats], float]]:
        """From coarse to fine: a half-life, which cells are pooled, and how many events it takes to move a rate."""
        shared = [(SLOW, self._by_weekday_of_report, 2), (SLOW, _by_cell, 20), (MEDIUM, _by_cell, 10)]
        local = [(SLOW, self._by_location, 5), (MEDIUM, np.asarray, 20)] if several else []
        return [*shared, *local, (FAST, self._by_location, 10)]  # type: ignore[list-item]

    def _by_weekday_of_report(self, sums: Floats) -> Floats:
        cells = self._came_on[0] % self._triangle.cycle, np.arange(self._triangle.depth)
        by_report = np.zeros(sums.shape[1:])
        by_report[cells] = sums.sum(axis=0)
        return (by_report @ self._near)[cells]

    def _by_location(self, sums: Floats) -> Floats:
        return sums.sum(axis=1, keepdims=True) @ self._near


def _by_cell(sums: Floats) -> Floats:
    return sums.sum(axis=0)


def _from_each_delay_on(steps: Floats) -> Floats:
    """The products of all later steps. After the last delay there is none."""
    products = np.cumprod(steps[..., ::-1], axis=-1)[..., ::-1]
    return np.pad(products, ((0, 0), (0, 0), (0, 1)), constant_values=1)
