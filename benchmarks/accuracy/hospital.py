"""A simulated hospital, patient by patient. The truth of a scenario is the same patients with the change."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import wardcast

TODAY, HISTORY, AHEAD, REPEATS = pd.Timestamp("2025-03-02"), 730, 56, 60
WEEKDAYS = {"emergency": [1.1, 1.05, 1, 1, 1.05, 0.9, 0.9], "elective": [1.5, 1.5, 1.4, 1.3, 1, 0.1, 0.2]}


@dataclass(frozen=True)
class Change:
    """To the patients who come on the days from `first` to `last` ahead."""

    admissions: float = 1.0
    stay: float = 1.0
    kind: str | None = None
    first: int = 1
    last: int = AHEAD

    def options(self) -> dict:
        """As `what_if` takes it."""
        of = f":{self.kind}" if self.kind else ""
        scale = {"scale": {f"admissions{of}": self.admissions}} if self.admissions != 1 else {}
        stay = {"stay": {f"hospital{of}": f"{self.stay - 1:+.0%}"}} if self.stay != 1 else {}
        start, end = (str((TODAY + pd.Timedelta(days=days)).date()) for days in (self.first, self.last))
        return {**scale, **stay, "start": start, "end": end}


@dataclass(frozen=True)
class Hospital:
    """A stay is lognormal, and an elective one is half as long. Days count from today, and beds at each day's end."""

    admissions: float = 60
    stay: float = 6
    variation: float = 1.0
    seed: int = 0

    def patients(self, first: int, last: int, rng: np.random.Generator, factor: float = 1) -> pd.DataFrame:
        days, found = np.arange(first, last + 1), []
        dates, spread = TODAY + pd.to_timedelta(days, "D"), np.sqrt(np.log1p(self.variation**2))
        season = 1 + 0.08 * np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 15) / 365.25)
        for kind, share, stay in (("emergency", 0.7, self.stay), ("elective", 0.3, self.stay / 2)):
            rate = factor * share * self.admissions * season * np.array(WEEKDAYS[kind])[dates.day_of_week]
            day = np.repeat(days, rng.poisson(rate))
            lengths = rng.lognormal(np.log(stay) - spread**2 / 2, spread, len(day))
            found.append(pd.DataFrame({"kind": kind, "day": day, "hour": rng.random(len(day)), "stay": lengths}))
        return pd.concat(found, ignore_index=True)

    def rows(self) -> pd.DataFrame:
        """Of every stay that reaches into the history. Those who are still here have no discharge."""
        past = self.patients(-HISTORY - 200, 0, np.random.default_rng(self.seed))
        left = _left(past)
        rows = {"admitted": past["day"], "discharged": left.where(left <= 0)}
        dates = {name: TODAY + pd.to_timedelta(days, "D") for name, days in rows.items()}
        return pd.DataFrame(dates | {"kind": past["kind"]})

    def counts(self) -> pd.DataFrame:
        past = self.patients(-HISTORY - 200, 0, np.random.default_rng(self.seed))
        days = np.arange(-HISTORY, 1)
        admissions = past["day"].value_counts().reindex(days, fill_value=0).to_numpy()
        dates = TODAY + pd.to_timedelta(days, "D")
        return pd.DataFrame({"date": dates, "admissions": admissions, "hospital": _beds(past, days)})

    def truth(self, change: Change) -> np.ndarray:
        """Over (repeat, day ahead): the beds with the change, less those without."""
        rng, days, gaps = np.random.default_rng([self.seed, 1]), np.arange(1, AHEAD + 1), []
        for _ in range(REPEATS):
            coming = self.patients(change.first, change.last, rng)
            further = self.patients(change.first, change.last, rng, max(change.admissions - 1, 0))
            coming, further = (each[each["kind"] == (change.kind or each["kind"])] for each in (coming, further))
            after = pd.concat([coming[rng.random(len(coming)) < change.admissions], further])
            gaps.append(_beds(after.assign(stay=after["stay"] * change.stay), days) - _beds(coming, days))
        return np.array(gaps)

    def what_if(self, given: str, change: Change, **options: object) -> pd.DataFrame:
        """wardcast's answer by date, from `given`: "rows", "counts" or "beds"."""
        data = self.rows() if given == "rows" else self.counts()
        if given == "beds":
            data, options = data.drop(columns="admissions"), {"mean_stay": self.stay * 0.85, **options}
        if change.kind:
            options = {"split": "kind", "totals": True, **options}
        run = wardcast.what_if(
            data, target="hospital", horizon=AHEAD, report=False, progress=False, **change.options(), **options
        )
        effects = run.effects(by_date=True)
        return effects[effects["kind"] == "All"] if change.kind else effects


def _left(patients: pd.DataFrame) -> pd.Series:
    return np.floor(patients["day"] + patients["hour"] + patients["stay"])


def _beds(patients: pd.DataFrame, days: np.ndarray) -> np.ndarray:
    came, left = (np.searchsorted(np.sort(each), days, side="right") for each in (patients["day"], _left(patients)))
    return came - left


def errors(effects: pd.DataFrame, truth: np.ndarray, change: Change) -> dict[str, float]:
    """The relative errors of the change in its first and its last week, and the share of outcomes in the interval."""
    said, true = effects["difference"].to_numpy(), truth.mean(axis=0)
    weeks = {"on the way": slice(change.first - 1, change.first + 6), "settled": slice(change.last - 7, change.last)}
    during = slice(change.first - 1, change.last)
    inside = (effects["lower"].to_numpy() <= truth) & (truth <= effects["upper"].to_numpy())
    holds_mean = (effects["lower"].to_numpy() <= true.round()) & (true.round() <= effects["upper"].to_numpy())
    found = {name: said[days].sum() / true[days].sum() - 1 for name, days in weeks.items()}
    return found | {"outcomes held": inside[:, during].mean(), "mean held": holds_mean[during].mean()}
