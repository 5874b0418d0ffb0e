"""Everyday demand in docs/accuracy.md: python -m benchmarks.accuracy.everyday [PART ...] [--out FOLDER]"""

import argparse
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import gmean, poisson

import wardcast
from benchmarks.accuracy.epidemics import Daily, peak_cells, ratio, run_name
from benchmarks.tables import Table, by_model

MODELS = ["auto", "calendar", "seasonal_naive", "pooled_boost", "pooled_ar"]


def _from_file(name: str, target: str, start: str, end: str, every: int, **settings: Any) -> Daily:
    return Daily(f"everyday/{name}.csv", (target,), start, end, every=every, settings=settings)


TASKS = {
    "castile": Daily("castile", ("hospital",), "2023-09-03", "2025-08-10", ("hospital",), 14),
    "germany_icu": Daily("germany_icu", ("icu",), "2024-07-07", "2026-07-19", ("icu",), 14),
    "wales_ed": Daily("wales_ed", ("arrivals",), "2017-01-29", "2019-01-27", ("arrivals",), 14),
    "chile": Daily("chile", ("arrivals",), "2024-03-10", "2026-03-08", ("arrivals",), 14),
    "lima": _from_file("lima", "hospital", "2023-07-02", "2024-12-29", 14, holidays="PE"),
    "ireland": _from_file("ireland", "trolleys", "2024-07-07", "2025-10-12", 28, holidays="IE"),
    "scotland": _from_file("scotland", "arrivals", "2024-04-07", "2026-04-05", 4, holidays="GB-SCT", horizon=4),
    "nyc": _from_file("nyc", "arrivals", "2018-01-07", "2019-12-01", 28, holidays="US-NY"),
}
WINDOWS = {"8 weeks": 56, "6 months": 182, "1 year": 365}
LOCATIONS_ALONE = 3
STUDIED = ("castile", "germany_icu", "wales_ed", "chile")
"""The tasks that are also run without holidays, from short histories and with other libraries' models."""
WINTER = {
    name: replace(TASKS[name], start="2020-10-04", end="2021-03-28", every=7) for name in ("castile", "germany_icu")
}


def backtest(name: str, task: Daily, models: list[str], out: Path | None, **settings: Any) -> wardcast.Run:
    return task.backtest(models, out=out and out / name, report=False, progress=False, **settings)


def show_ratios(title: str, boards: Mapping[str, pd.DataFrame]) -> None:
    means = pd.DataFrame({name: board["wis_ratio"] for name, board in boards.items()}).apply(gmean, axis=1)
    columns = {name: board.apply(ratio, axis=1) for name, board in boards.items()}
    by_model("accuracy.md", title, MODELS, columns | {"Geometric mean": means.map("{:.3f}".format)})


def with_holidays(out: Path | None) -> None:
    runs = {name: backtest(name, task, MODELS, out) for name, task in TASKS.items()}
    boards = {name: run.leaderboard().set_index("model") for name, run in runs.items()}
    for name, board in boards.items():
        print(f"{name}: {board['n']['baseline']:,} forecasts; the baseline's WIS is {board['wis']['baseline']:.4g}.")
    show_ratios("With holidays", boards)
    held = "{0.coverage_50:.1%}, {0.coverage_90:.1%}".format
    by_model(
        "accuracy.md",
        "50% and 90% intervals hold",
        MODELS[:3],
        {n: board.apply(held, axis=1) for n, board in boards.items()},
    )
    by_model("accuracy.md", "Peaks", MODELS[:3], {name: peak_cells(run, run.targets[0]) for name, run in runs.items()})


def without_holidays(out: Path | None) -> None:
    runs = {name: backtest(f"{name}-untold", TASKS[name], MODELS[:2], out, holidays="none") for name in STUDIED}
    show_ratios("Without holidays", {name: run.leaderboard().set_index("model") for name, run in runs.items()})


