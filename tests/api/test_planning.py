"""Capacities by date, sums and peaks by week, and what the analyst knows."""

import io

import numpy as np
import pandas as pd
import pytest

import wardcast
from wardcast import InputError

QUIET = {"recent": 0, "workers": 0, "progress": False, "report": False}
DATES = pd.date_range(end="2025-01-26", periods=140)
STEADY = pd.DataFrame({"date": DATES, "hospital": np.resize([100, 101, 99], 140), "staffed": 150})


def fanned(request):
    """Path i stays at 100 + i."""
    return request.paths(np.ones((len(request.dates), 1)) * (100 + np.arange(request.samples)))


def forecast(data=STEADY, **options):
    return wardcast.forecast(data, **{"models": fanned, "samples": 100, "horizon": 14, **QUIET, **options})


def test_each_capacity_holds_until_the_next(tmp_path):
    (tmp_path / "beds.csv").write_text("Date;Hospital\n01.01.2025;179\n03.02.2025;149\n")
    with pytest.raises(InputError, match="--date-order"):
        forecast(capacity=tmp_path / "beds.csv")
    run = forecast(capacity=tmp_path / "beds.csv", date_order="dmy")
    assert run.outlook()["capacity"].tolist() == [179] * 7 + [149] * 7
    assert run.peaks()[["chance", "days_over"]].iloc[0].tolist() == pytest.approx([0.5, 7 * 0.2 + 7 * 0.5])
    weeks = run.sums("week")
    assert weeks["chance"].tolist() == pytest.approx([0.2, 0.5])
    assert weeks["beds_to_open"].tolist() == [10, 40]


def test_a_column_is_the_capacity_and_a_share_of_it_counts_as_full():
    run = forecast(capacity={"hospital": "staffed"}, occupancy=0.92)
    assert run.peaks()["chance"].item() == pytest.approx(0.61)
    assert run.peaks()["beds_needed"].item() == np.ceil(189 / 0.92)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"capacity": {"hospital": {"*": {"2025-02-01": 120}}}}, "not given for 2025-01-27"),
        ({"capacity": {"hospital": "stafed"}}, "staffed"),
        ({"occupancy": 0}, "ccupancy"),
        ({"ignore": "2025-01-09..2025-01-02"}, "first and the last day"),
        ({"ignore": "2019-01-01..2019-02-01"}, "outside the data"),
        ({"ignore": "Nowhere:2025-01-01..2025-01-05"}, "Nowhere"),
        ({"level_change": "2025-03-01"}, "what-if"),
    ],
)
def test_bad_plans_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        forecast(**options)


def test_months_are_summed_path_by_path(cli):
    STEADY.to_csv("beds.csv", index=False)
    flags = ["--models", "random_walk", "--horizon", 40, "--recent", 0, "--workers", 0, "--no-report", "--out", "run"]
    months = pd.read_csv(io.StringIO(cli("forecast", "beds.csv", *flags, "--sum-by", "month", "--format", "csv").out))
    assert months["start"].tolist() == ["2025-01-27", "2025-02-01", "2025-03-01"]
    february = wardcast.open_run("run").forecasts()["hospital"].squeeze().isel(horizon=slice(5, 33))
    for name, paths in (("sum", february.sum("horizon")), ("peak", february.max("horizon"))):
        given = months.loc[1, [f"{name}_lower", name, f"{name}_upper"]].astype(float)
        np.testing.assert_allclose(given, paths.quantile([0.05, 0.5, 0.95]), atol=0.51)


def test_a_location_that_a_scenario_leaves_alone_is_said_not_to_change(beds):
    run = wardcast.what_if(beds, model="baseline", target="hospital", scale={"admissions:B": 2}, samples=20, workers=0)
    assert "For occupied beds in A, the scenario changes nothing." in run.summary()


def seen_by_a_method(data, **options):
    seen = {}

    def spy(request):
        seen[request.location] = request.series()
        return fanned(request)

    run = wardcast.forecast(data, models=spy, target="hospital", samples=10, **QUIET, **options)
    return run, seen


def test_ignored_dates_of_one_location_reach_no_method_and_are_named(beds, tmp_path):
    run, seen = seen_by_a_method(beds, ignore="B:2024-02-01..2024-02-10")
    assert {name: np.flatnonzero(np.isnan(held)).tolist() for name, held in seen.items()} == {
        "A": [],
        "B": list(range(31, 41)),
        "C": [],
    }
    assert "Nothing is learned from 2024-02-01 to 2024-02-10 in B" in run.report(tmp_path / "a.html").read_text("utf-8")


def test_ignored_dates_are_still_scored(quick):
    plain, ignoring = (quick(**options).leaderboard() for options in ({}, {"ignore": "2024-03-05..2024-03-08"}))
    assert plain["n"].tolist() == ignoring["n"].tolist()


def test_the_history_before_a_change_of_level_is_brought_to_the_new_one():
    opened = STEADY.assign(hospital=STEADY["hospital"] * np.where(DATES >= "2025-01-20", 2, 1))
    (history,) = seen_by_a_method(opened, level_change="2025-01-20")[1].values()
    np.testing.assert_allclose(history, 200, atol=3)
    (earlier,) = seen_by_a_method(opened, level_change="2025-01-20", origin="2025-01-12")[1].values()
    assert earlier.max() == 101


def test_one_capacity_that_suits_the_whole_and_not_its_parts_is_pointed_out():
    wards = pd.concat([STEADY.assign(unit=name) for name in ("East", "West")]).drop(columns="staffed")
    options = {"split": "unit", "totals": True}
    assert "--capacity hospital:all=230" in " ".join(forecast(wards, capacity={"hospital": 230}, **options).warnings)
    assert "each part" not in " ".join(forecast(wards, capacity={"hospital": 115}, **options).warnings)
    named = forecast(wards, capacity={"hospital": {"all": 230}}, **options).peaks()
    assert named.dropna(subset="capacity")["unit"].tolist() == ["All"]
