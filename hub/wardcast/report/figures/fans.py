"""Fan charts over the observed series, and the data with which the page redraws them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wardcast.contracts.phrases import listed
from wardcast.outlook.beds import outlook
from wardcast.outlook.capacity import capacity_on
from wardcast.report.figures.packing import COARSE, EXACT, packed
from wardcast.report.figures.style import COLOURS, Figure, axis, figure, label, line_mode, shade, values
from wardcast.report.prose.words import place
from wardcast.storage.reader import StoredRun

BANDS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
MOST_VALUES = 1_650_000
"""Of about one and a half letters each. With the plotting library, that is a page of at most about 8 MB."""
MOST_EXACT = 250_000
MOST_LOCATIONS = 200
LEAST_HORIZONS = 5


def history_drawn(run: StoredRun) -> int:
    """The periods that are drawn before an origin."""
    if run.time.per_day:
        return max(len(run.horizons), run.time.cycle)
    return max(3 * len(run.horizons), 56 if run.time.has_weekdays else 16)


def _dates(dates: np.ndarray) -> list[str]:
    return list(map(str, dates))


def fan(
    run: StoredRun, models: Sequence[str], target: str, location: str, origin: str, periods_before: int | None = None
) -> Figure:
    """The page relies on the order of traces: 90%, 50% and median per model, the observations, and capacity."""
    dates, traces = _dates(run.target_dates(origin)), []
    for index, model in enumerate(models):
        made, colour = run.prediction(model, target, origin, levels=BANDS), COLOURS[index % len(COLOURS)]
        bands = np.full((len(dates), 5), np.nan) if made is None else made.quantiles[run.locations.index(location)]
        for low, opacity in ((0, 0.16), (1, 0.3)):
            outline = {"x": dates + dates[::-1], "y": values([*bands[:, low], *bands[::-1, 4 - low]])}
            look = shade(colour, opacity, len(dates))
            traces.append({"type": "scatter", "mode": "lines", "showlegend": False, **outline, **look})
        line = {"color": colour, "width": 2.5, "dash": "dash" if index % 2 else "solid"}
        traces.append(
            {
                "type": "scatter",
                "mode": line_mode(len(dates)),
                "name": label(model),
                "x": dates,
                "y": values(bands[:, 2]),
                "line": line,
            }
        )
    final = run.archive.final
    start = run.time.shift(np.datetime64(origin), -(periods_before or history_drawn(run)))
    shown = final.dates[(final.dates >= start) & (final.dates <= np.datetime64(dates[-1]))]
    observed = {"x": _dates(shown), "y": values(final.on(target, [location], shown)[0])}
    look = {"mode": "lines+markers", "line": {"color": "#111827", "width": 1}, "marker": {"size": 4}}
    traces.append({"type": "scatter", "name": "observed", **observed, **look})
    drawn = np.union1d(shown[:1], run.target_dates(origin))
    capacity = capacity_on(run, target, location, drawn) * run.manifest.occupancy
    if not np.isnan(capacity).all():
        look = {"mode": "lines", "line": {"color": COLOURS[3], "dash": "dot", "width": 2.5, "shape": "hv"}}
        traces.append({"type": "scatter", "name": "capacity", "x": _dates(drawn), "y": values(capacity), **look})
    vertical = axis(label(target), rangemode="nonnegative", hoverformat=",.4~r")
    return figure(traces, 420, xaxis=axis(type="date"), yaxis=vertical, hovermode="x unified")


def risk(curves: Mapping[str, Sequence[float | None]], dates: np.ndarray) -> Figure:
    traces = [
        {
            "type": "scatter",
            "mode": line_mode(len(dates)),
            "name": label(model),
            "x": _dates(dates),
            "y": list(curve),
            "line": {"color": COLOURS[index % len(COLOURS)], "width": 2.5, "dash": "dash" if index % 2 else "solid"},
        }
        for index, (model, curve) in enumerate(curves.items())
    ]
    vertical = axis("above capacity by then", range=[-0.02, 1.02], tickformat=".0%")
    return figure(traces, 300, xaxis=axis(type="date"), yaxis=vertical, hovermode="x unified", showlegend=True)


def risks(run: StoredRun) -> dict[tuple[str, str, str], list[float | None]]:
    """By model, target and location, where there is a capacity."""
    if not run.manifest.capacity:
        return {}
    groups = outlook(run).dropna(subset="chance_so_far").groupby(["model", "target", "location"])
    return {key: values(rows["chance_so_far"]) for key, rows in groups}  # type: ignore[misc]


def _evenly(count: int, most: int) -> np.ndarray:
    """At most so many places, the last always among them."""
    return np.unique(np.round(np.linspace(count - 1, 0, min(count, max(most, 1)))).astype(int))


def _short(numbers: np.ndarray) -> list[float | None]:
    return [None if number != number else number if number % 1 else int(number) for number in numbers.round(9).tolist()]


def picker_data(run: StoredRun, models: Sequence[str]) -> dict[str, Any]:
    """A run too large for the page is thinned: first its locations beyond 200, then its horizons, then its origins."""
    final, origins, targets = run.archive.final, run.scored_origins, run.manifest.targets
    rows = _evenly(len(run.locations), MOST_LOCATIONS)
    if len(run.levels) > 1:
        depths = run.keys["level"].map(run.levels.index).to_numpy()
        rows = np.argsort(depths, kind="stable")[:MOST_LOCATIONS]
    locations = [run.locations[row] for row in rows]
    first, last = run.time.shift(np.datetime64(origins[0]), -history_drawn(run)), run.target_dates(origins[-1])[-1]
    dates = final.dates[(final.dates >= first) & (final.dates <= last)]
    fitting = (MOST_VALUES - len(targets) * len(rows) * len(dates) * 3 // 2) // (
        len(models) * len(targets) * len(rows) * 5
    )
    steps = _evenly(len(run.horizons), max(fitting // len(origins), LEAST_HORIZONS))
    origins = [origins[index] for index in _evenly(len(origins), fitting // len(steps))]

    exact = len(models) * len(targets) * len(rows) * len(origins) * len(steps) * 5 <= MOST_EXACT

    def bands(model: str, target: str) -> list[tuple]:
        held = np.full((len(rows), len(origins), len(steps), 5), np.nan, dtype=np.float32)
        for index, origin in enumerate(origins):
            made = run.prediction(model, target, origin, levels=BANDS)
            if made is not None:
                held[:, index] = made.quantiles[np.ix_(rows, steps)]
        return [packed(own.reshape(-1, 5).astype(float), EXACT if exact else COARSE) for own in held]

    whole = {"locations": (len(rows), len(run.locations)), "origins": (len(origins), len(run.scored_origins))}
    whole |= {"horizons": (len(steps), len(run.horizons)), "models": (len(models), len(run.scored_models))}
    return {
        "models": list(models),
        "locations": locations,
        "places": [place(location) for location in locations],
        "origins": origins,
        "dates": run.time.labels(run.time.between(first, last)),
        "originIndexes": run.time.steps(first, run.time.cast(origins)).tolist(),
        "firstObserved": int(run.time.steps(first, dates[0])) if len(dates) else 0,
        "horizons": run.horizons[steps].tolist(),
        "digits": 4 if exact else 3,
        "history": history_drawn(run),
        "observed": [[_short(row) for row in final.on(target, locations, dates)] for target in targets],
        "bands": [[bands(model, target) for model in models] for target in targets],
        "thinned": listed(f"{shown} of {count:,} {name}" for name, (shown, count) in whole.items() if shown < count),
    }
