"""How far to trust a forecast, in plain words. Only what so few forecasts can carry: rounded errors, and a count."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wardcast.outlook.recent import Recent, Record
from wardcast.report.prose.words import beds, is_count, noun
from wardcast.storage.reader import StoredRun

FEW_ORIGINS = 12
RERUNS = "These are reruns from earlier dates on today's data, and not forecasts that were issued."
ROUGH = "That is only a rough check. For a better one, run a backtest on these data."


def record(run: StoredRun, recent: Recent, locations: Sequence[str], model: bool = False) -> str:
    found = recent.at(locations)
    if found is None:
        is_tried = len(run.scored_origins) > 1
        return f"The data are too short to show how well {noun(recent.target)} have been forecast before." * is_tried

    def amount(error: float) -> str:
        whole = is_count(run, recent.target)
        return "less than 1" if whole and error < 0.5 else f"about {beds(round(error) if whole else error)}"

    series = f"{noun(recent.target)} by {recent.model}" if model else noun(recent.target)
    kind = "issued forecast" if recent.is_issued else "rerun"
    forecasts = f"The {found.origins} {kind}s of {series} were" if found.origins > 1 else f"The {kind} of {series} was"
    sentences = [f"{forecasts} off by {amount(found.error)} {run.time.on_a_typical}."]
    if len(found.by_lead) > 1:
        unit = "day" if run.time.per_day else "month" if run.time.days > 7 else "week"
        near, far = (f"{amount(found.by_lead[n])} in {unit} {n}" for n in (min(found.by_lead), max(found.by_lead)))
        sentences.append(f"Looking ahead, the error was {near} and {far}.")
    if not np.isnan(found.plain_error):
        sentences.append(f"Repeating the last report would have been off by {amount(found.plain_error)}.")
    if found.inside is not None:
        sentences.append(f"{_inside(found)} the 90% interval, which should hold nine in ten.")
    return " ".join(sentences)


def _inside(found: Record) -> str:
    if found.reports == 1:
        return f"The only report lay {'in' if found.inside else 'outside'}"
    return f"Of {found.reports:,} reports, {found.inside:,} lay in"


def records(run: StoredRun) -> list[str]:
    models, targets = run.manifest.models, run.manifest.targets
    held = [Recent(run, m, t) for t in targets for m in models if run.find(m, t, run.manifest.origins[-1])]
    top = run.locations if len(run.levels) == 1 else list(run.keys.index[run.keys["level"] == run.levels[0]])
    told = [text for recent in held if (text := record(run, recent, top, len(models) > 1))]
    if told and len(run.levels) > 1:
        told = [" ".join(["In total:" if run.levels[0] == "total" else f"For each {run.levels[0]}:", *told])]
    caution = cautions(held, top)
    return [*told, *([caution] if caution else [])]


def cautions(held: Sequence[Recent], locations: Sequence[str]) -> str:
    found = [(recent.is_issued, record.origins) for recent in held if (record := recent.at(locations))]
    sentences = [RERUNS] if found and not any(is_issued for is_issued, _ in found) else []
    return " ".join([*sentences, *([ROUGH] if any(origins < FEW_ORIGINS for _, origins in found) else [])])
