"""Ensembles of FluSight's teams beside the CDC's: python -m benchmarks.accuracy.teams [SEASON ...]"""

import sys
from dataclasses import replace

from benchmarks.accuracy.epidemics import TASKS, with_interval
from benchmarks.tables import by_model
from wardcast import Model

ENSEMBLE = "FluSight-ensemble"
TEAMS = ["submitted"]
MODELS = {
    "ensemble_median": Model(method="ensemble_median", members=TEAMS),
    "ensemble_mean": Model(method="ensemble_mean", members=TEAMS),
    "ensemble_trained": Model(method="ensemble_trained", members=TEAMS, options={"weeks": 12, "shrinkage": 0.25}),
    "ensemble_top": Model(method="ensemble_top", members=TEAMS),
}


def main(seasons: list[str]) -> None:
    columns = {}
    for name in seasons or ["flusight-2023", "flusight-2024"]:
        run = replace(TASKS[name], teams=False).backtest(MODELS | {ENSEMBLE: ENSEMBLE}, keep="quantiles")
        board = run.leaderboard(baseline=ENSEMBLE).set_index("model")
        columns[name] = board.apply(with_interval, axis=1) + board["coverage_90"].map(", {:.0%}".format)
    by_model("accuracy.md", "Ensemble of FluSight's teams", [*MODELS, ENSEMBLE], columns)


if __name__ == "__main__":
    main(sys.argv[1:])
