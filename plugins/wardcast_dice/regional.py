"""A regional point forecast with its past errors: from another model's track record, or from the user's file."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

import wardcast
from wardcast import Floats, InputError, Request, Skip

if TYPE_CHECKING:
    import pandas as pd


COLUMNS = {
    "issued": ("issued", "issue_date", "forecast_date", "reference_date", "origin"),
    "date": ("date", "target_end_date", "target_date"),
    "value": ("value", "forecast"),
}
# The weight of the region's own changes in the variance of the errors, counted in past forecasts.
PRIOR_FORECASTS = 2


@dataclass(frozen=True)
class Regional:
    """Today's forecast over steps; and over (issue, step), earlier ones as far ahead, with their outcomes."""

    point: Floats
    past: Floats
    outcomes: Floats

    @classmethod
    def from_driver(cls, request: Request, name: str, with_record: bool) -> Regional:
        point = np.median(request.driver(name), axis=-1).astype(float)
        if not with_record:
            return cls(point, np.empty((0, request.steps)), np.empty((0, request.steps)))
        record = request.track_record(name)
        columns = np.abs(request.horizons[:, None] - record.horizons).argmin(axis=1)
        return cls(point, record.median[:, columns].astype(float), record.observed[:, columns].astype(float))

    @classmethod
    def from_table(cls, table: pd.DataFrame, request: Request, region: str, variable: str, counts: Floats) -> Regional:
        """From the rows that `read_forecasts` gave, and the region's `counts` on the request's history dates."""
        rows = table[table["location"].isin(["", region]) & table["target"].isin(["", variable])]
        if rows.empty:
            raise Skip(f"the file has no forecast of {variable} in {region} issued by {request.origin}")
        issued, dates = (rows[name].to_numpy().astype("datetime64[D]").astype(int) for name in ("issued", "date"))
        values, steps, known = rows["value"].to_numpy(), request.dates.astype(int), request.history_dates.astype(int)
        *earlier, latest = np.unique(issued)
        ahead = (issued == latest) & (dates > known[-1])
        if not ahead.any() or dates[ahead][-1] < steps[-1]:
            raise Skip(
                f"the latest forecast for {region} ends on {dates[issued == latest][-1].astype('datetime64[D]')}, "
                f"before {request.dates[-1]}; shorten the horizon or add a newer forecast"
            )
        last = np.flatnonzero(~np.isnan(counts))[-1]
        point = np.interp(steps, [known[last], *dates[ahead]], [counts[last], *values[ahead]])
        past, outcomes = np.empty((2, len(earlier), len(steps)))
        for row, issue in enumerate(earlier):
            own = issued == issue
            days = np.maximum(issue + steps - latest, dates[own][0])
            past[row] = np.interp(days, dates[own], values[own], right=np.nan)
            outcomes[row] = np.interp(days, known, counts, left=np.nan, right=np.nan)
        return cls(point, past, outcomes)

    def record(self, step: int) -> tuple[Floats, Floats]:
        """The positive past forecasts for a step whose outcomes are known, and those outcomes."""
        usable = (self.past[:, step] > 0) & ~np.isnan(self.outcomes[:, step])
        return self.past[usable, step], self.outcomes[usable, step]

    def paths(self, counts: Floats, assumption: str, samples: int, rng: np.random.Generator) -> Floats:
        """Paths over (step, sample) that stray from the point forecast as its predecessors' outcomes did.

        While those are few, the errors are as large as those of a random walk through the region's `counts`.
        """
        if assumption == "perfect":
            return np.repeat(self.point[:, None], samples, axis=1)
        steps = np.arange(1, len(self.point) + 1)
        errors = np.log1p(self.outcomes) - np.log1p(self.past)
        weight = (~np.isnan(errors)).sum(axis=0) + PRIOR_FORECASTS
        bias = np.nansum(errors, axis=0) / weight * (assumption == "biased")
        changes = np.diff(np.log1p(counts[~np.isnan(counts)][-60:]))
        walk_variance = steps * (changes @ changes) / max(len(changes), 1)
        variance = (np.nansum((errors - bias) ** 2, axis=0) + PRIOR_FORECASTS * walk_variance) / weight
        walk = rng.standard_normal((len(steps), samples)).cumsum(axis=0) * np.sqrt(variance / steps)[:, None]
        return np.maximum(np.expm1((np.log1p(self.point) + bias)[:, None] + walk), 0)


def read_forecasts(path: Path) -> pd.DataFrame:
    """Point forecasts, sorted, with the columns location and target (both "" where absent), issued, date and value.

    Of a table in the hubverse form it keeps the medians, or the means if there are no medians.
    """
    import pandas as pd

    table = wardcast.read_table(path)
    found = {}
    for name, aliases in COLUMNS.items():
        if (column := table.find(*aliases)) is None:
            raise InputError(
                f"{path.name} has no {name} column; it has {', '.join(table.columns)}. "
                f"Name one of them {' or '.join(aliases)}."
            )
        found[name] = column

    def labels(*aliases: str) -> NDArray[np.str_]:
        column = table.find(*aliases)
        return np.full(len(table), "") if column is None else np.asarray(table.text(column), dtype=str)

    rows = pd.DataFrame(
        {
            "location": labels("location", "region", "parent"),
            "target": labels("target", "variable"),
            "issued": table.dates(found["issued"]),
            "date": table.dates(found["date"]),
            "value": table.numbers(found["value"]),
        }
    )
    kinds, levels = labels("output_type"), pd.to_numeric(labels("output_type_id", "quantile"), errors="coerce")
    medians = (kinds == "median") | (np.isin(kinds, ["", "quantile"]) & (levels == 0.5))
    rows = rows[medians if medians.any() else np.isin(kinds, ["", "mean"]) & np.isnan(levels)].dropna(subset="value")
    if rows.empty:
        raise InputError(f"{path.name} holds no point forecast. Give values, medians or means.")
    keys = ["location", "target", "issued", "date"]
    for faulty, problem in (
        (rows[["issued", "date"]].isna().any(axis=1), "a date is missing. Fill it in"),
        (~rows["value"].between(0, 1e12), "the forecast is {:g}, which is no number of patients. Correct it"),
        (rows.duplicated(keys), "an earlier row has the same region, issue and date. Keep one forecast for each"),
    ):
        if faulty.any():
            row = faulty.idxmax()
            raise InputError(f"{table.where(row)}: {problem.format(rows.at[row, 'value'])}.")
    return rows.sort_values(keys, ignore_index=True)
