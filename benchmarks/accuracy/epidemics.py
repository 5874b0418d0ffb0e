"""The head-to-head of docs/accuracy.md: python -m benchmarks.accuracy [TASK ...] [--models auto,growth]"""

import argparse
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import wardcast
from benchmarks.tables import by_model

MODELS = [
    *("auto", "ensemble_trained", "ensemble_mean", "ensemble_median", "ensemble_pool"),
    *("pooled_boost", "pooled_ar", "growth"),
    *("aced_hmm", "clinical_pathways", "covidnearterm", "dice", "immigration_death"),
    *("covidnearterm_paper", "dice_paper", "immigration_death_paper"),
    *("bayes_lr_admissions", "bayes_lr", "ar_poisson", "random_walk", "train_median"),
]
Models = Sequence[str] | Mapping[str, Any]
TEAMS_SHOWN = 2
LEAST_COVERED = 0.75


def named(models: Models) -> dict[str, Any]:
    return dict(models) if isinstance(models, Mapping) else {name: name for name in models}


def run_name(task: str, part: int) -> str:
    """The folder of one part of a task. The benchmarks agree on it, so that they share the members' forecasts."""
    return f"{task}-{part}" if part else task


def data_folder() -> Path:
    if "WARDCAST_DATA" not in os.environ:
        raise SystemExit("This task reads a copy of its data. Set WARDCAST_DATA to the folder that holds it.")
    return Path(os.environ["WARDCAST_DATA"])


@dataclass(frozen=True)
class Daily:
    """Horizons of up to four weeks."""

    data: str
    targets: tuple[str, ...]
    start: str
    end: str
    variables: tuple[str, ...] = ()
    """The series that models may see; all of them by default."""
    every: int = 7
    settings: Mapping[str, Any] = field(default_factory=dict)
    row: int | None = None
    """The only location that models see."""

    def load(self) -> wardcast.Observations:
        data = wardcast.load(data_folder() / self.data if self.data.endswith(".csv") else self.data)
        data = data[list(self.variables)] if self.variables else data
        return data if self.row is None else data.drop_vars("parent", errors="ignore").isel(location=[self.row])

    def alone(self, row: int, window: int) -> "Daily":
        """One location, of which models see only the last so many periods."""
        return replace(self, row=int(row), settings={**self.settings, "window": window, "samples": 400})

    def backtest(self, models: Models, **settings: Any) -> wardcast.Run:
        return wardcast.backtest(
            self.load(),
            target=self.targets,
            models=named(["baseline"]) | named(models),
            start=self.start,
            end=self.end,
            every=self.every,
            **{"horizon": 28, **self.settings, **settings},
        )


