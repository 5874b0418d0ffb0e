"""What a scenario changes, in plain words. Rows are those of `by_change`."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from wardcast.contracts.phrases import listed
from wardcast.contracts.snapshot import BEDS
from wardcast.contracts.time_axis import TimeAxis
from wardcast.report.prose.urgency import AT_RISK
from wardcast.report.prose.words import beds, chance, day, signed, subject

MOST_NAMED = 10
PASSED = 0.7


def described(time: TimeAxis, row: Any, total: pd.Series, by_date: pd.DataFrame) -> str:
    """`total` and `by_date` are the series' effects."""
    last = largest(by_date)
    unit = " bed-days" if row.target in BEDS else " in all"
    same_peak = beds(row.peak_if) == beds(row.peak)
    peak = f"stays about {beds(row.peak)}" if same_peak else f"is about {beds(row.peak_if)} instead of {beds(row.peak)}"
    sentences = [
        f"For {subject(row.target, row.location)}, the scenario changes the total by {_difference(total, unit)}, "
        f"and the value on {day(time, last['date'], False)} by {_difference(last)}.",
        f"The peak {peak}.",
    ]
    if not by_date["difference"].any():
        sentences = [f"For {subject(row.target, row.location)}, the scenario changes nothing.", f"The peak {peak}."]
    if not np.isnan(row.chance + row.chance_if):
        sentences.append(f"The chance of exceeding capacity {_instead(chance(row.chance_if), chance(row.chance))}.")
        if abs(row.days_over_if - row.days_over) >= 0.5:
            sentences.append(
                f"Expect about {row.days_over_if:.0f} {time.units} above it instead of {row.days_over:.0f}."
            )
    elif not np.isnan(row.capacity):
        sentences.append(
            f"The upper limit of the 90% interval {_passing(time, row.upper_passes_if, row.upper_passes)}."
        )
        sentences.append(f"The median {_passing(time, row.median_passes_if, row.median_passes)}.")
    return " ".join(sentences)


def largest(by_date: pd.DataFrame) -> pd.Series:
    """The effect on the last date. If it has passed by then, on the date of the largest."""
    sizes = by_date["difference"].abs().to_numpy()
    return by_date.iloc[-1 if sizes[-7:].max() >= PASSED * sizes.max() else sizes.argmax()]


def elsewhere(rows: pd.DataFrame) -> list[str]:
    """Of the series that have no sentence of their own: where the risk changes, and where it stays high."""
    shifted = rows["shift"] > 0
    at_risk = (rows["standing"] == AT_RISK) | (rows["standing_if"] == AT_RISK)
    sentences = []
    for opening, chosen in (("also changes", rows[shifted]), ("stays high", rows[at_risk & ~shifted])):
        if len(chosen):
            named = listed(map(_with_risk, chosen.itertuples()), MOST_NAMED)
            sentences.append(f"The risk of exceeding capacity {opening} for {named}.")
    return sentences


def _with_risk(row: Any) -> str:
    series = subject(row.target, row.location)
    if np.isnan(row.chance + row.chance_if):
        return series
    before, after = chance(row.chance), chance(row.chance_if)
    return f"{series} ({before})" if before == after else f"{series} (from {before} to {after})"


def _instead(after: str, before: str) -> str:
    return f"stays {after}" if after == before else f"is {after} instead of {before}"


def _passing(time: TimeAxis, after: pd.Timestamp, before: pd.Timestamp) -> str:
    if pd.isna(after):
        return "stays within capacity" if pd.isna(before) else "no longer passes capacity"
    passes = f"passes capacity on {day(time, after, False)}"
    if pd.isna(before):
        return f"{passes}, which it otherwise would not"
    return f"still {passes}" if after == before else f"{passes} instead of {day(time, before, False)}"


def _difference(effect: pd.Series, unit: str = "") -> str:
    details = []
    if effect["status_quo"]:
        share = effect["difference"] / effect["status_quo"]
        details.append(f"{share:+.0%}" if round(share, 2) else "under 1%")
    if not np.isnan(effect["lower"]):
        details.append(f"90% interval {signed(effect['lower'])} to {signed(effect['upper'])}")
    amount = signed(effect["difference"]) + unit
    return f"{amount} ({'; '.join(details)})" if details else amount
