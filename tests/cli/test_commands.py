import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import wardcast

SMALL = ("--horizon=7", "--samples=50", "--workers=0", "--no-report")


@pytest.fixture(autouse=True)
def table(cli, beds):
    beds.replace({"location": {"A": "=A1"}}).to_csv("beds.csv", index=False)


@pytest.mark.slow
def test_from_backtest_to_score(cli):
    command = ("backtest", "beds.csv", "--models=baseline,random_walk", "--start=2024-02-04", "--out=run", *SMALL)
    first, second = cli(*command), cli(*command)
    assert (first.status, "is best" in first.out, "24 computed, 0 reused" in first.err) == (0, True, True)
    assert (second.out, "0 computed, 24 reused" in second.err) == (first.out, True)
    board = pd.read_csv(io.StringIO(cli("leaderboard", "run", "--format=csv").out))
    assert " ".join(board.columns[:10]) == "model target n crps wis relative_wis mae bias coverage_50 coverage_90"
    assert len(board) == 4
    assert ",'=A1," in cli("leaderboard", "run", "--by=location", "--format=csv").out
    assert len(json.loads(cli("leaderboard", "run", "--by=horizon", "--scale=log", "--format=json").out)) == 28
    assert cli("export", "run", "hub").status == cli("validate", "hub").status == 0
    assert cli("score", "hub", "--horizons=1:3", "--target=icu", "--out=scores", "--no-report").status == 0
    assert cli("leaderboard", "scores", "--format=csv").out.count(",icu,54,") == 2
    assert Path(cli("report", "run").out.strip()).stat().st_size > 1e6


@pytest.mark.slow
def test_forecast_with_capacity_by_location(cli):
    done = cli(
        "forecast", "beds.csv", "--models=baseline", "--capacity=hospital=500", "--capacity=hospital:B=0", *SMALL
    )
    assert done.status == 0
    assert "exceed 0 by 27 Mar 2024 is over 99%" in done.out
    assert "exceed 500 by 27 Mar 2024 is under 1%" in done.out
    assert "stale" in done.err


@pytest.mark.slow
def test_what_if_and_explain(cli):
    done = cli("what-if", "beds.csv", "--model=bayes_lr_admissions", "--ramp=admissions=2:3", "--target=icu", *SMALL)
    assert (done.status, "admissions × 2 over 3 days" in done.out) == (0, True)
    assert "window = 5" in cli("what-if", "beds.csv", "--model=random_walk", "--set=window=5", *SMALL).out
    explained = cli("explain", "beds.csv", "--model=random_walk", "--format=csv", "--workers=0").out
    assert explained.startswith("location,parameter,estimate,lower,upper")


def test_a_study_saved_on_windows_with_a_registry_of_its_own(cli, tmp_path):
    (tmp_path / "study").mkdir()
    Path("study/mine.toml").write_text('[models.short]\nextends = "baseline"\noptions = { window = 9 }\n')
    study = "data = '..\\beds.csv'\nmodels = ['short']\nregistry = 'mine.toml'\n"
    study += "start = 2024-03-01\nseed = 3\nout = 'here'\n"
    Path("study/s.toml").write_text(study + "[columns]\nward = 'admissions'\n", encoding="utf-16", newline="\r\n")
    assert cli("backtest", "study/s.toml", "--seed=4", "--target=ward", *SMALL).status == 0
    manifest = json.loads(Path("study/here/run.json").read_text())
    assert (manifest["seed"], manifest["models"], manifest["origins"][0]) == (4, ["short"], "2024-03-01")
    Path("study/s.toml").write_text(study + "horizn = 3\n")
    assert 'Did you mean "horizon"' in cli("backtest", "study/s.toml").err


