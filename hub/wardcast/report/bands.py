"""A line with its band over dates: a model's fit to the history, or the effect of a scenario."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from wardcast.report.style import COLOURS, Figure, axis, faded, figure, label, rule, values

MOST_ROWS = 150_000
"""For the page, of each kind of figure."""


def _band(rows: pd.DataFrame, middle: str, name: str) -> list[dict[str, Any]]:
    dates = rows["date"].dt.strftime("%Y-%m-%d").tolist()
    outline = {"x": dates + dates[::-1], "y": values([*rows["lower"], *rows["upper"][::-1]])}
    shade = {"fill": "toself", "fillcolor": faded(COLOURS[0], 0.22), "line": {"width": 0}, "hoverinfo": "skip"}
    line = {"x": dates, "y": values(rows[middle]), "name": label(name), "line": {"color": COLOURS[0], "width": 2.5}}
    return [{"type": "scatter", "mode": "lines", **part} for part in ({"showlegend": False, **outline, **shade}, line)]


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


def by_pick(table: pd.DataFrame, picks: dict[str, Sequence[str]]) -> dict[str, Figure]:
    """The figures for the page, under the places of their choices in its pickers, such as "0,3,1"."""
    made, rows_left = {}, MOST_ROWS
    for chosen, rows in table.groupby(list(picks), sort=False):
        if all(name in names for name, names in zip(chosen, picks.values(), strict=True)) and rows_left >= len(rows):
            key = ",".join(str(names.index(name)) for name, names in zip(chosen, picks.values(), strict=True))
            made[key], rows_left = (effect if "difference" in rows else fit)(rows), rows_left - len(rows)
    return made
