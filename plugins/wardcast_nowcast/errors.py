"""The size and shape of the errors, from the nowcasts that would have been made on earlier dates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from wardcast import Floats, in_order_of
from wardcast_nowcast.delays import Delays
from wardcast_nowcast.finals import expectation
from wardcast_nowcast.triangle import Triangle, nearness, ratio

TRIALS, LEAST_TRIALS, MOST_CASES = {7: 91, 1: 39}, 12, 1500
"""Earlier dates to try. Many locations need fewer."""
HALF_LIFE_DAYS = 42
RELATIVE_ERROR = 0.25
"""The first guess at the error of an expected change, beside the chance in counts."""
FIRMNESS, LOCAL_FIRMNESS, SHAPE_FIRMNESS = 4.0, 10.0, 50.0
"""How many past errors it takes to move the size at an age, the size at a location, and the shape."""
BIAS_KEPT = 0.6
"""The delays follow a drift by themselves, so a past bias lasts only in part."""
TAIL = 0.005


@dataclass(frozen=True)
class Errors:
    """Over (earlier date, location, age)."""

    values: Floats
    """In units of `usual_error`."""
    weights: Floats
    """Less for an old error, and for one whose date is still being revised."""

    @classmethod
    def of(cls, triangle: Triangle, delays: Delays) -> Errors:
        count, ages = len(triangle.values), np.arange(triangle.depth)
        wanted = np.clip(MOST_CASES // count, LEAST_TRIALS, TRIALS[triangle.cycle])
        _, dates, reached = np.nonzero(triangle.fresh.any(axis=0, keepdims=True))
        earlier = np.unique(dates + reached)
        earlier = earlier[(earlier < triangle.today) & (earlier > earlier[0])][::-1][:wanted]
        values, weights = np.zeros((2, len(earlier), count, len(ages)))
        for trial, day in enumerate(earlier):
            then, back = expectation(triangle, delays, day), triangle.today - day
            now = np.minimum(ages + back, triangle.depth)
            net, gross = then.change(now)
            error = triangle.values[:, (day - ages).clip(min=0), now] - then.report - net
            known = np.isfinite(error) & (gross > 0)
            values[trial] = np.where(known, ratio(error, usual_error(gross, triangle.counts)), 0)
            weights[trial] = known * ratio(gross, then.change(-1)[1]) * triangle.fading(back, HALF_LIFE_DAYS)
        return cls(values, weights)

    def draws(self, samples: int, rng: np.random.Generator) -> Floats:
        """Over (location, age, path). Dates err together as they did in the past, and so do locations."""
        ages = np.arange(self.values.shape[-1])
        near = nearness(ages + 1, 0.3)
        total = (self.weights * np.abs(self.values).clip(max=20)).sum(axis=(0, 1)) @ near
        by_age = (total + 0.8 * FIRMNESS) / (self.weights.sum(axis=(0, 1)) @ near + FIRMNESS)
        total = (self.weights * np.abs(self.values / by_age).clip(max=6)).mean(axis=2).sum(axis=0)
        by_location = (total + LOCAL_FIRMNESS) / (self.weights.mean(axis=2).sum(axis=0) + LOCAL_FIRMNESS)
        size = np.outer(by_location, by_age)
        standard = self.values / size

        weighted = np.sqrt(self.weights) * standard.clip(-4, 4)
        covariance = np.einsum("tla,tlb->ab", weighted, weighted) + FIRMNESS * (np.eye(len(ages)) + near) / 2
        share = _shared_share(weighted)
        common, own = np.split(rng.standard_normal((1 + len(size), len(ages), samples)), [1])
        order = np.linalg.cholesky(covariance) @ (share**0.5 * common + (1 - share) ** 0.5 * own)
        shapes = _shapes(standard, self.weights, samples)
        return size[..., np.newaxis] * in_order_of(np.broadcast_to(shapes, order.shape), order)


def usual_error(gross: Floats, counts: bool) -> Floats:
    return np.sqrt(counts * gross.clip(min=0) + (RELATIVE_ERROR * gross) ** 2)


def _shared_share(errors: Floats) -> float:
    """The mean correlation between two locations."""
    squares, others = (errors**2).sum(), max(errors.shape[1] - 1, 1)
    return float(np.clip(ratio(((errors.sum(axis=1) ** 2).sum() - squares) / others, squares), 0, 0.95))


def _shapes(errors: Floats, weights: Floats, samples: int) -> Floats:
    """Over (age, path), sorted: Student's t, moved toward the quantiles of the past errors at about that age."""
    levels, ages = (np.arange(samples) + 0.5) / samples, np.arange(errors.shape[-1])
    inner = levels.clip(TAIL, 1 - TAIL)
    assumed, assumed_inner = stdtrit(5, [levels, inner]) / 0.949
    shapes = np.tile(assumed, (len(ages), 1))
    counted = weights > 0
    order = np.argsort(errors[counted])
    ordered, weight, age = errors[counted][order], weights[counted][order], np.nonzero(counted)[-1][order]
    for shape, near, evidence in zip(shapes, nearness(ages + 1, 0.7), weights.sum(axis=(0, 1)), strict=True):
        if evidence:
            own = weight * near[age]
            below = (np.cumsum(own) - own / 2) / own.sum()
            found = np.interp(inner, below, ordered) - (1 - BIAS_KEPT) * np.interp(0.5, below, ordered)
            shape += evidence / (evidence + SHAPE_FIRMNESS) * (found - assumed_inner)
    return np.sort(shapes)
