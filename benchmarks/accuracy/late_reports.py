"""Nowcasts and indicators: python -m benchmarks.accuracy.late_reports [germany] [hub] [simulated]"""

import sys

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

import wardcast
from benchmarks.accuracy.epidemics import data_folder
from benchmarks.tables import Table

PAGE = "late-reports.md"
LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
SUMS, WEEK = 29, 7
ROUNDS = {"emergency_visits": ("2025-11-26", "2026-07-18"), "wastewater": ("2024-11-20", "2025-07-12")}
"""Those of the COVID-19 hub for which each indicator has versions."""
TARGET, ENSEMBLE = "wk inc covid hosp", "CovidHub-ensemble"


def germany() -> None:
    data = wardcast.load(data_folder() / "germany-triangle" / "versions.parquet")[["admissions"]]
    options = {"start": "2021-11-22", "end": "2022-04-29", "every": 5, "nowcast": SUMS + WEEK - 1, "horizon": 0}
    paths = wardcast.backtest(data, models="nowcast", **options).forecasts()["admissions"].squeeze().load()
    dates = paths["origin"] + paths["horizon"] * np.timedelta64(1, "D")
    versions = data["admissions"].squeeze().sel(date=dates)
    truth = _weekly_sums(versions.isel(as_of=-1)).values
    table = Table(PAGE, "German admissions", "Mean WIS", "In the 95% interval")
    reported = _weekly_sums(versions.sel(as_of=paths["origin"])).values
    table.add("The counts as reported", f"{np.abs(reported - truth).mean():,.0f}", "")
    quantiles = _weekly_sums(paths).quantile(LEVELS, "sample").transpose(..., "quantile").values
    covered = (quantiles[..., 0] <= truth) & (truth <= quantiles[..., -1])
    table.add("`nowcast`", f"{wardcast.scores.wis(quantiles, truth, LEVELS).mean():.1f}", f"{covered.mean():.0%}")


def _weekly_sums(values: xr.DataArray) -> xr.DataArray:
    return values.rolling(horizon=WEEK).sum().tail(horizon=SUMS)


def hub() -> None:
    table = Table(PAGE, "Indicator", "Rounds", "WIS with it, over without", "Without, over the ensemble", "With it")
    whole = wardcast.load(data_folder() / "covid-hub")
    for label, (name, data) in {
        "Emergency visits, joined to the admissions alone": ("emergency_visits", whole[[TARGET]]),
        "Emergency visits, joined to the whole hub": ("emergency_visits", whole),
        "Wastewater, joined to the whole hub": ("wastewater", whole),
    }.items():
        start, end = ROUNDS[name]
        options = {"target": TARGET, "start": start, "end": end, "locations": "-US", "keep": "quantiles"}
        boards = []
        for indicators in (None, data_folder() / "us-indicators" / f"{name}.parquet"):
            run = wardcast.backtest(data, models=["auto", ENSEMBLE], indicators=indicators, **options)
            boards.append(run.leaderboard(baseline=ENSEMBLE).set_index("model").loc["auto"])
        without, with_it = boards
        figures = with_it["wis"] / without["wis"], without["wis_ratio"], with_it["wis_ratio"]
        table.add(label, len(run.origins), *(f"{figure:.3f}" for figure in figures))


def simulated() -> None:
    """Calm arrivals whose swings show in another series ten days earlier."""
    dates, errors = pd.date_range("2022-01-03", periods=900), []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        swing = lfilter([0.03], [1, -0.9], rng.standard_normal(len(dates) + 10))
        data = pd.DataFrame({"date": dates, "arrivals": rng.poisson(400 * np.exp(swing[:-10]))})
        others = [rng.poisson(3000 * np.exp(swing[10:])), rng.poisson(50, len(dates))]
        given = [None, *(pd.DataFrame({"date": dates, "other": values}) for values in others)]
        options = {"models": "auto", "horizon": 10, "workers": 0}
        errors.append([wardcast.backtest(data, indicators=each, **options).leaderboard()["wis"][0] for each in given])
    without, *with_each = np.sum(errors, axis=0)
    table = Table(PAGE, "Simulated indicator", "WIS with it, over without")
    for name, error in zip(("Leads by ten days", "Pure noise"), with_each, strict=True):
        table.add(name, f"{error / without:.3f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (germany, hub, simulated)}
    for name in sys.argv[1:] or parts:
        parts[name]()
