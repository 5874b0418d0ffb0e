"""Simulated tasks: seeded shocks laid over the real everyday series, and units in which nothing ever changes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import wardcast
from benchmarks.accuracy.epidemics import Models
from benchmarks.accuracy.everyday import TASKS
from wardcast import Floats, Integers

DAILY = [name for name, task in TASKS.items() if "horizon" not in task.settings]
DAYS_AFTER = (3, 10, 17)
"""The origins, in days from the start of a shock."""
SEEDS, SITES, HISTORY_DAYS, STAY_DAYS = 2, 4, 730, 5


def _wave(days: Integers, rng: np.random.Generator) -> Floats:
    """Growth of 3% to 8% a day for three to five weeks, and then a decline at half that rate."""
    rate, top = rng.uniform(0.03, 0.08), rng.integers(21, 36)
    return np.exp(rate * np.minimum(days, top - (days - top) / 2).clip(min=0))


SHOCKS: dict[str, Callable[[Integers, np.random.Generator], Floats]] = {
    "none": lambda days, rng: np.ones(len(days)),
    "typo": lambda days, rng: np.where(days == rng.integers(1, 4), 10, 1),
    "strike": lambda days, rng: np.where((days >= 0) & (days < rng.integers(4, 12)), rng.uniform(0.5, 0.75), 1),
    "step up": lambda days, rng: np.where(days >= 0, rng.uniform(1.3, 1.7), 1),
    "step down": lambda days, rng: np.where(days >= 0, rng.uniform(0.5, 0.75), 1),
    "closure": lambda days, rng: np.where(days >= 0, 0, 1),
    "wave": _wave,
}
"""Each gives the factor on the series, by the days since its start."""


@dataclass(frozen=True)
class Shocked:
    """Up to four sites of an everyday task, of which the first has a shock. The seed chooses sites, date and size."""

    task: str
    kind: str
    seed: int

    @property
    def name(self) -> str:
        """The same for every seed."""
        return f"{self.task}-{self.kind.replace(' ', '-')}"

    @cached_property
    def start(self) -> pd.Timestamp:
        task = TASKS[self.task]
        return pd.Timestamp(np.random.default_rng(self.seed).choice(pd.date_range(task.start, task.end)[:-28]))

    def load(self) -> wardcast.Observations:
        task, rng = TASKS[self.task], np.random.default_rng([self.seed, DAILY.index(self.task)])
        data = task.load().drop_vars("parent", errors="ignore")
        data = data.isel(location=rng.permutation(data.sizes["location"])[:SITES]).copy(deep=True)
        factor = SHOCKS[self.kind]((data.indexes["date"] - self.start).days.to_numpy(), rng)
        series = data[task.targets[0]]
        series[{"location": 0}] = (series[{"location": 0}] * factor).round()
        return data

    def backtest(self, models: Models, **settings: Any) -> wardcast.Run:
        task = TASKS[self.task]
        origins = [self.start + pd.Timedelta(days=days) for days in DAYS_AFTER]
        settings = {"horizon": 28, "window": HISTORY_DAYS, **task.settings, **settings}
        return wardcast.backtest(self.load(), target=task.targets, models=models, origins=origins, **settings)


@dataclass(frozen=True)
class Steady:
    """One unit with Poisson admissions: its beds day by day, or its admissions week by week."""

    mean: int
    window: int
    period: int = 1

    def backtest(self, models: Models, **settings: Any) -> wardcast.Run:
        rng = np.random.default_rng([self.mean, self.window])
        values = rng.poisson(self.mean, self.window + 336 // self.period)
        if self.period == 1:
            for day in range(1, len(values)):
                values[day] = rng.binomial(values[day - 1], 1 - 1 / STAY_DAYS) + rng.poisson(self.mean / STAY_DAYS)
        dates = pd.date_range("2022-01-02", periods=len(values), freq=f"{self.period}D")
        target, month = "hospital" if self.period == 1 else "admissions", 28 // self.period
        return wardcast.backtest(
            xr.Dataset({target: ("date", values.astype(float))}, {"date": dates}),
            models=models,
            origins=list(dates[self.window - 1 : -month : month // 2]),
            horizon=month,
            window=self.window,
            holidays="none",
            samples=400,
            **settings,
        )


STEADY = [
    *(Steady(mean, window) for mean in (3, 8, 100) for window in (63, 120, 400)),
    *(Steady(mean, window, 7) for mean in (15, 300) for window in (8, 26)),
]
