"""A forecast or a scenario in plain words, for the person who decides on beds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from wardcast.compare.effects import effects
from wardcast.compare.outlook import outlook
from wardcast.compare.recent import Recent
from wardcast.contracts.snapshot import BEDS
from wardcast.report.words import (
    PLACES,
    beds,
    chance,
    day,
    in_whole_numbers,
    is_count,
    noun,
    number,
    place,
    signed,
    weekday,
)
from wardcast.storage.reader import StoredRun

MOST_PLACES, MOST_ALERTS = 2, 10
FEW_ORIGINS = 12
ANY_DATE = "A peak can be above every date's expected value, because one of many dates is likely to turn out high."


def _subject(row: Any, model: bool) -> str:
    return noun(row.target) + place(row.location) + f" (by {row.model})" * model


def by_urgency(table: pd.DataFrame) -> pd.DataFrame:
    """Rows of `peaks`. Without a chance, the place that passes its capacity soonest comes first.

    Without a capacity it is the one with the largest rise, measured against the noise of a count of its size.
    A share of the typical size is added to that, so that two patients in an empty ward do not come first.
    """
    unknown = table["chance"].isna()
    keyed = table.assign(first=table["median_passes"].where(unknown), second=table["upper_passes"].where(unknown))
    typical = table.groupby("target")["latest"].transform("mean")
    keyed["rise"] = (table["peak"] - table["latest"]) / np.sqrt(table["latest"] + typical / 2)
    keys = {"chance": False, "first": True, "second": True, "rise": False, "peak": False}
    return table.loc[keyed.sort_values(list(keys), ascending=list(keys.values()), kind="stable").index]


def _foremost(table: pd.DataFrame) -> list[Any]:
    """For each target, the places most at risk, or failing that those that rise most."""
    ordered = by_urgency(table)
    return list(ordered.groupby("target").head(MOST_PLACES).itertuples())


def expectation(run: StoredRun, row: Any, model: bool = False) -> list[str]:
    """The sentences on one row of `peaks`. The first can stand alone."""
    end, subject = day(run.target_dates(run.manifest.origins[-1])[-1]), _subject(row, model)
    peak = f"should peak at about {beds(row.peak)}, around {day(row.peak_date, False)}."
    if np.isnan(row.capacity):
        told = [f"Up to {end}, {subject} {peak}"]
    elif np.isnan(row.chance):
        told = [f"For {subject} up to {end}, {_passing(row)}.", f"They {peak}"]
    else:
        risk = f"The chance that {subject} exceed {number(row.capacity)} by {end} is {chance(row.chance)}."
        when = [f"If they do, expect the first time around {weekday(row.first_day)}."] if row.chance >= 0.01 else []
        told = [risk, *when, f"They {peak}"]
    if not np.isnan(row.peak_lower):
        told.append(
            f"Nine times in ten, such a peak would lie between {beds(row.peak_lower)} and {beds(row.peak_upper)}."
        )
    told.append(
        "They have never been reported." if np.isnan(row.latest) else f"The latest report was {beds(row.latest)}."
    )
    if row.target in BEDS and not np.isnan(row.beds_needed):
        needed = f"{beds(row.beds_needed)} {PLACES[row.target]}".removesuffix("s" * (row.beds_needed == 1))
        told.append(f"To keep the risk of running out to {run.manifest.risk:.0%}, plan for {needed}.")
    return told


def expectations(run: StoredRun, table: pd.DataFrame) -> list[str]:
    several = len(run.manifest.models) > 1
    told = [" ".join(expectation(run, row, several)) for row in _foremost(table)] + _alerts(run, table)
    return told + [ANY_DATE] * (len(run.horizons) > 1 and bool(table["peak_lower"].notna().any()))


def _passing(row: Any) -> str:
    limit = f"the capacity of {number(row.capacity)}"
    if pd.isna(row.upper_passes):
        return f"the 90% interval stays within {limit}"
    median = (
        "but the median never does"
        if pd.isna(row.median_passes)
        else f"and the median on {day(row.median_passes, False)}"
    )
    return f"the upper limit of the 90% interval passes {limit} on {day(row.upper_passes, False)}, {median}"


def _alerts(run: StoredRun, table: pd.DataFrame) -> list[str]:
    """For models without paths, the places at risk that have no sentence of their own."""
    rest = by_urgency(table).drop(index=[row.Index for row in _foremost(table)])
    rest = rest[rest["chance"].isna() & rest["upper_passes"].notna()]
    named = [
        f"{_subject(row, len(run.manifest.models) > 1)} ({day(row.upper_passes, False)})" for row in rest.itertuples()
    ]
    more = f", and {len(named) - MOST_ALERTS} more" * (len(named) > MOST_ALERTS)
    return [f"The upper limit also passes capacity for {', '.join(named[:MOST_ALERTS])}{more}."] * bool(named)


def outcome(row: Any, then: pd.Series, model: bool = False) -> str:
    """From a row of `peaks`, and the last row of `outlook` that has a report."""
    return (
        f"What then happened: {_subject(row, model)} were {beds(then['observed'])} on {day(then['date'], False)}, "
        f"against a forecast of {beds(then['median'])} (90% interval {beds(then['lower_90'])} to "
        f"{beds(then['upper_90'])}). Of the outcomes that it thought possible, {chance(then['below'])} lay below that "
        f"report. The highest report was {beds(row.observed_peak)}."
    )


def outcomes(run: StoredRun, table: pd.DataFrame) -> list[str]:
    if table["observed_peak"].isna().all():
        return []
    last = in_whole_numbers(outlook(run), run).dropna(subset="observed").groupby(["model", "target", "location"]).last()
    rows = [row for row in _foremost(table) if not np.isnan(row.observed_peak)]
    return [outcome(row, last.loc[row.model, row.target, row.location], len(run.manifest.models) > 1) for row in rows]


def record(run: StoredRun, recent: Recent, locations: Sequence[str], model: bool = False) -> str:
    """Only what so few forecasts can carry: a rounded error, and a count."""
    found = recent.at(locations)
    if found is None:
        return f"The data are too short to show how well {noun(recent.target)} have been forecast before."

    def amount(error: float) -> str:
        whole = is_count(run, recent.target)
        return "less than 1" if whole and error < 0.5 else f"about {beds(round(error) if whole else error)}"

    made = f"{found.origins} earlier forecasts" if found.origins > 1 else "earlier forecast"
    made += f" of {noun(recent.target)}" + f" by {recent.model}" * model + (" were" if found.origins > 1 else " was")
    when = "on a typical day" if run.archive.final.period == 1 else "in a typical week"
    told = f"The {made} off by {amount(found.error)} {when}."
    if not np.isnan(found.plain_error):
        told += f" Repeating the last report would have been off by {amount(found.plain_error)}."
    if found.inside is not None:
        told += (
            f" Of {found.reports:,} reports, {found.inside:,} lay in the 90% interval, which should hold nine in ten."
        )
    return told


def records(run: StoredRun) -> list[str]:
    if len(run.scored_origins) < 2:
        return []
    models, targets = run.manifest.models, run.manifest.targets
    held = [Recent(run, m, t) for t in targets for m in models if run.find(m, t, run.manifest.origins[-1])]
    told = [record(run, recent, run.locations, len(models) > 1) for recent in held]
    return [*told, *caution(run)]


def caution(run: StoredRun) -> list[str]:
    few = len(run.scored_origins) <= FEW_ORIGINS
    return ["These few forecasts give only a rough check. For a better one, run a backtest on these data."] * few


def scenario(run: StoredRun, table: pd.DataFrame) -> list[str]:
    base, changed = run.manifest.models
    both = table[table["model"] == base].merge(
        table[table["model"] == changed], on=["target", "location"], suffixes=("", "_if")
    )
    if both.empty:
        return ["The scenario has no forecast to set beside the status quo."]
    told = [f"Scenario: {run.manifest.definitions[changed].description}."]
    if run.manifest.fitted_until:
        first = day(run.target_dates(run.manifest.origins[-1])[0])
        told[0] += f" It starts on {first}, and uses the data up to {day(run.manifest.fitted_until)}."
    totals, by_date = (held.groupby(["target", "location"]).last() for held in effects(run))
    for row in _foremost(both):
        total, last = (held.loc[row.target, row.location] for held in (totals, by_date))
        unit, end = "bed-days" if row.target in BEDS else "in all", day(last["date"], False)
        text = f"For {_subject(row, False)}, the scenario changes the total by {_change(total, f' {unit}')}"
        text += f", and the value on {end} by {_change(last)}. "
        text += f"The peak is about {beds(row.peak_if)} instead of {beds(row.peak)}"
        if not np.isnan(row.chance):
            text += f", and the chance of exceeding capacity {chance(row.chance_if)} instead of {chance(row.chance)}"
        told.append(f"{text}.")
    return told


def _change(row: pd.Series, unit: str = "") -> str:
    details = [f"{row['difference'] / row['status_quo']:+.0%}"] if row["status_quo"] else []
    details += [] if np.isnan(row["lower"]) else [f"90% interval {signed(row['lower'])} to {signed(row['upper'])}"]
    return f"{signed(row['difference'])}{unit}" + f" ({'; '.join(details)})" * bool(details)
