"""Why a forecast is what it is: from the data, and from what its model reports of itself."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wardcast.contracts.arrays import Floats, days
from wardcast.contracts.phrases import listed
from wardcast.contracts.snapshot import BEDS
from wardcast.outlook.late_reports import expected_counts
from wardcast.ranking import ensembles
from wardcast.report.prose.words import beds, is_count
from wardcast.storage.reader import StoredRun

WEEKDAY_WEEKS = 12
LEAST_FULL = 10
"""With this many beds in use, a day with under a quarter of them is a faulty report."""
LEVEL = "level"
"""A member that estimates this is a model of everyday demand."""


class Reasons:
    """For one model, target and location. `ahead` is its rows of `outlook`, with their holidays."""

    def __init__(self, run: StoredRun, ahead: pd.DataFrame, estimates: pd.DataFrame, weights: pd.DataFrame) -> None:
        self.run, self.ahead, self.time = run, ahead, run.time
        model, self.target, self.location = ahead[["model", "target", "location"]].iloc[0]
        self._expected = expected_counts(run, model, self.target, self.location)["expected"]
        self.first, self.last = run.time.cast(ahead["date"])[[0, -1]]
        own = estimates[estimates["model"].isin(ensembles.parts(run, model))]
        self.weights = weights.set_index("member")["weight"].loc[lambda weight: weight >= 0.005]
        own = own[own["target"] == self.target]
        everyday = own["model"][own["parameter"] == LEVEL].tolist()
        self.calm = 1.0 if model in everyday else self.weights.reindex(everyday).sum()
        """The share of the forecast that comes from models of everyday demand."""
        is_auto = model in run.manifest.definitions and run.manifest.definitions[model].method == "auto"
        self.chose = is_auto or (bool(everyday) and model not in everyday)
        self.effects = own[own["model"].isin(everyday[:1])].set_index("parameter")

    def _history(self, before: np.datetime64, weeks: int) -> Floats:
        dates = self.time.shift(self.time.ceil(before), np.arange(-weeks * self.time.cycle, 0))
        reported = pd.Series(self.run.known_last.on(self.target, [self.location], dates)[0], dates)
        return self._expected.reindex(reported.index).astype(float).fillna(reported).to_numpy()

    def _week(self, before: np.datetime64) -> float:
        values = self._history(before, 1)
        if np.isfinite(values).mean() <= 0.5:
            return np.nan
        full = self.target in BEDS and np.nanmedian(values) >= LEAST_FULL
        return float(np.nanmean(values[values >= np.nanmedian(values) / 4] if full else values))

    def _amount(self, value: float) -> str:
        return beds(round(value) if is_count(self.run, self.target) else value)

    def all(self) -> dict[str, str]:
        found = {"Level": self._level(), "Weekday": self._weekday(), "Time of day": self._time_of_day()}
        found["Season"] = self._season()
        if self.time.days <= 7:
            found |= {"Holidays": self._holidays(), "Epidemic growth": self._growth()}
        return {name: text for name, text in found.items() if text}

    def _level(self) -> str:
        now, end = self._week(self.first), self.ahead["median"].tail(self.time.cycle).mean()
        if np.isnan(now):
            return ""
        last = "The last week averaged" if self.time.days <= 1 else f"The last {self.time.unit} had"
        then, when = self._amount(end), f" {self.time.on_a_typical}" if self.time.per_day else ""
        when += ", with the late reports that are expected" if len(self._expected) else ""
        return f"{last} {self._amount(now)}{when}. By the end of the forecast, expect about {then}."

    def _weekday(self) -> str:
        weeks = self._history(self.first, WEEKDAY_WEEKS).reshape(WEEKDAY_WEEKS, -1)
        weeks = weeks[~np.isnan(weeks).any(axis=1)]
        if not self.time.has_weekdays or len(weeks) < 4:
            return ""
        # The mean of the seven days around each day takes out the trend.
        around = pd.Series(weeks.ravel()).rolling(7, center=True).mean().to_numpy().reshape(weeks.shape)
        usual, doubt = np.nanmean(weeks - around, axis=0), np.nanstd(weeks - around, axis=0, ddof=1).mean()
        if np.ptp(usual) <= 4.5 * doubt / np.sqrt(len(weeks)):
            return f"The last {len(weeks)} weeks show no clear difference between the weekdays."
        high, low = (f"{pd.Timestamp(self.first + days(at)):%A}s" for at in (usual.argmax(), usual.argmin()))
        gap = self._amount(np.ptp(usual))
        return f"Over {len(weeks)} weeks, {high} have been the busiest days, with about {gap} more than {low}."

    def _time_of_day(self) -> str:
        if not self.time.per_day or len(self.ahead) < self.time.per_day:
            return ""
        usual = self.ahead.groupby(self.ahead["date"].dt.strftime("%H:%M"))["median"].mean()
        high, low = self._amount(usual.max()), self._amount(usual.min())
        if high == low:
            return ""
        busiest, quietest = usual.idxmax(), usual.idxmin()
        return f"A day is busiest from {busiest}, with about {high}, and quietest from {quietest}, with {low}."

    def _season(self) -> str:
        start, end = map(self._week, self.time.year_before(np.array([self.first, self.time.shift(self.last, 1)])))
        span = "months" if self.time.days > 7 else "weeks"
        if np.isnan(start + end):
            return f"The data do not show these {span} of last year."
        return f"Over the same {span} of last year, the level went from {self._amount(start)} to {self._amount(end)}."

    def _holidays(self) -> str:
        told = []
        special = self.ahead.assign(date=self.ahead["date"].dt.normalize())[self.ahead["holiday"] != ""]
        for date, names in special[["date", "holiday"]].drop_duplicates().to_numpy():
            effect = self.effects.reindex([f"holiday:{names.split(', ')[0]}"]).iloc[0]
            size = ""
            if self.calm >= 0.5 and effect["lower"] * effect["upper"] > 0 and pd.Timestamp(date).weekday() < 5:
                size = f", usually {self._amount(abs(effect['estimate']))} {'more' if effect['lower'] > 0 else 'fewer'}"
                size += " over the day" if self.time.per_day else ""
            told.append(f"{names} ({date.day} {date:%b}{size})")
        if told:
            return f"These weeks hold {listed(told)}."
        given = self.run.manifest.foreknown
        return "None falls in these weeks." if given.holidays or given.special_days else "None were given."

    def _growth(self) -> str:
        if not self.chose:
            return ""
        if self.calm >= 0.8:
            return "The recent weeks look like everyday demand, so the forecast assumes no wave."
        now, before = self._week(self.first), self._week(self.first - days(14))
        change = f" Two weeks earlier, the level was {self._amount(before)}." if np.isfinite(now + before) else ""
        return (
            f"Models of a wave, which follow the recent rise or fall, make {1 - self.calm:.0%} of the forecast.{change}"
        )
