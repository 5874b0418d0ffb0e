"""A forecast or a scenario in plain words, for the person who decides on beds."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from wardcast.contracts.keys import ONE_LOCATION
from wardcast.contracts.phrases import counted, listed
from wardcast.contracts.snapshot import BEDS
from wardcast.outlook.beds import chance_of_any, chances_over, latest_report, outlook
from wardcast.outlook.capacity import capacity_on
from wardcast.outlook.late_reports import expected_counts
from wardcast.report.prose import omissions
from wardcast.report.prose.hours import busiest_shift
from wardcast.report.prose.urgency import AT_RISK, leading, standing
from wardcast.report.prose.words import (
    PLACES,
    beds,
    chance,
    day,
    in_whole_numbers,
    number,
    percent,
    subject,
    weekday,
)
from wardcast.storage.reader import StoredRun

MOST_PLACES, MOST_ALERTS = 2, 10
ANY_DATE = "A peak can be above every date's expected value, because one of many dates is likely to turn out high."


def _subject(row: Any, model: bool) -> str:
    return subject(row.target, row.location, row.model if model else "")


def foremost(ordered: pd.DataFrame) -> pd.DataFrame:
    """The rows that get sentences of their own: each target's first, and its first that have a capacity."""
    first = ordered.groupby("target").head(MOST_PLACES)
    first_with_capacity = ordered.dropna(subset="capacity").groupby("target").head(MOST_PLACES)
    return ordered[ordered.index.isin(first.index.union(first_with_capacity.index))]


def not_described(rest: pd.DataFrame) -> list[str]:
    if rest.empty:
        return []
    return [f"The table of peaks also has the figures of {counted(len(rest), 'other series', 'other series')}."]


def expectation(run: StoredRun, row: Any, model: bool = False) -> list[str]:
    """The sentences on one row of `peaks`. The first can stand alone."""
    end, series = day(run.time, run.target_dates(run.manifest.origins[-1])[-1]), _subject(row, model)
    peak = f"should peak at about {beds(row.peak)}, around {day(run.time, row.peak_date, False)}."
    if np.isnan(row.capacity):
        sentences = [f"Up to {end}, {series} {peak}"]
    elif np.isnan(row.chance):
        sentences = [f"For {series} up to {end}, {_passing(run, row)}.", f"They {peak}"]
    else:
        sentences = [f"The chance that {series} exceed {_limit(run, row)} by {end} is {chance(row.chance)}."]
        if row.chance >= 0.01:
            sentences.append(f"If they do, expect the first time around {weekday(run.time, row.first_day)}.")
        if row.days_over >= 0.5:
            above = counted(round(row.days_over), run.time.unit, run.time.units)
            sentences.append(f"On average, expect about {above} above it.")
        sentences.append(f"They {peak}")
    if not np.isnan(row.peak_lower):
        sentences.append(
            f"Nine times in ten, such a peak would lie between {beds(row.peak_lower)} and {beds(row.peak_upper)}."
        )
    sentences += [*busiest_shift(run, row.model, row.target, row.location), _latest(run, row)]
    if row.target in BEDS and not np.isnan(row.beds_needed):
        places = PLACES[row.target].removesuffix("s") if row.beds_needed == 1 else PLACES[row.target]
        needed = f"{beds(row.beds_needed)} {places}"
        occupancy = run.manifest.occupancy
        danger = "running out" if occupancy == 1 else f"being over {percent(occupancy)} full"
        sentences.append(f"To keep the risk of {danger} to {percent(run.manifest.risk)}, plan for {needed}.")
    return sentences


def _limit(run: StoredRun, row: Any) -> str:
    dates, occupancy = run.target_dates(run.manifest.origins[-1])[run.ahead], run.manifest.occupancy
    ends = dict.fromkeys(map(number, np.quantile(capacity_on(run, row.target, row.location, dates), [0, 1])))
    capacity = f"their capacity of {' to '.join(ends)}" if len(ends) > 1 else number(row.capacity)
    return capacity if occupancy == 1 else f"{percent(occupancy)} of {capacity}"


def _latest(run: StoredRun, row: Any) -> str:
    """With its date, unless the forecast follows it at once."""
    date, value = latest_report(run, row.target, row.location)
    if np.isnan(value):
        return "They had not been reported by the origin."
    when = "" if date == run.known_last.dates[-1] else f", for {day(run.time, date)}"
    expected = expected_counts(run, row.model, row.target, row.location)["expected"]
    late = f" Late reports should make that about {beds(expected.iloc[-1])}." if len(expected) else ""
    return f"The latest report was {beds(value)}{when}.{late}"