@dataclass(frozen=True)
class FluSight:
    """The rounds in which the hub published its ensemble, each on that round's version of the data."""

    start: str
    end: str
    every: int = 7
    teams: bool = True

    def backtest(self, models: Models, **settings: Any) -> wardcast.Run:
        hub = data_folder() / "flusight"
        rounds = sorted(path.name[:10] for path in (hub / "model-output" / "FluSight-ensemble").iterdir())
        origins = [day for day in rounds if self.start <= day <= self.end][:: self.every // 7]
        models = named(["FluSight-baseline"]) | named(models) | named(["submitted"] if self.teams else [])
        return wardcast.backtest(hub, models=models, origins=origins, locations="-US", **settings)


TASKS: dict[str, Daily | FluSight] = {
    "us": Daily("us", ("hospital", "icu"), "2020-11-01", "2022-01-09"),
    "belgium": Daily("belgium", ("hospital", "icu"), "2020-09-06", "2022-06-26"),
    "california": Daily("california", ("hospital",), "2020-06-14", "2021-03-28", ("hospital", "icu")),
    "flusight-2023": FluSight("2023-08-01", "2024-07-31"),
    "flusight-2024": FluSight("2024-08-01", "2025-07-31"),
    "england": Daily("england-trusts/trusts.csv", ("hospital",), "2020-09-13", "2021-01-24"),
    "australia": Daily("australia", ("ward", "icu"), "2021-11-28", "2022-08-07"),
}


def figures(run: wardcast.Run) -> dict[str, pd.DataFrame]:
    """Each target's leaderboard by model, with the columns of the log scale prefixed by `log_`."""
    natural, log = (run.leaderboard(scale=scale).set_index(["target", "model"]) for scale in ("natural", "log"))
    both = natural.join(log.add_prefix("log_"))
    return {target: both.loc[target] for target in run.targets}


def ratio(row: pd.Series, prefix: str = "") -> str:
    value = row[f"{prefix}wis_ratio"]
    shown = f"{value:.3g}" if value >= 10 else f"{value:.3f}"
    return f"{shown}, on {row['covered']:.0%}" if row["covered"] < 0.95 else shown


def with_interval(row: pd.Series) -> str:
    value, lower, upper = row[["wis_ratio", "wis_ratio_lower", "wis_ratio_upper"]]
    return f"{value:.3f}" if pd.isna(lower) or lower == upper else f"{value:.3f} ({lower:.2f}-{upper:.2f})"


MEASURES: dict[str, Callable[[pd.Series], str]] = {
    "natural scale": ratio,
    "log scale": partial(ratio, prefix="log_"),
    "90% coverage": lambda row: f"{row['coverage_90']:.1%}",
}


def peak_cells(run: wardcast.Run, target: str) -> pd.Series:
    """By model: the CRPS of the peak over the baseline's, and how often the capacity for a 10% risk was passed."""
    board = run.leaderboard(peaks=True, risk=0.1).set_index(["target", "model"]).loc[target]
    ratios = board["crps_ratio"].map("{:.2f}, ".format).where(board["crps_ratio"].notna(), "")
    return ratios + board["exceeded"].map("{:.1%}".format)


def show_daily(boards: Mapping[str, pd.DataFrame], models: Sequence[str]) -> None:
    for measure, cell in MEASURES.items():
        by_model(
            "accuracy.md",
            measure.capitalize(),
            models,
            {name: board.apply(cell, axis=1) for name, board in boards.items()},
        )


def show_hub(boards: Mapping[str, pd.DataFrame], models: Sequence[str]) -> None:
    """Our models, the hub's ensemble, and the best of the teams that made most forecasts."""
    best = ["FluSight-ensemble"]
    for name, board in boards.items():
        teams = board[~board.index.isin([*models, "FluSight-baseline"]) & (board["covered"] >= LEAST_COVERED)]
        for column in ("wis_ratio", "log_wis_ratio"):
            best += teams[column].nsmallest(TEAMS_SHOWN).index.tolist()
            ahead = (teams[column] < board.loc[models[0], column]).sum()
            print(f"{name}, {column}: {ahead} of {len(teams)} submitted models beat {models[0]}.")
    columns = {
        f"{name}, {measure}": board.apply(cell, axis=1)
        for name, board in boards.items()
        for measure, cell in MEASURES.items()
    }
    by_model("accuracy.md", "Model", list(dict.fromkeys([models[0], *best, *models])), columns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=list(TASKS), metavar="TASK", help=", ".join(TASKS))
    parser.add_argument("--models", type=lambda names: names.split(","), default=MODELS)
    parser.add_argument("--peaks", action="store_true", help="keep the paths, and score the peaks too")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, help="a folder of runs, from which later calls resume")
    given = parser.parse_args()
    if unknown := [name for name in given.tasks if name not in TASKS]:
        parser.error(f"there is no task {unknown[0]}. Choose from {', '.join(TASKS)}.")
    daily, hub, peaks, keep = {}, {}, {}, "samples" if given.peaks else "quantiles"
    for name in given.tasks:
        out = given.out and given.out / name
        run = TASKS[name].backtest(given.models, workers=given.workers, out=out, keep=keep, report=False)
        for target, board in figures(run).items():
            weekly = isinstance(TASKS[name], FluSight)
            (hub if weekly else daily)[name if weekly else f"{name}, {target}"] = board
            if given.peaks:
                peaks[f"{name}, {target}"] = peak_cells(run, target)
            baseline = board.loc["FluSight-baseline" if weekly else "baseline"]
            print(f"{name}, {target}: {baseline['n']:,.0f} forecasts; the baseline's WIS is {baseline['wis']:.4g}.")
        failed = run.failures().query("kind != 'skipped'")
        for (model, reason), count in failed.value_counts(["model", "reason"]).items():
            print(f"{name}: {model} failed {count:,} times: {reason}")
    if daily:
        show_daily(daily, given.models)
    if hub:
        show_hub(hub, given.models)
    if peaks:
        by_model("accuracy.md", "Peaks in epidemics", given.models, peaks)
