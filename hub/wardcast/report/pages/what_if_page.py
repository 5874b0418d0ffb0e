"""The page of a what-if, for the person who decides on beds."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd

from wardcast.contracts.forecast import FIT
from wardcast.outlook.beds import outlook
from wardcast.outlook.effects import effects
from wardcast.outlook.spans import shown_by, spans
from wardcast.report.figures import bands, scenario_chart
from wardcast.report.pages.forecast_page import KEYS, MOST_PANELS, spreadsheet
from wardcast.report.pages.html import write_page
from wardcast.report.pages.remarks import remarks
from wardcast.report.prose import omissions, scenarios, tables
from wardcast.report.prose.urgency import SERIES, as_cases, side_by_side
from wardcast.report.prose.weeks import with_holidays
from wardcast.report.prose.words import capitalised, forecast_span, in_whole_numbers, noun, place, series_name
from wardcast.storage.reader import StoredRun

CHANGES = ["difference", "lower", "upper"]


def write_what_if_page(run: StoredRun, peaks: pd.DataFrame, path: Path) -> Path:
    manifest, cases = run.manifest, run.cases
    peaks = in_whole_numbers(peaks, run)
    highest = side_by_side(run, peaks)
    ahead = with_holidays(in_whole_numbers(outlook(run), run), run)
    ahead = ahead[ahead["horizon"].isin(run.horizons[run.ahead])]
    by_date = effects(run).by_date
    every_location = list(highest["location"].unique())
    locations = every_location[: max(MOST_PANELS // len(manifest.models) // len(manifest.targets), 1)]
    told = scenarios.by_series(run, peaks)
    by_series, changed = dict(iter(ahead.groupby(KEYS))), dict(iter(by_date.groupby(KEYS)))
    has_plan = shown_by(run) or manifest.capacity
    plan = spans(run, None, manifest.risk).sort_values("start", kind="stable") if has_plan else None
    fitted = dict(iter(run.tables[FIT].groupby(KEYS))) if FIT in run.tables else {}

    panels: list[dict[str, Any]] = []
    figures = {}
    for number, (series, rows) in enumerate(highest[highest["location"].isin(locations)].groupby(SERIES, sort=False)):
        status_quo, *others = ((model, *series) for model in manifest.models)
        others = [key for key in others if key in changed]
        if not others:
            continue
        medians = {cases[key[0]]: by_series[key] for key in others}
        figures[f"chart-{number}"] = scenario_chart.levels(run, by_series[status_quo], medians)
        figures[f"change-{number}"] = scenario_chart.differences({cases[key[0]]: changed[key] for key in others})
        if status_quo in fitted:
            figures[f"fit-{number}"] = bands.fit(fitted[status_quo])
        own = None if plan is None else plan[(plan["target"] == series[0]) & (plan["location"] == series[1])]
        panels.append(
            {
                "number": number,
                "location": locations.index(series[1]),
                "title": capitalised(noun(series[0]) + place(series[1])),
                "sentences": told.get(series, []),
                "peaks": tables.short_peaks(rows.drop(columns="model"), manifest.risk, run.time),
                "plan": None if own is None or own.empty else tables.short_spans(as_cases(own, run), run),
                "has_fit": status_quo in fitted,
            }
        )
    saved = ahead.merge(by_date[[*KEYS, "date", *CHANGES]], how="left").assign(
        model=lambda rows: rows["model"].map(cases)
    )
    ranking = highest.drop(columns="model").assign(target=highest["target"].map(series_name))
    return write_page(
        "what_if.html",
        path,
        {
            "figures": figures,
            "csv": spreadsheet(saved, run),
            "file": f"what-if-{manifest.origins[-1].replace(':', '')}.csv",
        },
        **remarks(run, with_notes=True),
        span=forecast_span(run),
        headlines=scenarios.headlines(run, peaks),
        descriptions=scenarios.descriptions(run),
        doubts=scenarios.poor_fits(run),
        basis=scenarios.basis(run),
        without_forecast=omissions.without_forecast(run, peaks),
        without_capacity=omissions.without_capacity(run, peaks),
        ranking=tables.short_peaks(ranking, manifest.risk, run.time) if len(every_location) > 1 else None,
        locations=locations,
        left_out=len(every_location) - len(locations),
        panels=panels,
    )