def expectations(run: StoredRun, table: pd.DataFrame) -> list[str]:
    several = len(run.manifest.models) > 1
    ordered = leading(run, table)
    chief = foremost(ordered)
    rest = ordered.drop(index=chief.index)
    sentences = [" ".join(expectation(run, row, several)) for row in chief.itertuples()]
    sentences += [*any_full(run), *_alerts(run, rest), *not_described(rest), *omissions.gaps(run, ordered)]
    if len(run.horizons[run.ahead]) > 1 and table["peak_lower"].notna().any():
        sentences.append(ANY_DATE)
    return sentences


def any_full(run: StoredRun) -> list[str]:
    sentences, end = [], day(run.time, run.target_dates(run.manifest.origins[-1])[-1])
    for model, target in product(run.manifest.models, run.manifest.capacity):
        found = chance_of_any(run, model, target)
        if found is not None:
            series = subject(target, ONE_LOCATION, model if len(run.manifest.models) > 1 else "")
            sentences.append(
                f"The chance that {series} exceed the capacity of any of the {found[0]:,} parts and totals by {end} "
                f"is {chance(found[1])}."
            )
    return sentences


def _passing(run: StoredRun, row: Any) -> str:
    limit = _limit(run, row)
    limit = f"the capacity of {limit}" if limit == number(row.capacity) else limit
    if pd.isna(row.upper_passes):
        return f"the 90% interval stays within {limit}"
    median = (
        "but the median never does"
        if pd.isna(row.median_passes)
        else f"and the median on {day(run.time, row.median_passes, False)}"
    )
    upper = day(run.time, row.upper_passes, False)
    return f"the upper limit of the 90% interval passes {limit} on {upper}, {median}"


def _alerts(run: StoredRun, rest: pd.DataFrame) -> list[str]:
    """The places at risk that have no sentence of their own."""
    several, risk = len(run.manifest.models) > 1, run.manifest.risk
    likely, passing = [], []
    for row in rest[standing(rest, risk) == AT_RISK].itertuples():
        if np.isnan(row.chance):
            passing.append(f"{_subject(row, several)} ({day(run.time, row.upper_passes, False)})")
        else:
            likely.append(f"{_subject(row, several)} ({chance(row.chance)})")
    sentences = []
    if likely:
        named = listed(likely, MOST_ALERTS)
        sentences.append(f"The chance of exceeding capacity is also above {percent(risk)} for {named}.")
    if passing:
        sentences.append(f"The upper limit also passes capacity for {listed(passing, MOST_ALERTS)}.")
    return sentences


def outcome(run: StoredRun, row: Any, then: pd.Series, model: bool = False) -> str:
    """From a row of `peaks`, and the last row of `outlook` that has a report."""
    when = day(run.time, then["date"], False)
    return (
        f"What then happened: {_subject(row, model)} were {beds(then['observed'])} on {when}, "
        f"against a forecast of {beds(then['median'])} (90% interval {beds(then['lower_90'])} to "
        f"{beds(then['upper_90'])}). Of the outcomes that it thought possible, {chance(then['below'])} lay below that "
        f"report. The highest report was {beds(row.observed_peak)}."
    )


def outcomes(run: StoredRun, table: pd.DataFrame) -> list[str]:
    if table["observed_peak"].isna().all():
        return []
    last = in_whole_numbers(outlook(run), run).dropna(subset="observed").groupby(["model", "target", "location"]).last()
    rows = foremost(leading(run, table)).dropna(subset="observed_peak").itertuples()
    return [
        outcome(run, row, last.loc[row.model, row.target, row.location], len(run.manifest.models) > 1) for row in rows
    ]


def alerts(run: StoredRun) -> list[str]:
    """On the series whose chance of passing their capacity is above the level of the alert."""
    level, sentences = run.manifest.alert, []
    if level is None:
        return []
    end, several = day(run.time, run.target_dates(run.manifest.origins[-1])[-1]), len(run.manifest.models) > 1
    for labels, share in chances_over(run, level):
        series = subject(labels["target"], labels["location"], labels["model"] if several else "")
        amount = f"above {percent(level)}" if np.isnan(share) else chance(share)
        sentences.append(f"The chance that {series} exceed their capacity by {end} is {amount}.")
    return sentences
