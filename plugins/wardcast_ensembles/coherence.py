"""Make paths agree: each kind of bed fits within the wider kind, and locations add up to their region."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from wardcast import Floats

# Each kind of bed with the kinds that contain it, the closest first.
WITHIN = {"icu": ("hospital",), "ward": ("hospital",), "ventilator": ("icu", "hospital")}
# Forecasts that were drawn separately are paired up with this correlation between their levels.
BED_CORRELATION = 0.8
# Paths that correlate more than this were drawn together, and keep their pairing.
JOINT_CORRELATION = 0.4


def order_beds(values: Mapping[str, Floats], rng: np.random.Generator | None) -> dict[str, Floats]:
    """Cap each kind of bed at the kind that contains it. Arrays are over (location, step, path), NaN where absent.

    Capping independent paths would cut the top off the smaller kind's distribution, so these are first paired up,
    high with high. Without `rng` the last axis is left in its order, which suits quantiles.
    """
    ordered = dict(values)
    for part in (name for name in WITHIN if name in values):
        wholes = [ordered[name] for name in WITHIN[part] if name in values]
        if wholes and rng is not None and wholes[0].shape[-1] > 2:
            joint = (_scores(ordered[part]) * _scores(wholes[0])).mean(axis=-1) > JOINT_CORRELATION
            paired = pair(ordered[part], wholes[0], BED_CORRELATION, rng)
            ordered[part] = np.where(joint[:, np.newaxis, np.newaxis], ordered[part], paired)
        for whole in wholes:
            ordered[part] = np.where(ordered[part] > whole, whole, ordered[part])
    return ordered


def pair(paths: Floats, partner: Floats, correlation: float, rng: np.random.Generator) -> Floats:
    """Renumber whole paths over (..., step, path), so that their levels correlate with those of `partner`."""
    noise = rng.standard_normal((*paths.shape[:-2], paths.shape[-1]))
    wanted = correlation * _scores(partner) + np.sqrt(1 - correlation**2) * noise
    rising = np.argsort(paths.mean(axis=-2), axis=-1)
    chosen = np.take_along_axis(rising, np.argsort(np.argsort(wanted, axis=-1), axis=-1), axis=-1)
    return np.take_along_axis(paths, chosen[..., np.newaxis, :], axis=-1)


def _scores(paths: Floats) -> Floats:
    """The rank of each path's mean, scaled to mean zero and variance one."""
    ranked = np.argsort(np.argsort(paths.mean(axis=-2), axis=-1), axis=-1)
    count = paths.shape[-1]
    return (ranked - (count - 1) / 2) / np.sqrt(max(count**2 - 1, 1) / 12)


def families(locations: Sequence[str], parents: Sequence[str]) -> dict[int, list[int]]:
    """The rows of the locations within each region that is a location itself; the lowest regions come first."""
    row_of = {location: row for row, location in enumerate(locations)}
    within: dict[int, list[int]] = {}
    for row, parent in enumerate(parents):
        if row_of.get(parent, row) != row:
            within.setdefault(row_of[parent], []).append(row)
    ordered: dict[int, list[int]] = {}
    while ready := [row for row, rows in within.items() if not within.keys() & rows]:
        ordered.update({row: within.pop(row) for row in ready})
    return ordered


def reconcile(
    values: Mapping[str, Floats], regions: Mapping[int, list[int]], rng: np.random.Generator
) -> dict[str, Floats]:
    """Paths over (location, step, path) in which each region is the sum of its locations, and beds are in order.

    Going up, a region's paths become the mean of its own and of its locations' sum. Going down, the locations are
    scaled to that total, which keeps them non-negative.
    """
    # The targets lie end to end, so that renumbering a location's paths keeps its targets together.
    paths = np.concatenate(list(order_beds(values, rng).values()), axis=1, dtype=float)
    downward = list(regions.items())[::-1]
    for region, rows in downward:
        paths[rows] = pair(paths[rows], paths[region], _shared_correlation(paths[rows], paths[region]), rng)
    for region, rows in regions.items():
        total = paths[rows].sum(axis=0)
        paths[region] = (total + pair(paths[region], total, 1.0, rng)) / 2
    for region, rows in downward:
        total = paths[rows].sum(axis=0)
        paths[rows] = paths[region] * np.where(total > 0, paths[rows] / np.where(total > 0, total, 1), 1 / len(rows))
    ordered = order_beds(dict(zip(values, np.split(paths, len(values), axis=1), strict=True)), None)
    for paths in ordered.values():
        for region, rows in regions.items():
            paths[region] = paths[rows].sum(axis=0)
    return ordered


def _shared_correlation(parts: Floats, whole: Floats) -> float:
    """How closely each part must follow the whole for their sum to be as uncertain as the whole is."""
    spreads, wanted = parts.mean(axis=1).std(axis=1), whole.mean(axis=0).var()
    apart, together = (spreads**2).sum(), spreads.sum() ** 2
    return float(np.sqrt(np.clip((wanted - apart) / (together - apart), 0, 1))) if together > apart else 1.0
