"""A run's tables as they are saved: with their date of issue, and in a workbook."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from wardcast.outlook.beds import BANDS, outlook, peaks, with_issue
from wardcast.outlook.effects import effects
from wardcast.outlook.spans import shown_by, spans
from wardcast.ranking.leaderboard import leaderboard
from wardcast.ranking.tally import tally
from wardcast.report.prose.weeks import with_holidays
from wardcast.report.prose.words import in_whole_numbers
from wardcast.storage.reader import StoredRun


def workbook(runs: Sequence[StoredRun], path: Path, model: str | None, sentences: Sequence[str], timed: bool) -> Path:
    """Of one run, or of every issue. Their rows then tell the time of issue, if `timed`."""
    from wardcast.report.workbook import write_workbook

    parts: dict[str, list[pd.DataFrame]] = {}
    for run in runs:
        for name, table in _sheets(run).items():
            rows = table[table["model"] == model] if model and "model" in table else table
            parts.setdefault(name, []).append(rows if "origin" in rows or "n" in rows else with_issue(rows, run, timed))
    sheets = {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}
    splits = [name for run in runs for name in run.hierarchy.splits]
    return write_workbook(path, {name: table for name, table in sheets.items() if len(table)}, splits, sentences)


def _sheets(run: StoredRun) -> dict[str, pd.DataFrame]:
    if run.manifest.kind in ("backtest", "score"):
        board = leaderboard(run, tally(run, [["level"] * (len(run.levels) > 1)], "natural")[0], run.manifest.baseline)
        return {"Leaderboard": board, "Forecasts": run.keyed(_every_origin(run))}
    days = with_holidays(in_whole_numbers(outlook(run), run), run).replace({"holiday": {"": None}})
    sheets = {"By date": days, "Peaks": in_whole_numbers(peaks(run, run.manifest.risk), run)}
    plan = spans(run, None, run.manifest.risk)
    sheets["By month" if (shown_by(run) == "month" or run.time.days > 7) else "By week"] = plan
    if run.manifest.kind == "what-if":
        sheets["Differences"] = effects(run).by_date
        sheets = {name: table.assign(scenario_name=table["model"].map(run.cases)) for name, table in sheets.items()}
    return {name: run.keyed(table) for name, table in sheets.items()}


def _every_origin(run: StoredRun) -> pd.DataFrame:
    frames, manifest = [], run.manifest
    cells = pd.MultiIndex.from_product([run.locations, run.horizons], names=["location", "horizon"]).to_frame(False)
    for model, target, origin in pd.MultiIndex.from_product([manifest.models, manifest.targets, manifest.origins]):
        made = run.prediction(model, target, origin, levels=np.array(list(BANDS.values())))
        if made is not None:
            dates = np.tile(run.target_dates(origin), len(run.locations)).astype("datetime64[ns]")
            labels = {"model": model, "target": target, "origin": pd.Timestamp(origin), **cells, "date": dates}
            bands = dict(zip(BANDS, made.quantiles.reshape(len(cells), -1).T, strict=True))
            frames.append(pd.DataFrame(labels | bands | {"observed": run.truth(target, origin).ravel()}))
    return pd.concat(frames, ignore_index=True).dropna(subset="median") if frames else pd.DataFrame()
