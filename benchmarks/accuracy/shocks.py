"""`auto` after simulated shocks on the real everyday series: python -m benchmarks.accuracy.shocks [--out FOLDER]"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.accuracy.epidemics import run_name
from benchmarks.accuracy.everyday import TASKS
from benchmarks.accuracy.simulated import DAILY, SEEDS, SHOCKS, Shocked
from benchmarks.tables import Table
from wardcast import Floats
from wardcast.series import Shocks
from wardcast_ensembles.auto.remarks import WORTH_A_WORD
from wardcast_ensembles.auto.rise import rise_of
from wardcast_ensembles.auto.weeks import Weeks

LONGEST_WAIT, WATCHED_SEEDS = 21, 10


def forecasts(shock: Shocked, out: Path, **settings: Any) -> pd.DataFrame:
    """A row for each site and origin."""
    folder = out / run_name(shock.name, shock.seed)
    run = shock.backtest(["auto"], out=folder, report=False, progress=False, **settings)
    target, rows = run.targets[0], []
    paths = run.forecasts("auto")[target].transpose("location", "origin", "horizon", "sample")
    truth = shock.load()[target].transpose("location", "date").to_pandas()
    for site, series in truth.iterrows():
        for origin in paths.indexes["origin"]:
            made = paths.sel(location=site, origin=origin).to_numpy()
            observed = series.reindex(origin + pd.to_timedelta(paths["horizon"].to_numpy(), "D")).to_numpy()
            reported, (lower, upper) = np.isfinite(observed), np.quantile(made, [0.05, 0.95], axis=1)
            if reported.any() and np.isfinite(made).all():
                needed = np.quantile(made.max(axis=0), 0.9)
                held = ((observed >= lower) & (observed <= upper))[reported].mean()
                where = {"task": shock.task, "seed": shock.seed, "site": site, "origin": origin}
                figures = {"needed": needed, "held": held, "passed": np.nanmax(observed) > needed}
                rows.append(where | figures | {"shocked": site == truth.index[0]})
    return pd.DataFrame(rows).set_index(["task", "seed", "site", "origin"])


def alarms(series: Floats, dates: pd.DatetimeIndex) -> tuple[Floats, Floats]:
    """Over sites: whether `auto` would name a sudden change, and whether a wave. It is told no holidays here."""
    shocks, named = Shocks(series, 1, dates.to_numpy("datetime64[D]")), np.zeros(len(series), bool)
    named[[shock.row for shock in shocks.news()]] = True
    return named, rise_of(Weeks(shocks.without_jumps(), 1, True)) > WORTH_A_WORD


def days_until_seen(shock: Shocked) -> float:
    """The reports from its start until it is named, or for a wave until it is named as one."""
    series = shock.load()[TASKS[shock.task].targets[0]].isel(location=0).to_pandas()
    for day in range(LONGEST_WAIT):
        known = series[: shock.start + pd.Timedelta(days=day)]
        named, rising = alarms(known.to_numpy()[np.newaxis], known.index)
        if rising[0] or (named[0] and shock.kind != "wave"):
            return day + 1
    return np.inf


def false_alarms(name: str) -> Floats:
    """The shares of a task's forecasts with each kind of alarm. Some of these are real events."""
    task = TASKS[name]
    table = task.load()[task.targets[0]].transpose("location", "date").to_pandas()
    histories = (table.loc[:, :origin] for origin in pd.date_range(task.start, task.end, freq=f"{task.every}D"))
    return np.mean([alarms(known.to_numpy(), known.columns) for known in histories], axis=(0, 2))


def show(out: Path, **settings: Any) -> None:
    made = {
        kind: pd.concat(
            forecasts(Shocked(name, kind, seed), out, **settings) for name in DAILY for seed in range(SEEDS)
        )
        for kind in SHOCKS
    }
    shown = Table(
        "accuracy.md", "Shock", "90% coverage", "Peak above the 10% level", "Other sites' advice moves: mean, most"
    )
    for kind, table in made.items():
        own, others = table[table["shocked"]], table[~table["shocked"]]
        moved = (others["needed"] / made["none"]["needed"] - 1).abs().dropna()
        shown.add(
            kind, f"{own['held'].mean():.0%}", f"{own['passed'].mean():.0%}", f"{moved.mean():.1%}, {moved.max():.1%}"
        )

    shown = Table("accuracy.md", "Shock", "Named within three weeks", "Median days until it is named")
    for kind in list(SHOCKS)[1:]:
        waits = [days_until_seen(Shocked(name, kind, seed)) for name in DAILY for seed in range(WATCHED_SEEDS)]
        shown.add(kind, f"{np.isfinite(waits).mean():.0%}", f"{np.median(waits):.0f}")

    shown = Table("accuracy.md", "Alarms without a laid shock", *DAILY)
    shares = np.array([false_alarms(name) for name in DAILY]).T
    for label, row in zip(("A sudden change", "A wave"), shares, strict=True):
        shown.add(label, *(f"{share:.1%}" for share in row))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="a folder of runs, from which later calls resume")
    with tempfile.TemporaryDirectory() as folder:
        show(parser.parse_args().out or Path(folder))


if __name__ == "__main__":
    main()
