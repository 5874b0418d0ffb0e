"""Counts that are still filling in: what the nowcast expects of them, and how they show without versions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from wardcast.contracts.snapshot import BEDS, Snapshot
from wardcast.storage.reader import StoredRun
from wardcast.storage.result import gather

WORTH_SHOWING = 0.02
"""Of a count: a smaller revision is not drawn."""
FALL, RARE, LEAST_EVIDENCE = 0.8, 0.01, 4.0
"""A falling end lies under this share of the weeks before, is this rare in the past, and is beyond chance."""
FALLS_AWAY = (
    "{} falls away at the end of the data, as counts do while late reports are still to come. If that is the cause, "
    "the forecast is too low. Add earlier versions of the data in a column as_of, or forecast from --origin {}."
)


def expected_counts(run: StoredRun, model: str, target: str, location: str) -> pd.DataFrame:
    """By date: what was `reported` at the last origin, what it is `expected` to become, and a 90% interval.

    It begins with the first date that can expect a revision worth showing, and is empty if none can.
    """
    about, origin = run.manifest.definitions.get(model), run.manifest.origins[-1]
    results = [run.result(record) for record in run.find(about.nowcast if about else "", target, origin, inputs=True)]
    made = gather(results, target, [location], results[0].horizons, np.array([0.05, 0.5, 0.95])) if results else None
    if made is None:
        return pd.DataFrame(columns=["reported", "lower", "expected", "upper"])
    dates = run.time.shift(np.datetime64(origin), results[0].horizons)
    table = pd.DataFrame(made.quantiles[0], dates, ["lower", "expected", "upper"])
    table = table.assign(reported=run.known_last.on(target, [location], dates)[0]).dropna()
    return table[((table["expected"] - table["reported"]).abs() > WORTH_SHOWING * table["expected"]).cummax()]


def completed_counts(run: StoredRun, model: str, target: str) -> Snapshot:
    """What was known at the last origin, with the late counts of the target as they are expected to become."""
    known, about = run.known_last, run.manifest.definitions.get(model)
    if about is None or not about.nowcast or target not in known.values:
        return known
    values = known.values[target].copy()
    for location in run.locations:
        expected = expected_counts(run, model, target, location)["expected"]
        values[known.row_of[location], np.isin(known.dates, run.time.cast(expected.index))] = expected
    return replace(known, values={target: values})


def falling_ends(known: Snapshot, targets: Sequence[str]) -> list[str]:
    """Warnings on these series, which have no versions. Beds are counted on the day, and do not fill in."""
    if known.time.frequency not in ("daily", "weekly"):
        return []
    events = [name for name in targets if name in known.values and name not in BEDS]
    starts = {name: _start_of_fall(known, name) for name in events}
    return [FALLS_AWAY.format(name, start) for name, start in starts.items() if start is not None]


def _start_of_fall(known: Snapshot, name: str) -> np.datetime64 | None:
    week, values = known.time.cycle, known.values[name]
    last = np.flatnonzero(np.isfinite(values).any(axis=0))[-1]
    rows = np.isfinite(values[:, last])
    total = pd.DataFrame(values[rows, : last + 1].T).ffill().sum(axis=1).rolling(min(week, 3)).sum()
    earlier = (total.shift(2 * week) + total.shift(3 * week) + total.shift(4 * week)) / 3
    change = total / earlier.where(earlier > 0)
    # A wave that was already receding is no sign of anything.
    share = change / change.shift(3 * week).clip(upper=1).fillna(1)
    usual = min(FALL, share.iloc[: -3 * week].tail(52 * week).quantile(RARE))
    counts = not (values % 1 > 0).any()
    is_clear = not counts or (1 - share.iloc[-1]) * np.sqrt(earlier.iloc[-1]) > LEAST_EVIDENCE
    is_steepest = last >= 5 * week and share.iloc[-1] < 0.9 * share.iloc[-1 - week]
    if not (share.iloc[-1] < usual and is_clear and is_steepest):
        return None
    whole = np.flatnonzero(share.tail(4 * week) > 0.95)
    return known.dates[last - 4 * week + 1 + (whole[-1] if len(whole) else 0)]
