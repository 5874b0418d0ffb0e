"""The page of a forecast, for the person who decides on beds."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wardcast.contracts.forecast import FIT
from wardcast.outlook.beds import outlook, with_issue
from wardcast.outlook.news import SinceLastIssue
from wardcast.outlook.recent import Recent
from wardcast.outlook.spans import WEEKS_FROM, shown_by, spans
from wardcast.ranking import ensembles
from wardcast.report.figures import bands
from wardcast.report.figures.forecast_chart import chart
from wardcast.report.pages.html import write_page
from wardcast.report.pages.remarks import remarks
from wardcast.report.prose import omissions, planning, tables
from wardcast.report.prose.hours import week_grid
from wardcast.report.prose.news import issue_day, news
from wardcast.report.prose.reasons import Reasons
from wardcast.report.prose.record import cautions, record
from wardcast.report.prose.sentences import weak_estimates
from wardcast.report.prose.urgency import leading
from wardcast.report.prose.weeks import key_periods, with_holidays
from wardcast.report.prose.words import beds, capitalised, forecast_span, in_whole_numbers, noun, place, series_name
from wardcast.storage.reader import StoredRun
from wardcast.tables.inert import inert

MOST_PANELS = 200
KEYS = ["model", "target", "location"]
SAVED = {
    "model": "model",
    "target": "target",
    "location": "location",
    "date": "date",
    "median": "expected",
    "lower_50": "50% interval from",
    "upper_50": "50% interval to",
    "lower_90": "90% interval from",
    "upper_90": "90% interval to",
    "capacity": "capacity",
    "chance": "chance over capacity on that date (%)",
    "chance_so_far": "chance over capacity by then (%)",
    "holiday": "holiday",
    "observed": "happened",
    "difference": "difference",
    "lower": "difference: 90% interval from",
    "upper": "difference: 90% interval to",
}
"""The columns of `outlook` that the page's button saves, with their headers."""


def spreadsheet(ahead: pd.DataFrame, run: StoredRun) -> str:
    rows = run.keyed(ahead.reindex(columns=list(SAVED))).assign(target=ahead["target"].map(series_name))
    for name in (*KEYS, *run.hierarchy.splits, "holiday"):
        rows[name] = rows[name].map(inert)
    for name in ("chance", "chance_so_far"):
        rows[name] = (100 * rows[name]).round(2)
    rows["holiday"] = rows["holiday"].where(rows["holiday"] != "")
    rows = with_issue(rows.dropna(axis=1, how="all"), run)
    rows = rows.rename(columns=SAVED | {"origin": "data up to", "issued_on": "issued on"}).rename(columns=inert)
    return rows.to_csv(
        index=False, date_format="%Y-%m-%d %H:%M" if run.time.per_day else "%Y-%m-%d", float_format="%.10g"
    )


def _panel(
    run: StoredRun, peak: Any, ahead: pd.DataFrame, estimates: pd.DataFrame, shares: pd.DataFrame, recent: Recent
) -> dict[str, Any]:
    """The words and tables on one row of `peaks`, from its rows of `outlook` and its location's estimates."""
    title = capitalised(noun(peak.target) + place(peak.location))
    reported = ahead.dropna(subset="observed")
    is_stay = estimates["parameter"].astype(str).str.contains("stay")
    stays = estimates[is_stay & (estimates["model"] == peak.model)]
    reasons = Reasons(run, ahead, estimates, shares)
    dates = key_periods(ahead, run.time)
    weights = reasons.weights.sort_values(ascending=False, kind="stable")
    return {
        "title": f"{title}, by {peak.model}" if len(run.manifest.models) > 1 else title,
        "sentences": planning.expectation(run, peak),
        "outcome": planning.outcome(run, peak, reported.iloc[-1]) if len(reported) else "",
        "days": tables.short_outlook(dates.assign(lower_50=np.nan, below=np.nan), run.time),
        "grid": _shaded(week_grid(ahead)) if run.time.per_day else None,
        "reasons": reasons.all(),
        "record": f"{record(run, recent, [peak.location])} {cautions([recent], [peak.location])}".strip(),
        "weights": [f"{name} {share:.0%}" for name, share in weights.items()],
        "stays": tables.shown(stays[["parameter", "estimate", "lower", "upper"]]),
        "weak": weak_estimates(stays),
    }


