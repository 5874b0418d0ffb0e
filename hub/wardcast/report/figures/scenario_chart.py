"""The charts of one series on the page of a what-if."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from wardcast.contracts.phrases import with_written_dates
from wardcast.report.figures.forecast_chart import chart
from wardcast.report.figures.style import COLOURS, DASHES, Figure, axis, figure, label, line_mode, rule, shade, values
from wardcast.storage.reader import StoredRun

SCENARIO_COLOURS = [COLOURS[place] for place in (2, 3, 4, 5, 6, 1)]
"""The status quo is blue, and the capacity vermilion."""


def _line(rows: pd.DataFrame, column: str, name: str, number: int) -> dict[str, Any]:
    look = {"color": SCENARIO_COLOURS[number % 6], "width": 2.5, "dash": DASHES[number % len(DASHES)]}
    points = {"x": with_written_dates(rows[["date"]])["date"].tolist(), "y": values(rows[column])}
    return {"type": "scatter", "mode": line_mode(len(rows)), "name": label(name), "line": look, **points}


def levels(run: StoredRun, status_quo: pd.DataFrame, scenarios: Mapping[str, pd.DataFrame]) -> Figure:
    """From rows of `outlook`: the forecast's own chart, with each scenario's median."""
    lines = [_line(rows, "median", name, number) for number, (name, rows) in enumerate(scenarios.items())]
    return chart(run, status_quo, lines)


def differences(scenarios: Mapping[str, pd.DataFrame]) -> Figure:
    """From rows of the effects by date."""
    traces = []
    for number, (name, rows) in enumerate(scenarios.items()):
        line = _line(rows, "difference", name, number)
        outline = {"x": line["x"] + line["x"][::-1], "y": values([*rows["lower"], *rows["upper"][::-1]])}
        look = shade(line["line"]["color"], 0.18, len(rows))
        traces += [{"type": "scatter", "mode": "lines", "showlegend": False, **outline, **look}, line]
    sides = {
        "xaxis": axis(type="date", tickformat="%-d %b"),
        "yaxis": axis(rangemode="tozero", nticks=7, hoverformat="+,.3~r"),
    }
    return figure(traces, 240, shapes=[rule("y", 0)], showlegend=len(scenarios) > 1, hovermode="x unified", **sides)
