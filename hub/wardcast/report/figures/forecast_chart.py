"""The chart of one series on the page of a forecast."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wardcast.contracts.arrays import Dates, Floats
from wardcast.outlook.late_reports import expected_counts
from wardcast.report.figures.style import COLOURS, GREY, Figure, axis, figure, labels, line_mode, shade, values
from wardcast.storage.reader import StoredRun

Trace = dict[str, Any]
REPORTS = ("last year", "as known then", "reported")
MOST_MARKERS = 150
DATE_FORMATS = {
    "subdaily": {"tickformat": "%a %-d %b", "hoverformat": "%a %-d %b %H:%M"},
    "daily": {"tickformat": "%-d %b", "hoverformat": "%a %-d %b"},
    "monthly": {"tickformat": "%b %Y", "hoverformat": "%b %Y"},
}


def chart(run: StoredRun, ahead: pd.DataFrame) -> Figure:
    """Of its rows of `outlook`. The forecast fills half the width, and the axis spans only what is drawn."""
    dates = run.time.cast(ahead["date"])
    shown = run.time.between(run.time.shift(dates[0], -max(len(dates), run.time.per_day * 3, 8)), dates[-1])
    traces = [
        *_forecast(ahead, run.time.labels(dates)),
        *_late(expected_counts(run, *ahead[["model", "target", "location"]].iloc[0]).loc[shown[0] :], run),
        *_reports(run, ahead["target"].iloc[0], ahead["location"].iloc[0], shown),
    ]
    capacity = ahead["capacity"].iloc[0]
    low, high = _span(traces) or (capacity, capacity)
    if capacity <= 2 * high - low:  # One that lies far above all else would flatten the rest.
        dashed = {"color": COLOURS[1], "dash": "dash", "width": 2}
        traces.append({"name": "capacity", "x": [str(shown[0]), str(shown[-1])], "y": [capacity] * 2, "line": dashed})
    holidays = ahead[ahead["holiday"] != ""].sort_values("median", kind="stable")
    holidays = holidays[~holidays["date"].dt.normalize().duplicated(keep="last")].sort_index()
    if len(holidays):
        points = {"x": run.time.labels(holidays["date"]), "y": values(holidays["median"])}
        marker = {"symbol": "diamond", "size": 10, "color": COLOURS[4], "line": {"color": "white", "width": 1}}
        named = {"text": labels(holidays["holiday"]), "hovertemplate": "%{text}<extra></extra>"}
        traces.append({"name": "holiday", "mode": "markers", "marker": marker, **points, **named})
    return figure(
        [{"type": "scatter", "mode": "lines"} | trace for trace in traces],
        290,
        hovermode="x unified",
        xaxis=axis(type="date", **DATE_FORMATS.get(run.time.frequency, DATE_FORMATS["daily"])),
        yaxis=axis(hoverformat=",.4~r", range=_span(traces)),
    )


def _forecast(ahead: pd.DataFrame, dates: list[str]) -> list[Trace]:
    traces = []
    for width, opacity in ((90, 0.16), (50, 0.3)):
        outline = values([*ahead[f"lower_{width}"], *ahead[f"upper_{width}"][::-1]])
        traces.append(
            {
                "name": f"{width}% interval",
                "x": dates + dates[::-1],
                "y": outline,
                **shade(COLOURS[0], opacity, len(dates)),
            }
        )
    look = {"mode": line_mode(len(dates)), "line": {"color": COLOURS[0], "width": 2.5}}
    return [*traces, {"name": "forecast", "x": dates, "y": values(ahead["median"]), **look}]


def _late(expected: pd.DataFrame, run: StoredRun) -> list[Trace]:
    if expected.empty:
        return []
    dates, name = run.time.labels(expected.index), "expected with late reports"
    outline = {"x": dates + dates[::-1], "y": values([*expected["lower"], *expected["upper"][::-1]])}
    band = {"name": name, **outline, **shade(COLOURS[2], 0.2, len(dates)), "showlegend": False}
    look = {"mode": "lines+markers", "line": {"color": COLOURS[2], "width": 2, "dash": "dot"}, "marker": {"size": 4}}
    return [band, {"name": name, "x": dates, "y": values(expected["expected"]), **look}]


def _reports(run: StoredRun, target: str, location: str, dates: Dates) -> list[Trace]:
    """Last year's and this year's. Those that have been revised since the origin are also drawn as they were."""
    reported = run.archive.final.on(target, [location], dates)[0]
    known = run.known_last.on(target, [location], dates)[0]
    last_year = run.archive.final.on(target, [location], run.time.year_before(dates))[0]
    traces = []

    def add(name: str, numbers: Floats, mode: str, **line: str) -> None:
        look = {"mode": mode, "line": {"width": 1.3, **line}, "marker": {"size": 4}}
        traces.append({"name": name, "x": list(map(str, dates)), "y": values(numbers), **look})

    if not np.isnan(last_year).all() and not run.time.per_day:  # Hours are too noisy for a second line.
        # A faulty report from a year ago would only draw a line across the chart.
        faulty = ~_usual(last_year) & (last_year < np.nanmedian(last_year) / 4)
        add("last year", np.where(faulty, np.nan, last_year), "lines", color=GREY, dash="dot")
    if (~np.isnan(known) & (known != reported)).any():
        add("as known then", known, "lines+markers", color=COLOURS[3])
    if not np.isnan(reported).all():
        add("reported", reported, "lines" if len(dates) > MOST_MARKERS else "lines+markers", color="#111827")
    return traces


def _usual(reports: Floats) -> NDArray[np.bool_]:
    """False for the few that lie far from all the others."""
    low, high = np.nanquantile(reports, [0.1, 0.9])
    return (2 * low - high <= reports) & (reports <= 2 * high - low)


def _span(traces: list[Trace]) -> list[float] | None:
    """All of the forecast and the capacity. A few stray reports may fall outside, so that they do not flatten it."""
    ends: list[float] = []
    for trace in traces:
        numbers = np.array([y for y in trace["y"] if y is not None])
        if len(numbers):
            ends += list(numbers[_usual(numbers)] if trace["name"] in REPORTS else numbers)
    margin = 0.06 * np.ptp(ends)
    return [float(max(min(ends) - margin, -margin / 3)), float(max(ends) + margin)] if margin else None
