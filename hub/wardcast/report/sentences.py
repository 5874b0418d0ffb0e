"""A run's result in plain words."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from wardcast.compare.effects import effects
from wardcast.compare.leaderboard import leaderboard, pairwise
from wardcast.compare.outlook import outlook, peaks
from wardcast.compare.tally import Tallies
from wardcast.contracts.observations import BEDS, ONE_LOCATION
from wardcast.registry import ORACLE
from wardcast.storage.reader import StoredRun

MOST_PLACES, MOST_ALERTS = 2, 10
FAMILIAR = "seasonal_naive"
"""The rule of thumb that planners know. The verdict sets the winner against it too."""


def number(value: float) -> str:
    if not np.isfinite(value):
        return "" if np.isnan(value) else str(value)
    return f"{value:,.0f}" if abs(value) >= 100 or value == int(value) else f"{value:#.3g}".rstrip(".")


def beds(value: float) -> str:
    return f"{value:,.0f}" if value >= 9.95 else f"{value:.2g}"


def chance(share: float) -> str:
    """No simulation shows that something is impossible or certain."""
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"


def day(date: Any, year: bool = True) -> str:
    return f"{pd.Timestamp(date).day} {pd.Timestamp(date):%b}" + f" {pd.Timestamp(date).year}" * year


def against(ratio: float, other: str) -> str:
    if abs(ratio - 1) < 0.005:
        return f"within 1% of that of {other}"
    return f"{abs(ratio - 1):.0%} {'below' if ratio < 1 else 'above'} that of {other}"


def summary(run: StoredRun, overall: Tallies) -> list[str]:
    kind = run.manifest.kind
    if kind in ("backtest", "score"):
        return _verdicts(run, overall) or ["No forecast could be scored."]
    table = peaks(run, run.manifest.risk)
    if table.empty:
        return ["No forecast could be made."]
    return (
        _scenario(run, table)
        if kind == "what-if"
        else [*_planning(run, table), *_alerts(run, table), *_outcomes(run, table), *_record(run, overall)]
    )


def _verdicts(run: StoredRun, overall: Tallies) -> list[str]:
    """An oracle is no forecast, and a model with under half of the forecasts is not put first."""
    baseline, pairs, told = run.manifest.baseline, pairwise(run, overall), []
    for target, rows in leaderboard(run, overall, baseline, intervals=False).groupby("target", sort=False):
        real = rows[rows["wis"].notna() & ~rows["model"].str.endswith(ORACLE)]
        if (rows := real[real["n"] >= real["n"].max() / 2]).empty:
            continue
        best = rows.iloc[0]
        if len(rows) == 1:
            told.append(f"For {target}, {best['model']} has a mean WIS of {number(best['wis'])}, and no rival.")
            continue
        second = rows["model"].iloc[1]
        sentence = f"For {target}, {best['model']} is best"
        if best["model"] != real["model"].iloc[0]:
            sentence += " among the models that made most forecasts"
        if best["model"] != baseline and np.isfinite(best["wis_ratio"]):
            sentence += f": its error (WIS) is {against(best['wis_ratio'], baseline)}"
        own = pairs[(pairs["model"] == best["model"]) & (pairs["target"] == target)]
        lead, familiar = own[own["against"] == second], own["wis_ratio"][own["against"] == FAMILIAR]
        if FAMILIAR not in (best["model"], baseline) and len(familiar):
            sentence += (
                f"{', and' if ': its' in sentence else ': its error (WIS) is'} {against(familiar.iloc[0], FAMILIAR)}"
            )
        if lead.empty:
            told.append(f"{sentence}. It shares no forecast with {second}.")
            continue
        ratio, upper = lead["wis_ratio"].iloc[0], lead["upper"].iloc[0]
        clear = (
            "cannot be judged from so few origins" if np.isnan(upper) else "is clear" if upper < 1 else "is not clear"
        )
        margin = f" ({1 - ratio:.0%})" if ratio <= 0.995 and second not in (baseline, FAMILIAR) else ""
        told.append(f"{sentence}. Its lead over {second}{margin} {clear}.")
    return told or (["The forecasts were scored; see the table."] if overall.parts else [])


def _subject(row: Any, model: bool) -> str:
    place = "" if row.location == ONE_LOCATION else f" in {row.location}"
    return f"{row.target}{place}" + f" ({row.model})" * model


def by_urgency(table: pd.DataFrame) -> pd.DataFrame:
    """Rows of `peaks`. Without a chance, the place that passes its capacity soonest comes first."""
    unknown = table["chance"].isna()
    keyed = table.assign(first=table["median_passes"].where(unknown), second=table["upper_passes"].where(unknown))
    keys = {"chance": False, "first": True, "second": True, "peak": False}
    return table.loc[keyed.sort_values(list(keys), ascending=list(keys.values()), kind="stable").index]


def _foremost(table: pd.DataFrame) -> list[Any]:
    """For each target, the places most at risk, or failing that the largest."""
    ordered = by_urgency(table)
    return list(ordered.groupby("target").head(MOST_PLACES).itertuples())


def _planning(run: StoredRun, table: pd.DataFrame) -> list[str]:
    end, told = day(run.target_dates(run.manifest.origins[-1])[-1]), []
    for row in _foremost(table):
        subject = _subject(row, len(run.manifest.models) > 1)
        spread = "" if np.isnan(row.peak_lower) else f" (90% interval {beds(row.peak_lower)} to {beds(row.peak_upper)})"
        peak = f"peak should be about {beds(row.peak)}{spread}, around {day(row.peak_date, False)}"
        peak += "; it has never been reported." if np.isnan(row.latest) else f"; the last value was {beds(row.latest)}."
        if np.isnan(row.capacity):
            text = f"For {subject} up to {end}, the {peak}"
        elif np.isnan(row.chance):
            text = f"For {subject} up to {end}, {_passing(row)}. The {peak}"
        else:
            when = f", likely first on {day(row.first_day, False)}" if row.chance >= 0.01 else ""
            risk = f"the chance of exceeding {number(row.capacity)} is {chance(row.chance)}"
            text = f"For {subject} up to {end}, {risk}{when}. The {peak}"
        if row.target in BEDS and not np.isnan(row.beds_needed):
            text += f" {beds(row.beds_needed)} beds would keep the risk of running out to {run.manifest.risk:.0%}."
        told.append(text)
    return told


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


def _outcomes(run: StoredRun, table: pd.DataFrame) -> list[str]:
    """What then happened, on the last date that has a report."""
    if table["observed_peak"].isna().all():
        return []
    last, told = outlook(run).dropna(subset="observed").groupby(["model", "target", "location"]).last(), []
    for row in (row for row in _foremost(table) if not np.isnan(row.observed_peak)):
        then = last.loc[row.model, row.target, row.location]
        told.append(
            f"What then happened: {_subject(row, len(run.manifest.models) > 1)} was {beds(then['observed'])} on "
            f"{day(then['date'], False)}, against a forecast of {beds(then['median'])} (90% interval "
            f"{beds(then['lower_90'])} to {beds(then['upper_90'])}). Of the forecast, {chance(then['below'])} lay "
            f"below that. The highest report was {beds(row.observed_peak)}."
        )
    return told


def _record(run: StoredRun, overall: Tallies) -> list[str]:
    baseline, weeks = run.manifest.baseline, len(run.scored_origins) - 1
    table, told = leaderboard(run, overall, baseline, intervals=False), []
    before = "week before" if weeks == 1 else f"{weeks} weeks before"
    span = f"In the {before}" if _is_unobserved(run) else f"From this origin and the {before}"
    for row in table[table["model"].isin(run.manifest.models)].to_dict("records") if weeks else ():
        text = f"{span}, {row['model']} missed {row['target']} by {number(row['mae'])} on average"
        if np.isfinite(row["coverage_90"]):
            text += f", and its 90% interval held {row['coverage_90']:.0%} of outcomes"
        if row["model"] != baseline and np.isfinite(row["wis_ratio"]):
            text += f"; its error (WIS) was {against(row['wis_ratio'], baseline)}"
        told.append(f"{text}.")
    return told or ["The data are too short to show how this forecast's model has done before."] * bool(weeks)


def _is_unobserved(run: StoredRun) -> bool:
    return all(np.isnan(run.truth(target, run.manifest.origins[-1])).all() for target in run.manifest.targets)


def _scenario(run: StoredRun, table: pd.DataFrame) -> list[str]:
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


def signed(value: float) -> str:
    return f"{value:+,.0f}" if abs(value) >= 9.95 else f"{value:+.1f}" if round(value, 1) else "0"


def _change(row: pd.Series, unit: str = "") -> str:
    details = [f"{row['difference'] / row['status_quo']:+.0%}"] if row["status_quo"] else []
    details += [] if np.isnan(row["lower"]) else [f"90% interval {signed(row['lower'])} to {signed(row['upper'])}"]
    return f"{signed(row['difference'])}{unit}" + f" ({'; '.join(details)})" * bool(details)


def weak_estimates(estimates: pd.DataFrame) -> list[str]:
    """Which estimates the data say little or nothing about."""
    told, places = [], estimates["location"].nunique()
    for basis, words in (("prior", "These rest largely on their prior"), ("default", "These are defaults, not fitted")):
        weak = estimates[estimates["basis"] == basis].groupby("parameter", sort=False)["location"].nunique()
        named = [f"{name}" + f" (in {count} of {places} locations)" * (count < places) for name, count in weak.items()]
        told += [f"{words}: {', '.join(named)}."] * bool(named)
    return told


def failure_counts(run: StoredRun) -> pd.DataFrame:
    """One row per model, kind and reason, with how often it occurred and where first."""
    failures = run.outcomes[0]
    where = ("for " + failures["location"].astype(str) + " ").where(failures["location"] != ONE_LOCATION, "")
    place = (where + "on " + failures["origin"].dt.strftime("%Y-%m-%d")).fillna("everywhere")
    grouped = failures.assign(first=place).groupby(["model", "kind", "reason"], as_index=False, sort=False)
    return grouped.agg(count=("first", "size"), first=("first", "first"))