def drawn_alone(task: Daily, window: int) -> list[Daily]:
    rows = np.random.default_rng(0).permutation(task.load().sizes["location"])[:LOCATIONS_ALONE]
    return [task.alone(row, window) for row in rows]


def _alone(name: str, window: int, out: Path | None) -> str:
    """`auto`'s WIS over that of `seasonal_naive`, and its 90% coverage, on some locations drawn at random."""
    boards = []
    for part, task in enumerate(drawn_alone(TASKS[name], window)):
        run = backtest(run_name(f"{name}-alone-{window}", part), task, ["seasonal_naive", "auto"], out)
        board = run.leaderboard(baseline="seasonal_naive").set_index("model")
        boards.append(board[["wis", "coverage_90"]].mul(board["n"], axis=0).assign(n=board["n"]))
    auto, naive = (pd.concat(boards).loc[[model]].sum() for model in ("auto", "seasonal_naive"))
    assert auto["n"] == naive["n"], "the sums compare only if both models made every forecast"
    return f"{auto['wis'] / naive['wis']:.2f}, {auto['coverage_90'] / auto['n']:.0%}"


def alone(out: Path | None) -> None:
    cells = {
        name: pd.Series({label: _alone(name, window, out) for label, window in WINDOWS.items()}) for name in STUDIED
    }
    table = Table("accuracy.md", "History", *cells)
    for label in WINDOWS:
        table.add(label, *(column[label] for column in cells.values()))


def planned(out: Path | None) -> None:
    """Simulated admissions: the bookings, plus Poisson emergencies whose weekdays and season the true model knows."""
    rng, dates = np.random.default_rng(0), pd.date_range("2022-01-03", periods=1100)
    size = np.array([[15], [40], [100]])
    season = 1 + 0.1 * np.cos(2 * np.pi * (dates.day_of_year.values - 15) / 365.25)
    emergencies = size * np.array([1.15, 1.05, 1, 1, 1, 0.9, 0.9])[dates.day_of_week] * season
    booked = rng.poisson(size * np.where(dates.day_of_week < 5, 1.32, 0.2) * rng.gamma(6, 1 / 6, emergencies.shape))
    series = {"admissions": booked + rng.poisson(emergencies), "booked": booked}
    data = xr.Dataset(
        {name: (("location", "date"), values) for name, values in series.items()},
        {"location": ["small", "medium", "large"], "date": dates},
    )

    def true_model(request: wardcast.Request) -> wardcast.Forecast:
        at = data.indexes["location"].get_loc(request.location), dates.get_indexer(request.dates)
        return request.quantiles(booked[at][:, None] + poisson.ppf(wardcast.LEVELS, emergencies[at][:, None]))

    cells = {}
    for label, known in (("With `--known`", "booked"), ("Without", None)):
        run = wardcast.backtest(
            data,
            target="admissions",
            models=[true_model, *MODELS[:3]],
            start="2024-01-07",
            every=14,
            holidays="none",
            known=known,
            report=False,
            progress=False,
        )
        wis = run.leaderboard(baseline="true_model").set_index("model")["wis"]
        cells[label] = (wis / wis["true_model"]).map("{:.2f}".format)
    by_model("accuracy.md", "WIS over the true model's", MODELS[:3], cells)


def winter(out: Path | None) -> None:
    """All-cause beds in the waves of COVID-19."""
    boards = {}
    for name, task in WINTER.items():
        boards[name] = backtest(f"{name}-winter", task, MODELS, out).leaderboard().set_index("model")
    show_ratios("Winter of 2020-21", boards)


PARTS: dict[str, Callable[[Path | None], None]] = {
    part.__name__: part for part in (with_holidays, without_holidays, alone, planned, winter)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--out", type=Path, help="a folder of runs, from which later calls resume")
    given = parser.parse_args()
    if unknown := [name for name in given.parts if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]}. Choose from {', '.join(PARTS)}.")
    for name in given.parts:
        PARTS[name](given.out)


if __name__ == "__main__":
    main()
