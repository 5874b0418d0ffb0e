"""The members' forecasts of one target, side by side, and the ways to combine them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from wardcast import LEVELS, Floats, Prediction, in_order_of


@dataclass(frozen=True)
class Panel:
    """Predictions over (location, step), by member. `samples` is the number of paths to give, or None for quantiles."""

    members: Mapping[str, Prediction]
    samples: int | None

    @cached_property
    def present(self) -> NDArray[np.bool_]:
        """Over (member, location): whether the member forecasts every step there."""
        return np.array([~np.isnan(made.quantiles).any(axis=(1, 2)) for made in self.members.values()])

    @property
    def levels(self) -> Floats:
        """The level of each value of a combination: the hub's 23, or one for each order statistic of the paths."""
        if self.samples is None:
            return LEVELS
        return np.linspace(0, 1, self.samples) if self.samples > 1 else np.array([0.5])

    @property
    def _shape(self) -> tuple[int, ...]:
        return next(iter(self.members.values())).median.shape

    def shares(self, weights: Mapping[str, float]) -> Floats:
        """Over (member, location): the weights, rescaled to add up to one over the members that are present."""
        held = self.present * np.array([weights[name] for name in self.members])[:, np.newaxis]
        total = held.sum(axis=0)
        return held / np.where(total > 0, total, 1)

    def quantiles(self, name: str) -> Floats:
        """One member over (location, step, `levels`)."""
        ordered = self.members[name].sorted_samples
        if ordered is not None and ordered.shape[-1] == self.samples:
            return ordered
        return self.members[name].at(self.levels)

    def mean(self, shares: Floats, power: float = 1.0) -> Floats:
        """The weighted mean of the members' quantiles at each level, taken after raising them to `power`."""
        return self.powered_mean(shares, power) ** (1 / power)

    def powered_mean(self, shares: Floats, power: float, kind: type = float) -> Floats:
        """As `mean`, but left raised to `power`."""
        total: Floats = np.zeros((*self._shape, len(self.levels)), kind)
        for name, share in zip(self.members, shares.astype(kind), strict=True):
            if not share.any():
                continue
            quantiles = self.quantiles(name)
            for row in np.flatnonzero(share):
                total[row] += share[row] * quantiles[row] ** power
        return total

    def hub_mean(self, shares: Floats) -> Floats:
        """The weighted mean of the members' quantiles, over (location, step, hub level)."""
        quantiles = np.nan_to_num([made.quantiles for made in self.members.values()])
        return np.einsum("mr,mrsl->rsl", shares, quantiles)

    def median(self, shares: Floats) -> Floats:
        """The weighted median of the members' quantiles at each level. Between two halves, it is their midpoint."""
        quantiles = [self.quantiles(name) for name in self.members]
        median = np.zeros(quantiles[0].shape)
        for row in np.flatnonzero(shares.any(axis=0)):
            used = np.flatnonzero(shares[:, row])
            values = np.array([quantiles[member][row] for member in used], dtype=float)
            order = values.argsort(axis=0)
            below, ordered = shares[used, row][order].cumsum(axis=0), np.take_along_axis(values, order, axis=0)
            middles = np.array([(below < 0.5 + margin).sum(axis=0) for margin in (-1e-9, 1e-9)])
            median[row] = np.take_along_axis(ordered, middles, axis=0).mean(axis=0)
        return median

    def pool(self, shares: Floats, count: int, rng: np.random.Generator) -> Floats:
        """`count` whole paths, of which each member supplies its share.

        With generators in the same state, two targets that have the same members take path i from the same member.
        """
        places = (rng.permutation(count) + 0.5) / count
        suppliers = (places >= shares.cumsum(axis=0)[..., np.newaxis]).sum(axis=0)
        pooled = np.zeros((*self._shape, count))
        for member, made in enumerate(self.members.values()):
            chosen = suppliers == member
            if made.samples is not None:
                np.copyto(pooled, made.paths(count, rng), where=chosen[:, np.newaxis])
                continue
            for row in np.flatnonzero(chosen.any(axis=1)):
                pooled[row][:, chosen[row]] = made[row].paths(int(chosen[row].sum()), rng)
        return pooled

    def arrange(self, quantiles: Floats, shares: Floats, rng: np.random.Generator) -> Floats:
        """Thread values at `levels` into paths that rise and fall in rank as the members' own paths do.

        This is ensemble copula coupling. Each path copies the ranks that one member's path has among that member's,
        so a member that lies above the others does not hand its paths the top ranks throughout.
        """
        if self.samples is None:
            return quantiles
        sampled = np.array([made.samples is not None for made in self.members.values()])[:, np.newaxis]
        shares = np.where((shares * sampled).any(axis=0), shares * sampled, shares)
        places = (rng.permutation(self.samples) + 0.5) / self.samples * shares.sum(axis=0)[:, np.newaxis]
        suppliers = (places >= shares.cumsum(axis=0)[..., np.newaxis]).sum(axis=0)
        models = [made.paths(self.samples, rng) for made in self.members.values()]
        paths, template = quantiles.copy(), np.empty(quantiles.shape[1:], dtype=np.float32)
        for row in np.flatnonzero(shares.any(axis=0)):
            for member in np.unique(suppliers[row]):
                chosen = np.flatnonzero(suppliers[row] == member)
                template[:, chosen] = _levels(models[member][row][:, chosen], rng)
            paths[row] = in_order_of(quantiles[row], template)
        return paths


def _levels(paths: Floats, rng: np.random.Generator) -> Floats:
    """Where each path lies among the others at each step, from 0 to 1. Ties go by the paths' means, then by lot."""
    count, mean = paths.shape[-1], paths.mean(axis=0, dtype=float)
    nudge = 1e-9 * (mean + 1e-3 * (mean.mean() + 1e-9) * rng.random(count))
    return in_order_of(((np.arange(count) + rng.random()) / count).astype(np.float32), paths + nudge)
