"""What has changed since the last issue, and why, in plain words."""

from __future__ import annotations

from datetime import datetime

import numpy as np

from wardcast.contracts.phrases import counted, listed
from wardcast.contracts.time_axis import TimeAxis
from wardcast.outlook.late_reports import expected_counts
from wardcast.outlook.news import Comparison, SinceLastIssue
from wardcast.report.prose.words import beds, day, signed, subject


def news(since: SinceLastIssue, model: str, target: str, location: str) -> list[str]:
    time, found, last = since.run.time, since.news(model, target, location), since.last.manifest
    issue = (
        f"The last forecast, issued on {issue_day(last.issued)} with data up to {day(time, last.origins[-1], False)},"
    )
    if found.forecast is None:
        sentences = [f"{issue} covered none of these dates for {subject(target, location)}."]
    else:
        before, now = _means(found.forecast)
        sentences = [
            f"{issue} expected {subject(target, location)} to average {before} {_span(time, found.forecast)}. "
            f"This one expects {'the same' if now == before else now}."
        ]
    if found.new_counts:
        expected, reported = _means(found.new_counts)
        span = _span(time, found.new_counts)
        late = " with the late reports to come" if len(expected_counts(since.run, model, target, location)) else ""
        sentences.append(f"New counts: those {span} averaged {reported}{late}, where it expected {expected}.")
    if found.corrections:
        count = counted(len(found.corrections.dates), "earlier count")
        change = signed(float(np.mean(found.corrections.now - found.corrections.before)))
        sentences.append(f"Corrected counts: {count} {_span(time, found.corrections)} changed, by {change} on average.")
    for name, plan in found.plans.items():
        before, now = _means(plan)
        sentences.append(f"A changed plan: {name} now averages {now} {_span(time, plan)}, where it was {before}.")
    if since.settings():
        sentences.append(f"Also changed: {listed(since.settings())}.")
    return sentences


def issue_day(time: str | None) -> str:
    when = datetime.fromisoformat(time or "")
    return f"{when.day} {when:%b %Y}"


def _means(compared: Comparison) -> tuple[str, str]:
    return beds(compared.before.mean()), beds(compared.now.mean())


def _span(time: TimeAxis, compared: Comparison) -> str:
    first, last = (day(time, date, False) for date in compared.dates[[0, -1]])
    return f"for {first}" if len(compared.dates) == 1 else f"from {first} to {last}"
