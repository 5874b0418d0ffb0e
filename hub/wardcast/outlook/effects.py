"""What a scenario changes: its paths less those of the status quo, path by path."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from wardcast.contracts.arrays import Floats
from wardcast.contracts.snapshot import BEDS
from wardcast.storage.reader import StoredRun

FIGURES = ["status_quo", "scenario", "difference", "lower", "upper"]


class Effects(NamedTuple):
    totals: pd.DataFrame
    by_date: pd.DataFrame


def _figures(base: Floats, changed: Floats, paired: bool) -> Floats:
    """`FIGURES` on the last axis, in place of the paths. They are means, so the days add up to the total."""
    gap = changed - base
    bounds = np.quantile(gap, [0.05, 0.95], axis=-1) + (0 if paired else np.nan)
    return np.stack([base.mean(axis=-1), changed.mean(axis=-1), gap.mean(axis=-1), *bounds], axis=-1)


def effects(run: StoredRun) -> Effects:
    """A model that gives only quantiles has the difference of its medians, and no interval."""
    origin, totals, by_date = run.manifest.origins[-1], [], []
    dates = run.target_dates(origin).astype("datetime64[ns]")
    status_quo, *scenarios = run.manifest.models
    for scenario, target in product(scenarios, run.manifest.targets):
        base, changed = (run.prediction(model, target, origin, samples=True) for model in (status_quo, scenario))
        if base is None or changed is None:
            continue
        paired = base.samples is not None and changed.samples is not None
        both = np.array([made.samples if paired else made.median[..., np.newaxis] for made in (base, changed)], float)
        days = run.time.lengths(run.target_dates(origin)) if target in BEDS else np.ones(len(dates))
        for row in np.flatnonzero(~np.isnan(both).any(axis=(0, 2, 3))):
            labels, (before, after) = (scenario, target, run.locations[row]), both[:, row]
            totals.append((*labels, *_figures(days @ before, days @ after, paired)))
            by_date += [
                (*labels, date, *held) for date, held in zip(dates, _figures(before, after, paired), strict=True)
            ]
    keys = ["model", "target", "location"]
    return Effects(
        pd.DataFrame(totals, columns=[*keys, *FIGURES]), pd.DataFrame(by_date, columns=[*keys, "date", *FIGURES])
    )
