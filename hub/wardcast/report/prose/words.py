"""Numbers, dates and series as people say them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from wardcast.contracts.keys import ALL, ONE_LOCATION
from wardcast.contracts.snapshot import BEDS, EVENTS
from wardcast.contracts.time_axis import TimeAxis
from wardcast.storage.reader import StoredRun

NOUNS = {
    "hospital": "occupied beds",
    "ward": "occupied ward beds",
    "icu": "occupied ICU beds",
    "ventilator": "patients on a ventilator",
    "icu_admissions": "ICU admissions",
    "positives": "positive tests",
}
PLACES = {"hospital": "beds", "ward": "ward beds", "icu": "ICU beds", "ventilator": "ventilators"}
"""What a capacity counts."""
AMOUNTS = ("median", "lower_50", "upper_50", "lower_90", "upper_90", "peak", "peak_lower", "peak_upper", "peak_if")


def number(value: float) -> str:
    if not np.isfinite(value):
        return "" if np.isnan(value) else str(value)
    return f"{value:,.0f}" if abs(value) >= 100 or value == int(value) else f"{value:#.3g}".rstrip(".")


def beds(value: float) -> str:
    return f"{value:,.0f}" if value >= 9.95 else f"{value:.2g}"


def chance(share: float) -> str:
    """No simulation shows that something is impossible or certain."""
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"


def against(ratio: float, other: str) -> str:
    if abs(ratio - 1) < 0.005:
        return f"within 1% of that of {other}"
    return f"{abs(ratio - 1):.0%} {'below' if ratio < 1 else 'above'} that of {other}"


def day(time: TimeAxis, date: Any, year: bool = True) -> str:
    return time.spoken(np.datetime64(date), year=year)


def forecast_span(run: StoredRun) -> str:
    first, last = run.target_dates(run.manifest.origins[-1])[run.ahead][[0, -1]]
    return day(run.time, last) if first == last else f"{day(run.time, first, False)} to {day(run.time, last)}"


def weekday(time: TimeAxis, date: Any) -> str:
    return time.spoken(np.datetime64(date), year=False, weekday=True)


def signed(value: float) -> str:
    return f"{value:+,.0f}" if abs(value) >= 9.95 else f"{value:+.1f}" if round(value, 1) else "0"


def percent(share: float) -> str:
    """Of a share that the user chose, such as 2.5%, which is not to be rounded."""
    return f"{100 * share:g}%"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def noun(target: str) -> str:
    """Always a plural. A column's own name is quoted, since it may be no noun."""
    return NOUNS.get(target) or (target if target in EVENTS else f"values of “{target}”")


def series_name(target: str) -> str:
    """For a table's cell, where no noun is needed."""
    return NOUNS.get(target, target)


def subject(target: str, location: str, model: str = "") -> str:
    """As in "occupied beds in North (by auto)"."""
    series = noun(target) + place(location)
    return f"{series} (by {model})" if model else series


def place(location: str) -> str:
    """A total goes by the labels that it has besides All."""
    labels = " / ".join(label for label in location.split(" / ") if label != ALL)
    return "" if location == ONE_LOCATION else f" in {labels or 'total'}"


def is_count(run: StoredRun, target: str) -> bool:
    key = ("is_count", target)
    if key not in run.memory:
        values = run.archive.final.values.get(target)
        run.memory[key] = target in (*BEDS, *EVENTS) if values is None else not (values % 1 > 0).any()
    return run.memory[key]


def in_whole_numbers(table: pd.DataFrame, run: StoredRun) -> pd.DataFrame:
    """Rows of `peaks` or `outlook`, rounded where they count patients."""
    counted = table["target"].map({target: is_count(run, target) for target in run.manifest.targets}).astype(bool)
    return table.assign(**{name: table[name].mask(counted, table[name].round()) for name in AMOUNTS if name in table})
