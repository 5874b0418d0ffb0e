"""A run's result in plain words."""

from __future__ import annotations

from collections.abc import Callable, Collection

import pandas as pd

from wardcast.contracts.observations import ONE_LOCATION
from wardcast.contracts.phrases import listed, with_written_dates
from wardcast.outlook.beds import peaks
from wardcast.ranking.tally import Tallies
from wardcast.report.prose import planning, scenarios
from wardcast.report.prose.record import records
from wardcast.report.prose.tuning import tuning_sentences
from wardcast.report.prose.verdicts import verdicts
from wardcast.report.prose.words import in_whole_numbers
from wardcast.storage.reader import StoredRun


def summary(run: StoredRun, overall: Callable[[], Tallies]) -> list[str]:
    """Only a ranking asks for the `overall` scores."""
    return [*_findings(run, overall), *tuning_sentences(run), *_failed_models(run)]


def _failed_models(run: StoredRun) -> list[str]:
    """A model that failed everywhere has no row in any table, and so might not be missed."""
    if not run.manifest.failures:
        return []
    failures, succeeded = run.outcomes
    failed = failures[(failures["kind"] != "skipped") & ~failures["model"].isin(succeeded)].drop_duplicates("model")
    return [f"{row.model} made no forecast, because it failed: {row.reason}" for row in failed.itertuples()]


def _findings(run: StoredRun, overall: Callable[[], Tallies]) -> list[str]:
    kind = run.manifest.kind
    if kind in ("backtest", "score"):
        return verdicts(run, overall())
    table = in_whole_numbers(peaks(run, run.manifest.risk), run)
    if table.empty:
        return ["No forecast could be made."]
    if kind == "what-if":
        return scenarios.summary(run, table)
    return [*planning.expectations(run, table), *planning.outcomes(run, table), *records(run)]


def weak_estimates(estimates: pd.DataFrame) -> list[str]:
    """Which estimates the data say little or nothing about."""
    told, places = [], estimates["location"].nunique()
    for basis, words in (("prior", "These rest largely on their prior"), ("default", "These are defaults, not fitted")):
        weak = estimates[estimates["basis"] == basis].groupby("parameter", sort=False)["location"].nunique()
        named = [
            f"{name}" + (f" (in {count} of {places} locations)" if count < places else "")
            for name, count in weak.items()
        ]
        if named:
            told.append(f"{words}: {', '.join(named)}.")
    return told


def failure_counts(run: StoredRun) -> pd.DataFrame:
    """One row per model, kind and reason, with how often it occurred, where first, and for which targets."""
    failures = run.outcomes[0]
    where = ("for " + failures["location"].astype(str) + " ").where(failures["location"] != ONE_LOCATION, "")
    place = (where + "on " + with_written_dates(failures)["origin"]).fillna("everywhere")
    grouped = failures.assign(first=place).groupby(["model", "kind", "reason"], as_index=False, sort=False)
    return grouped.agg(
        count=("first", "size"), first=("first", "first"), targets=("target", lambda held: ", ".join(held.unique()))
    )


def last_notes(run: StoredRun, levels: Collection[str] = ("info", "warning")) -> list[str]:
    """The methods' remarks at the last origin, each once, with the locations if it does not hold for all."""
    table, notes = run.notes(last=True), []
    for (model, note), rows in table[table["level"].isin(levels)].groupby(["model", "note"], sort=False):
        locations = rows["location"].unique()
        everywhere = "" in locations or len(locations) == len(run.locations)
        notes.append(f"{model}: {note}" if everywhere else f"{model}: {note} (In {listed(locations, 5)}.)")
    return notes
