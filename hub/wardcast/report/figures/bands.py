"""A line with its band over dates: a model's fit to the history, or the effect of a scenario."""

from __future__ import annotations

from typing import Any

import pandas as pd

from wardcast.contracts.phrases import with_written_dates
from wardcast.report.figures.style import COLOURS, Figure, axis, figure, label, line_mode, rule, shade, values


def _band(rows: pd.DataFrame, middle: str, name: str) -> list[dict[str, Any]]:
    dates = with_written_dates(rows)["date"].tolist()
    outline = {"x": dates + dates[::-1], "y": values([*rows["lower"], *rows["upper"][::-1]])}
    line = {"x": dates, "y": values(rows[middle]), "name": label(name), "line": {"color": COLOURS[0], "width": 2.5}}
    return [
        {"type": "scatter", "mode": "lines", "showlegend": False, **outline, **shade(COLOURS[0], 0.22, len(dates))},
        {"type": "scatter", "mode": line_mode(len(dates)), **line},
    ]


def fit(rows: pd.DataFrame) -> Figure:
    """Of one model, target and location."""
    traces = _band(rows, "estimate", rows["model"].iloc[0])
    reports = {"x": traces[1]["x"], "y": values(rows["observed"]), "marker": {"size": 4, "color": "#111827"}}
    traces.append({"type": "scatter", "mode": "markers", "name": "observed", **reports})
    vertical = axis(label(rows["target"].iloc[0]), rangemode="nonnegative")
    return figure(traces, xaxis=axis(type="date"), yaxis=vertical, hovermode="x unified")


def effect(rows: pd.DataFrame) -> Figure:
    """Of one target and location."""
    sides = {
        "xaxis": axis(type="date"),
        "yaxis": axis(label(f"change in {rows['target'].iloc[0]}"), rangemode="tozero"),
    }
    traces = _band(rows, "difference", "difference")
    return figure(traces, 300, shapes=[rule("y", 0)], showlegend=False, hovermode="x unified", **sides)
