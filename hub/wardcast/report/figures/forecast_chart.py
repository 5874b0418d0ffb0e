"""The chart of one series on the page of a forecast."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wardcast.contracts.arrays import Dates, Floats
from wardcast.outlook.capacity import capacity_on
from wardcast.outlook.late_reports import expected_counts
from wardcast.report.figures.style import COLOURS, GREY, Figure, axis, faded, figure, labels, line_mode, shade, values
from wardcast.report.prose.words import percent
from wardcast.storage.reader import StoredRun

Trace = dict[str, Any]
REPORTS = ("last year", "as known then", "reported")
MOST_MARKERS = 150
DATE_FORMATS = {
    "subdaily": {"tickformat": "%a %-d %b", "hoverformat": "%a %-d %b %H:%M"},
    "daily": {"tickformat": "%-d %b", "hoverformat": "%a %-d %b"},
    "monthly": {"tickformat": "%b %Y", "hoverformat": "%b %Y"},
}


def chart(run: StoredRun, ahead: pd.DataFrame, scenarios: Sequence[Trace] = ()) -> Figure:
    """Of its rows of `outlook`. The forecast fills half the width, and the axis spans only what is drawn."""
    dates = run.time.cast(ahead["date"])
    shown = run.time.between(run.time.shift(dates[0], -max(len(dates), run.time.per_day * 3, 8)), dates[-1])
    traces = [
        *_forecast(ahead, run.time.labels(dates), "status quo" if scenarios else "forecast"),
        *scenarios,
        *_late(expected_counts(run, *ahead[["model", "target", "location"]].iloc[0]).loc[shown[0] :], run),
        *_reports(run, ahead["target"].iloc[0], ahead["location"].iloc[0], shown),
    ]
    target, location = ahead[["target", "location"]].iloc[0]
    capacity = capacity_on(run, target, location, shown) * run.manifest.occupancy
    low, high = _span(traces) or (capacity.min(), capacity.min())
    if capacity.min() <= 2 * high - low:  # One that lies far above all else would flatten the rest.
        corners = np.unique([0, *np.flatnonzero(np.diff(capacity)) + 1, len(shown) - 1])
        name = "capacity" if run.manifest.occupancy == 1 else f"{percent(run.manifest.occupancy)} of capacity"
        dashed = {"color": COLOURS[1], "dash": "dash", "width": 2, "shape": "hv"}
        traces.append(
            {"name": name, "x": run.time.labels(shown[corners]), "y": values(capacity[corners]), "line": dashed}
        )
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
        **_set_apart(run, location, shown),
        xaxis=axis(type="date", **DATE_FORMATS.get(run.time.frequency, DATE_FORMATS["daily"])),
        yaxis=axis(hoverformat=",.4~r", range=_span(traces)),
    )


def _forecast(ahead: pd.DataFrame, dates: list[str], name: str) -> list[Trace]:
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
    return [*traces, {"name": name, "x": dates, "y": values(ahead["median"]), **look}]


def _set_apart(run: StoredRun, location: str, shown: Dates) -> dict[str, list[dict[str, Any]]]:
    """A grey band over ignored dates, and a line at each change of level."""
    told, first, last = run.manifest.foreknown, str(shown[0]), str(shown[-1])
    marks = [(start, end, "ignored") for start, end, place in told.ignored if place in ("", location)]
    marks += [(day, day, "change of level") for day, place in told.level_changes if place in ("", location)]
    shapes, labels = [], []
    for start, end, words in (
        (max(start, first), min(end, last), words) for start, end, words in marks if end >= first
    ):
        span = {"x0": start, "x1": end, "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
        shapes.append({"type": "rect", **span, "fillcolor": faded(GREY, 0.12), "line": {"color": GREY, "width": 0.6}})
        corner = {"x": start, "y": 0, "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
        labels.append({"text": words, **corner, "showarrow": False, "font": {"color": GREY}})
    return {"shapes": shapes, "annotations": labels} if shapes else {}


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
