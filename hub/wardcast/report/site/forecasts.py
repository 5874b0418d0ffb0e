"""What the page of one round and target draws."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from wardcast.contracts.arrays import Floats
from wardcast.storage.reader import StoredRun

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
HISTORY_DAYS, LEAST_HISTORY = 84, 12
MOST_NUMBERS = 600_000
"""Of a page. Beyond that, the teams keep only their medians, and then only the hub's own models are drawn."""


def has_forecasts(run: StoredRun, target: str, origin: str) -> bool:
    """Of a series over time, and not only of probabilities or of a season's peak."""
    results = (run.result(record) for model in run.manifest.models for record in run.find(model, target, origin))
    is_series = target in run.archive.final.values and "peak" not in target.lower()
    return is_series and any(result.prediction is not None for result in results)


def forecasts_of(run: StoredRun, target: str, origin: str, names: Mapping[str, str]) -> dict[str, Any]:
    """The hub's own ensemble comes first among the models, and the largest among the locations."""
    made = {model: run.prediction(model, target, origin, levels=LEVELS) for model in run.manifest.models}
    bands = {model: held.quantiles for model, held in made.items() if held is not None}
    for model, quantiles in bands.items():
        quantiles[..., 2] = made[model].median  # type: ignore[union-attr]
    own = f"{run.manifest.baseline.partition('-')[0]}-ensemble"
    models = sorted(bands, key=lambda model: (model != own, not model.endswith("-ensemble"), model.casefold()))
    given = ~np.isnan([bands[model][..., 2] for model in models])
    steps, time = np.flatnonzero(given.any(axis=(0, 1))), run.time
    ahead = run.target_dates(origin)[steps]
    dates = time.between(time.shift(ahead[0], -max(time.periods_in(HISTORY_DAYS), LEAST_HISTORY)), ahead[-1])
    observed = run.archive.final.on(target, run.locations, dates)

    cells = int(given.any(axis=(0, 2)).sum()) * len(steps)
    with_bands = max((MOST_NUMBERS // cells - len(models)) // (len(LEVELS) - 1), 1)
    shown = models[: max(MOST_NUMBERS // cells - len(LEVELS), 1)]
    places, largest = [], np.nansum(observed, axis=1).argmax()
    for row in np.flatnonzero(given.any(axis=(0, 2))):
        forecasts = [
            _numbers(bands[model][row, steps].T[slice(None) if rank < with_bands else slice(2, 3)])
            if given[rank, row].any()
            else None
            for rank, model in enumerate(shown)
        ]
        name = names.get(run.locations[row], run.locations[row])
        places.append(
            ((row != largest, name), {"name": name, "observed": _numbers(observed[row]), "forecasts": forecasts})
        )
    return {
        "dates": time.labels(dates),
        "ahead": time.labels(ahead),
        "models": shown,
        "left_out": len(models) - len(shown),
        "locations": [place for _, place in sorted(places, key=lambda pair: pair[0])],
    }


def _numbers(values: Floats) -> list[Any]:
    """To four digits or to whole numbers, with None for a gap."""
    digits = 3 - int(np.floor(np.log10(np.fmax.reduce(np.abs(values), axis=None, initial=1e-9))))
    rounded = values.round(digits) if digits > 0 else np.nan_to_num(values).round().astype(int)
    return np.where(np.isnan(values), None, rounded).tolist()  # type: ignore[call-overload]
