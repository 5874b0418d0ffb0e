"""The whole US backtest of `auto`, members and warm-up origins included, beside AutoARIMA on a sample of it."""

import sys
import tempfile
import time
from collections.abc import Iterator

import numpy as np
from statsforecast.models import AutoARIMA

import wardcast
from benchmarks.speed.timing import Row, timed_process

SAMPLE = 60


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        task = "us", "--target=hospital,icu", "--start=2020-11-01", "--end=2022-01-09"
        done = timed_process([sys.executable, "-m", "wardcast", "backtest", *task, "--models=auto", f"--out={folder}"])
        beside = _arima(wardcast.open_run(folder))
    yield Row("Backtest of `auto` on the US task, hospital and icu, with ranking and report", done.seconds, 600, beside)
    yield Row("The same: peak memory", done.gigabytes, 3, unit="GB")


def _arima(run: wardcast.Run) -> str:
    """Forecasts of hospital beds at locations and origins drawn at random."""
    rng, ours, beds = (
        np.random.default_rng(0),
        run.scores()["wis"].sel(model="auto", target="hospital"),
        run.observations["hospital"],
    )
    widths, seconds, wis = [round(100 - 200 * level) for level in wardcast.LEVELS[:11]], 0.0, []
    for location, origin in zip(rng.choice(run.locations, SAMPLE), rng.choice(run.origins, SAMPLE), strict=True):
        series = beds.sel(location=location)
        start = time.process_time()
        made = AutoARIMA().forecast(series.sel(date=slice(origin)).dropna("date").values, 28, level=widths)
        seconds += time.process_time() - start
        quantiles = np.sort(np.column_stack(list(made.values()))).clip(min=0)
        observed = series.sel(date=origin + np.arange(1, 29) * np.timedelta64(1, "D")).values
        theirs = wardcast.scores.wis(quantiles, observed, wardcast.LEVELS).mean()
        wis.append((theirs, ours.sel(location=location, origin=origin).mean().item()))
    whole = seconds / SAMPLE * 2 * len(run.locations) * len(run.origins) / 2
    arima, auto = np.mean(wis, axis=0)
    return (
        f"statsforecast's AutoARIMA on {SAMPLE} random forecasts of hospital: {seconds / SAMPLE:.2f} s each, so about "
        f"{whole:.0f} s for the task on two cores; its mean WIS there is {arima:.0f}, and `auto`'s {auto:.0f}"
    )
