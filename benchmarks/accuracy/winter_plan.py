"""`auto` three and six months ahead: python -m benchmarks.accuracy.winter_plan [TASK ...] [--out FOLDER]"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy.everyday import TASKS
from benchmarks.tables import Table

MONTHS = {"3 months": 13, "6 months": 26}
"""Each is judged on the four weeks that end with this week."""
EVERY_WEEKS = 8
MODELS = ["auto", "seasonal_naive"]


def figures(name: str, out: Path) -> pd.DataFrame:
    """A row for each model, lead, location and origin whose four weeks were all reported."""
    per_week = 1 if TASKS[name].every < 7 else 7
    task = replace(TASKS[name], every=EVERY_WEEKS * per_week)
    horizon, target = max(MONTHS.values()) * per_week, task.targets[0]
    run = task.backtest(MODELS, horizon=horizon, out=out / name, report=False, progress=False)
    truth, rows = task.load()[target].transpose("location", "date").to_pandas(), []
    for model in MODELS:
        paths = run.forecasts(model)[target].transpose("location", "origin", "horizon", "sample")
        for (place, series), origin in ((each, day) for each in truth.iterrows() for day in paths.indexes["origin"]):
            dates = origin + pd.to_timedelta(paths["horizon"].to_numpy() * 7 // per_week, "D")
            for lead, week in MONTHS.items():
                steps = slice((week - 4) * per_week, week * per_week)
                made, observed = paths.loc[place, origin].to_numpy()[steps], series.reindex(dates).to_numpy()[steps]
                if np.isfinite(observed).all() and np.isfinite(made).all():
                    rows.append({"model": model, "lead": lead, "at": (place, origin), **judged(made, observed)})
    table = pd.DataFrame(rows)
    return table[table.groupby(["lead", "at"])["model"].transform("size") == len(MODELS)]


def judged(paths: np.ndarray, observed: np.ndarray) -> dict[str, float]:
    lower, median, upper = np.quantile(paths, [0.05, 0.5, 0.95], axis=1)
    least, most = np.quantile(paths.sum(axis=0), [0.05, 0.95])
    return {
        "observed": observed.mean(),
        "error": np.abs(median - observed).mean(),
        "held": ((lower <= observed) & (observed <= upper)).mean(),
        "sum_held": least <= observed.sum() <= most,
        "passed": observed.max() > np.quantile(paths.max(axis=0), 0.9),
    }


def show(names: list[str], out: Path) -> None:
    means = pd.concat(
        {name: figures(name, out).drop(columns="at").groupby(["model", "lead"]).mean() for name in names},
        names=["task"],
    )
    auto, naive = (means.xs(model, level="model") for model in MODELS)
    measures = {
        "Error of the median": auto["error"] / auto["observed"],
        "The same for `seasonal_naive`": naive["error"] / naive["observed"],
        "Values in the 90% interval": auto["held"],
        "Four-week sums in the 90% interval": auto["sum_held"],
        "Peaks above the advice for a 10% risk": auto["passed"],
    }
    table = Table("accuracy.md", "Months ahead", "Measure", *names, "Mean", keys=2)
    for lead in MONTHS:
        for label, values in measures.items():
            own = values.xs(lead, level="lead")
            table.add(lead, label, *(f"{value:.0%}" for value in own), f"{own.mean():.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=list(TASKS), metavar="TASK", help=", ".join(TASKS))
    parser.add_argument("--out", type=Path, help="a folder of runs, from which later calls resume")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        show(given.tasks, given.out or Path(folder))


if __name__ == "__main__":
    main()
