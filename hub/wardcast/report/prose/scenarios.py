"""A what-if in plain words: its scenarios, what each changes, and what that rests on."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd

from wardcast.contracts.forecast import FIT
from wardcast.outlook.effects import effects
from wardcast.report.prose import changes, omissions
from wardcast.report.prose.planning import foremost, not_described
from wardcast.report.prose.urgency import SERIES, by_change
from wardcast.report.prose.words import beds, capitalised, chance, day, noun, subject
from wardcast.storage.reader import StoredRun

STAY_IN = {"ward": " on a ward", "icu": " in the ICU", "ventilator": " on a ventilator"}
POOR_FIT = 0.25
"""A model that misses the past by this share of it does not describe the data."""


def _each(run: StoredRun, table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame, pd.DataFrame]]:
    """Each scenario's model, its rows of `by_change`, and by series its effects in total and by date."""
    totals, by_date = effects(run)
    for model in run.manifest.models[1:]:
        ordered = by_change(table, [run.manifest.models[0], model], run.manifest.risk)
        if len(ordered):
            own = (rows[rows["model"] == model].set_index(SERIES).sort_index() for rows in (totals, by_date))
            yield model, ordered, next(own), next(own)


def _described(run: StoredRun, row: Any, totals: pd.DataFrame, by_date: pd.DataFrame) -> str:
    series = row.target, row.location
    return changes.described(run.time, row, totals.loc[series], by_date.loc[[series]])


def descriptions(run: StoredRun) -> list[str]:
    manifest = run.manifest
    told = [
        f"Scenario: {manifest.definitions[model].description}."
        for model in manifest.models[1:]
        if model in manifest.definitions
    ]
    if manifest.fitted_until and told:
        first = day(run.time, run.target_dates(manifest.origins[-1])[0])
        told[-1] += f" It starts on {first}, and uses the data up to {day(run.time, manifest.fitted_until)}."
    return told


def summary(run: StoredRun, table: pd.DataFrame) -> list[str]:
    sentences = [*(text for text in run.manifest.warnings if "does not suit these data" in text), *poor_fits(run)]
    told, found = dict(zip(run.manifest.models[1:], descriptions(run), strict=False)), list(_each(run, table))
    if not found:
        return ["The scenario has no forecast to set beside the status quo."]
    for model, ordered, totals, by_date in found:
        chief = foremost(ordered)
        rest = ordered.drop(index=chief.index)
        sentences += [told[model], *(_described(run, row, totals, by_date) for row in chief.itertuples())]
        sentences += [*changes.elsewhere(rest), *not_described(rest)]
    return [*sentences, *_stays(run), *omissions.gaps(run, table)]


def by_series(run: StoredRun, table: pd.DataFrame) -> dict[tuple[str, str], list[str]]:
    told: dict[tuple[str, str], list[str]] = {}
    for model, ordered, totals, by_date in _each(run, table):
        for row in ordered.itertuples():
            opening = f"{capitalised(run.cases[model])}. " if len(run.manifest.models) > 2 else ""
            told.setdefault((row.target, row.location), []).append(opening + _described(run, row, totals, by_date))
    return told


def headlines(run: StoredRun, table: pd.DataFrame) -> list[str]:
    """For each scenario, its largest effect on the series whose risk changes most. A total comes before its parts."""
    sentences = []
    for model, ordered, _, by_date in _each(run, table):
        top = ordered[ordered["location"].map(run.keys["level"]) == run.levels[0]]
        row = next((top if len(top) and len(run.levels) > 1 else ordered).itertuples())
        largest = changes.largest(by_date.loc[[(row.target, row.location)]])
        name = "the scenario" if len(run.manifest.models) == 2 else f"“{run.cases[model]}”"
        size, way = beds(abs(largest["difference"])), "more" if largest["difference"] > 0 else "fewer"
        series, when = subject(row.target, row.location), day(run.time, largest["date"], False)
        effect = (
            f"about {size} {way} {series} by {when}" if abs(largest["difference"]) > 0.001 else f"no change of {series}"
        )
        risk = ""
        if chance(row.chance_if) != chance(row.chance):
            risk = f" The chance of exceeding capacity goes from {chance(row.chance)} to {chance(row.chance_if)}."
        sentences.append(f"With {name}, expect {effect}.{risk}")
    return sentences or ["The scenario has no forecast to set beside the status quo."]


def poor_fits(run: StoredRun) -> list[str]:
    model, fit = run.manifest.models[0], run.tables.get(FIT)
    if fit is None:
        return []
    own = fit[fit["model"] == model].dropna(subset=["observed", "estimate"])
    missed = (own["estimate"] - own["observed"]).abs().groupby(own["target"]).sum()
    noise = (own["observed"].clip(lower=0) ** 0.5).groupby(own["target"]).sum()
    shares = (missed / own.groupby("target")["observed"].sum())[missed > 2 * noise]
    return [
        f"{model} does not fit these data well: it misses the past {noun(target)} by {share:.0%} on average. "
        "So its scenario may be far off."
        for target, share in shares[shares > POOR_FIT].items()
    ]


def _flows(run: StoredRun) -> list[str]:
    about = run.manifest.definitions
    return [model for model in run.manifest.models[1:] if model in about and about[model].method == "flow"]


def _stays(run: StoredRun) -> Iterator[str]:
    """The mean stays that the flow model took, and from where."""
    flows = _flows(run)
    if not flows:
        return
    options, stays = run.manifest.definitions[flows[0]].options, run.estimates(flows).dropna(subset="estimate")
    widest = next((name for name in ("hospital", "ward", "icu") if name in run.archive.targets), "")
    for name, own in stays.groupby("parameter", sort=False)["estimate"]:
        kind = str(name).removeprefix("stay_days_")
        source = "the rows of stays" if options["staying"] and kind == "hospital" else "the counts"
        source = "you" if options["mean_stay"] and kind == widest else source
        days = " to ".join(dict.fromkeys(f"{value:.1f}" for value in (own.min(), own.max())))
        yield f"The mean stay{STAY_IN.get(kind, '')}, {days} days, comes from {source}."


def basis(run: StoredRun) -> list[str]:
    manifest = run.manifest
    told = [f"The status quo is the forecast of {manifest.models[0]}."]
    if not _flows(run):
        return [*told, "The scenario is the same model with the change, on the same random numbers."]
    told.append("The change is the admissions times the chance of still being in a bed.")
    told += _stays(run)
    told.append(
        "A changed stay applies to the patients who are admitted during the scenario. Added or removed patients are "
        "taken to be like the others of their series, and those who are put off do not come later."
    )
    return told