def test_data_check(cli, beds):
    beds.assign(icu=beds["icu"].mask(beds.index == 9, 9000)).drop(index=[3, 4]).to_csv("odd.csv", index=False)
    said = " ".join(cli("data", "check", "odd.csv", "--column=deaths=admissions").out.split())
    for part in (
        "80, daily",
        "Locations: 3 (A, B, C)",
        "1 spike, first in A on 2024-01-10",
        "2024-03-20 2 ",
        "baseline yes",
    ):
        assert part in said
    assert "aced_hmm no: the data have no admissions" in said
    assert "belgium" in cli("data", "list").out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["backtest", "belgim"], 'Did you mean "belgium"'),
        (["backtest", "nothing.csv"], "no file nothing.csv"),
        (["backtest", "beds.csv", "--horizn=3"], "--horizon"),
        (["backtest", "beds.csv", "--models=baseline", "--out=beds.csv"], "is a file"),
        (["forecast", "beds.csv", "--capacity=120"], "icu=120"),
        (["forecast", "beds.csv", "--capacity=icu=many"], 'no column with the capacity "many"'),
        (["forecast", "beds.csv", "--capacity=icu=1-2"], "not a number"),
        (["forecast", "beds.csv", "--occupancy=120%"], "is 1.2. Give a share"),
        (["what-if", "beds.csv", "--model=aced_hmm", "--scale=cases=2"], 'no driver "cases"'),
        (["leaderboard", "."], "not a run"),
        (["score", "beds.csv"], "--truth"),
        (["score", "beds.csv", "--truth=beds.csv"], "no column output_type"),
        (["plugin", "new", "My Method"], "lower-case"),
        (["plugin", "new", "baseline"], "already"),
        (["plugin", "new", "mine", "--out=."], "not empty"),
    ],
)
def test_bad_input_exits_with_2(cli, arguments, message):
    done = cli(*arguments)
    assert (done.status, message in done.err) == (2, True), done.err


@pytest.mark.slow
def test_a_requested_model_without_a_forecast_exits_with_1(cli):
    done = cli("backtest", "beds.csv", "--models=baseline,clinical_pathways", *SMALL)
    assert (done.status, "the data have no cases" in done.err, "baseline" in done.out) == (1, True, True)


@pytest.mark.slow
def test_a_new_plugin_works_beside_a_broken_one(cli, tmp_path):
    assert cli("plugin", "new", "my_method").status == 0
    (info := tmp_path / "my_method" / "mine-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[wardcast]\nmy_method = wardcast_my_method\nbroken = no_such_module\n")
    command = [sys.executable, "-m", "wardcast", "backtest", "beds.csv", "--models=my_method", *SMALL]
    done = subprocess.run(command, env={**os.environ, "PYTHONPATH": "my_method"}, capture_output=True, text=True)
    assert (done.returncode, "my_method" in done.stdout) == (0, True)
    assert "The plugin broken could not be loaded" in done.stderr


@pytest.mark.slow
def test_help_imports_nothing_heavy():
    probe = "import sys, wardcast.cli; print({'numpy', 'pandas', 'xarray'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "set()"


@pytest.mark.slow
def test_redirected_output_is_utf_8_whatever_the_code_page(beds, tmp_path):
    beds.replace({"A": "Łódź", "B": "Київ"}).to_csv(tmp_path / "beds.csv", index=False)
    command = [
        sys.executable,
        "-m",
        "wardcast",
        "forecast",
        "beds.csv",
        "--models=baseline",
        "--format=csv",
        "--recent=0",
    ]
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([*command, "--workers=0", "--no-report"], cwd=tmp_path, env=environment, capture_output=True)
    assert set(pd.read_csv(io.BytesIO(done.stdout), skip_blank_lines=False)["location"]) == {"Łódź", "Київ", "C"}


def test_a_single_day_with_far_too_many_beds_is_pointed_out(cli, beds):
    table = beds.query("location == 'A'")[["date"]].assign(icu=12, admissions=12)
    table.loc[40, ["icu", "admissions"]] = 69
    table.to_csv("beds.csv", index=False)
    found = wardcast.check_data("beds.csv").set_index("series")["suspicious"]
    assert "1 spike," in found["icu"]
    assert "spike" not in found["admissions"]
    assert "correct its cell" in cli("data", "check", "beds.csv").out
