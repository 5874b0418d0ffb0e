"""One location at a time, with six weeks of history: python -m benchmarks.accuracy.single_location"""

import numpy as np
import pandas as pd

import wardcast
from benchmarks.accuracy.epidemics import TASKS, Daily
from benchmarks.tables import print_by_model

LOCATIONS = 5
MODELS = ["auto", "growth", "pooled_ar", "covidnearterm"]


def cells(task: Daily) -> pd.Series:
    """WIS over the baseline's on both scales, and 90% coverage, over locations drawn at random."""
    data = task.load().drop_vars("parent", errors="ignore")
    boards: dict[str, list[pd.DataFrame]] = {"natural": [], "log": []}
    for location in np.random.default_rng(0).choice(data["location"].values, LOCATIONS, replace=False):
        run = wardcast.backtest(
            data.sel(location=[location]),
            target="hospital",
            models=["baseline", *MODELS],
            start=task.start,
            end=task.end,
            every=14,
            window=42,
            samples=400,
            workers=0,
            progress=False,
        )
        for scale, held in boards.items():
            board = run.leaderboard(scale=scale).set_index("model")
            held.append(board[["wis", "coverage_90"]].mul(board["n"], axis=0).assign(n=board["n"]))
    natural, log = (pd.concat(held).groupby("model").sum() for held in boards.values())
    ratios = (sums["wis"] / sums["wis"]["baseline"] for sums in (natural, log))
    assert natural["n"].nunique() == 1, "the sums compare only if every model made every forecast"
    table = pd.concat([*ratios, natural["coverage_90"] / natural["n"]], axis=1)
    return table.apply(lambda row: "{:.2f} / {:.2f}, {:.0%}".format(*row), axis=1)


if __name__ == "__main__":
    print_by_model("Model", MODELS, {name: cells(task) for name, task in TASKS.items() if isinstance(task, Daily)})
