"""The boosted model: one set of trees for all locations and horizons."""

from __future__ import annotations

from collections.abc import Sequence
from types import ModuleType

import numpy as np

from wardcast_pooled.examples import Examples
from wardcast_pooled.season import YEAR, days_since_christmas
from wardcast_pooled.series import Array

MIN_EXAMPLES = 1000
MAX_EXAMPLES = 20_000
# The trees start from this mix of the linear model and the prior beliefs. The less, the more the two models differ.
LINEAR_START = 0.5
ROUNDS, LEAVES = {1: 80, 7: 160}, {1: 12, 7: 31}
"""By the days in a period. Daily data cost most, and on them fewer and smaller trees are as accurate."""
TOTAL_RATE = 11.2
"""The learning rate times the rounds."""
SETTINGS = {
    "objective": "huber",
    "alpha": 1.0,
    "min_data_in_leaf": 40,
    "feature_fraction": 0.3,
    "extra_trees": True,
    "lambda_l2": 20,
    "max_bin": 31,
    "bin_construct_sample_cnt": 1000,  # Enough for 31 bins, among which the trees pick their cuts at random.
    "boost_from_average": False,
    "force_col_wise": True,
    "deterministic": True,
    "num_threads": 1,
    "verbose": -1,
}


def context(examples: Examples, linear: Array, lent: bool) -> Array:
    """What the trees see beside the terms: the state of the location, the horizon and the linear model's opinion."""
    design, panel = examples.design, examples.design.panel
    columns = [design.at(values) for values in (np.log(panel.size), panel.target.roughness, panel.height)]
    columns += [linear, linear.mean(axis=1, keepdims=True), np.array(examples.days), np.array(lent)]
    if panel.target.period == 7:
        columns.append(design.at((days_since_christmas(panel.dates[None]) + YEAR / 2) % YEAR))
    return np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=np.float32)


def boosted_change(
    horizons: Sequence[Sequence[Examples]], slopes: Sequence[Array], errors: Sequence[Array], rng: np.random.Generator
) -> Array | None:
    """The predicted change over (horizon, location), or None if there are too few examples to grow trees on.

    Each horizon has the target's own examples, then any that are lent; `errors` are those expected of its own.
    """
    totals = np.sum([[np.count_nonzero(part.weight) for part in sets] for sets in horizons], axis=0)
    if totals.sum() < MIN_EXAMPLES:
        return None
    lightgbm = _library()
    chances = np.minimum(MAX_EXAMPLES / np.maximum(totals, 1), 1)
    units = np.array([np.median(error) for error in errors])
    rows, gaps, weights, latest, starts = [], [], [], [], []
    for sets, slope, error, unit in zip(horizons, slopes, errors, units, strict=True):
        for lent, (part, chance) in enumerate(zip(sets, chances, strict=True)):
            linear = part.predictors @ slope
            start = LINEAR_START * linear + (1 - LINEAR_START) * part.believed
            seen = np.concatenate([part.predictors, context(part, linear, bool(lent))], axis=-1)
            kept = (part.weight > 0) & (rng.random(linear.shape) < chance)
            rows.append(seen[kept])
            gaps.append((part.change - start)[kept] / unit)
            weights.append((part.weight / (part.rough_error if lent else error))[kept] * unit**1.5 / chance)
            if not lent:
                latest.append(seen[-1].copy())
                starts.append(start[-1])
    weight = np.concatenate(weights)
    data = lightgbm.Dataset(np.vstack(rows), np.concatenate(gaps), weight=weight / weight.mean())
    period = horizons[0][0].design.panel.target.period
    own = {"num_leaves": LEAVES[period], "learning_rate": TOTAL_RATE / ROUNDS[period], "seed": int(rng.integers(2**31))}
    trees = lightgbm.train(SETTINGS | own, data, ROUNDS[period], keep_training_booster=True)
    found = np.reshape(trees.predict(np.vstack(latest), num_threads=1), (len(starts), -1))
    return np.array(starts) + units[:, None] * found


def _library() -> ModuleType:
    try:
        import lightgbm
    except OSError as error:
        remedy = "On a Mac, run: brew install libomp. On Linux, install libgomp"
        raise ImportError(f"LightGBM cannot start without the OpenMP library. {remedy}. It said: {error}") from None
    return lightgbm