def _shaded(grid: pd.DataFrame) -> dict[str, Any]:
    """Each cell's text, and how dark it is from 0 to 1."""
    values = grid.to_numpy(float)
    shades = np.nan_to_num((values - np.nanmin(values)) / (np.nanmax(values) - np.nanmin(values) or 1))
    texts = grid.map(beds, na_action="ignore").fillna("").to_numpy()
    cells = [list(zip(*row, strict=True)) for row in zip(texts, shades.round(2), strict=True)]
    return {"times": list(grid.columns), "days": list(zip(grid.index, cells, strict=True))}


def _headlines(run: StoredRun, ordered: pd.DataFrame) -> list[str]:
    """A sentence for each target, on its most urgent place."""
    rows = ordered.groupby("target").head(1).itertuples()
    firsts = [planning.expectation(run, row, len(run.manifest.models) > 1)[0] for row in rows]
    return [*firsts, *planning.any_full(run)]


def write_forecast_page(run: StoredRun, peaks: pd.DataFrame, path: Path) -> Path:
    manifest = run.manifest
    highest = leading(run, in_whole_numbers(peaks, run))
    ahead = with_holidays(in_whole_numbers(outlook(run), run), run)
    ahead = ahead[ahead["horizon"].isin(run.horizons[run.ahead])]
    per_place = len(manifest.models) * len(manifest.targets)
    all_locations = list(highest["location"].unique())
    locations = all_locations[: max(MOST_PANELS // per_place, 1)]
    used = {part for model in manifest.models for part in ensembles.parts(run, model)} & manifest.definitions.keys()
    estimates, fits = run.estimates(used, last=True), run.tables.get(FIT)
    by_place, by_series = dict(iter(estimates.groupby("location"))), ahead.groupby(KEYS)
    fitted = {} if fits is None else dict(iter(fits.groupby(KEYS)))
    pairs = highest[["model", "target"]].drop_duplicates().to_numpy()
    recent = {(model, target): Recent(run, model, target) for model, target in pairs}
    weights = {(model, target): run.weights([model], target, last=True) for model, target in pairs}

    plans = dict(iter(spans(run, None, manifest.risk).groupby(KEYS))) if manifest.capacity or shown_by(run) else {}
    plans = {
        key: rows for key, rows in plans.items() if shown_by(run) or (len(rows) > 1 and rows["beds_to_open"].any())
    }
    panels, figures, since = [], {}, SinceLastIssue.of(run)
    for number, row in enumerate(highest[highest["location"].isin(locations)].sort_index().itertuples()):
        series = row.model, row.target, row.location
        rows = by_series.get_group(series)
        figures[f"chart-{number}"] = chart(run, rows)
        if series in fitted:
            figures[f"fit-{number}"] = bands.fit(fitted[series])
        shares = weights[row.model, row.target]
        shares = shares[shares["location"] == row.location]
        panel = _panel(run, row, rows, by_place.get(row.location, estimates[:0]), shares, recent[row.model, row.target])
        panel["plan"] = tables.short_spans(plans[series], run) if series in plans else None
        panel["news"] = news(since, *series) if since else []
        panels.append(
            panel | {"number": number, "location": locations.index(row.location), "has_fit": series in fitted}
        )

    ranking = None
    if len(all_locations) > 1:
        ranking = tables.short_peaks(highest.assign(target=highest["target"].map(series_name)), manifest.risk, run.time)
    return write_page(
        "forecast.html",
        path,
        {
            "figures": figures,
            "csv": spreadsheet(ahead, run),
            "file": f"forecast-{manifest.origins[-1].replace(':', '')}.csv",
        },
        **remarks(run, with_notes=True),
        span=forecast_span(run),
        headlines=_headlines(run, highest),
        without_forecast=omissions.without_forecast(run, highest),
        without_capacity=omissions.without_capacity(run, highest),
        locations=locations,
        left_out=len(all_locations) - len(locations),
        ranking=ranking,
        has_totals=len(run.levels) > 1,
        explaining=fits is not None and len(run.scored_origins) == 1,
        panels=panels,
        crowded=per_place + (len(locations) > 1) > 2,
        is_long=len(run.horizons) >= WEEKS_FROM and run.time.has_weekdays,
        issued=manifest.issued and issue_day(manifest.issued),
    )
