"""With real R."""

import io
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from wardcast import Model, backtest

pytestmark = [
    pytest.mark.end_to_end,
    pytest.mark.skipif(shutil.which("Rscript") is None, reason="needs R: Rscript is not on the PATH"),
]

NAIVE = """
history <- read.csv("history.csv")
future <- read.csv("future.csv")
made <- forecast::naive(history$value, h = nrow(future), level = 80)
values <- c(made$lower, made$mean, made$upper)
write.csv(data.frame(date = future$date, quantile = rep(c(0.1, 0.5, 0.9), each = nrow(future)), value = pmax(values, 0)), "forecast.csv")
"""  # noqa: E501


def test_a_newcomer_has_a_model_ranked_in_three_commands(cli, beds):
    beds.replace({"location": {"A": 'St "Anne", Köln', "B": "007", "C": "NA"}}).to_csv("beds.csv", index=False)
    told = cli("plugin", "new", "my_model", "--language", "r").out
    check, ranking = (line.split()[1:] for line in told.splitlines() if line.startswith("    wardcast"))
    assert cli(*check).out == "my_model: passed 13 of 13 checks\n"
    assert cli(*ranking, "beds.csv", "--start", "2024-02-18", "--samples", 100, "--out", "run").status == 0
    cli("export", "run", "made.csv")
    made = pd.read_csv("made.csv", keep_default_na=False).query("model_id.str.contains('my_model')")
    assert made["location"].nunique() == 3
    assert "my_model" in cli("leaderboard", "run").out


def test_the_check_catches_a_script_that_ignores_its_seed(cli):
    cli("plugin", "new", "careless", "--language", "R")
    script = Path("careless/model.R")
    script.write_text(script.read_text().replace("set.seed", "invisible"))
    done = cli("plugin", "check", "careless")
    assert done.status == 1
    assert "seeding" in done.out


def test_the_forecast_package_against_its_closed_form(quick, beds, tmp_path):
    if subprocess.run(["Rscript", "-e", "library(forecast)"], capture_output=True).returncode:
        pytest.skip("needs R's package forecast")
    (tmp_path / "naive.R").write_text(NAIVE)
    model = Model(method="program", options={"command": "Rscript naive.R", "folder": tmp_path})
    made = quick(models={"naive": model}, origins=["2024-02-11"], locations="A").quantiles()["hospital"]
    past = beds.query("location == 'A' and date <= '2024-02-11'")["hospital"].to_numpy()
    expected = past[-1] + 1.2815516 * np.sqrt(np.mean(np.diff(past) ** 2) * np.arange(1, 8))
    np.testing.assert_allclose(made.sel(quantile=0.9).squeeze(), expected, rtol=1e-5)


def test_an_error_in_r_is_the_reason(quick):
    model = Model(method="program", options={"command": ["Rscript", "-e", "stop('singular fit')"], "pooled": True})
    assert "Error: singular fit" in quick(models={"broken": model}, origins=["2024-02-11"]).failures()["reason"][0]


@pytest.mark.parametrize(("period", "frequency"), [("hour", "h"), ("month", "MS")])
def test_a_new_model_works_on_hours_and_months(cli, period, frequency):
    dates = pd.date_range("2000-01-01", periods=400, freq=frequency)
    counts = 10 + (dates.hour if period == "hour" else dates.month)
    pd.DataFrame({"date": dates, "arrivals": counts}).to_csv("rows.csv", index=False)
    cli("plugin", "new", "mine", "--language", "r")
    models = "--registry", "mine/models.toml", "--models", "mine", "--recent", 0, "--samples", 20
    made = pd.read_csv(io.StringIO(cli("forecast", "rows.csv", "--period", period, *models, "--format", "csv").out))
    ahead = pd.DatetimeIndex(made["date"])
    np.testing.assert_allclose(made["median"], 10 + (ahead.hour if period == "hour" else ahead.month), rtol=1e-4)


def test_a_script_fits_once_and_forecasts_from_each_origins_data(cli):
    line = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=60), "hospital": np.arange(60) * 2.0})
    line.loc[40:, "hospital"] += np.arange(20) % 2 * 30  # A fit that saw these days would have errors to draw.
    line.to_csv("line.csv", index=False)
    cli("plugin", "new", "mine", "--language", "r", "--fitted")
    options = {"registry": "mine/models.toml", "models": "mine", "horizon": 1, "samples": 5, "workers": 0}
    run = backtest("line.csv", origins=["2024-01-30", "2024-02-20"], refit="never", out="run", **options)
    # The fit has learned only that each change repeats the one before, which on 20 February was -28.
    np.testing.assert_allclose(run.forecasts()["hospital"].squeeze(), [[60] * 5, [100 - 28] * 5])
    assert len(list(Path("run").glob("states/mine/*"))) == 1
    assert cli("plugin", "check", "mine").out == "mine: passed 14 of 14 checks\n"
