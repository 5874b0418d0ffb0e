"""Scenarios: when they start, what they change, and what is said of their effect."""

import io

import numpy as np
import pandas as pd
import pytest

import wardcast
from wardcast import Driver, InputError, Needs, plots

QUICK = {"target": "hospital", "locations": "A", "horizon": 7, "samples": 40, "workers": 0, "progress": False}


def occupied(request):
    """Admissions times the stay, and path i has i patients more in either case."""
    stay = request.stay("ward_declining", 4.0) + request.stay("icu_declining", 1.0)
    end = (request.hindsight.history_dates[-1] - request.history_dates[-1]).astype(int)
    return request.paths(request.driver("x") * stay + np.arange(request.samples), estimates={"later": end})


occupied.needs = Needs(
    drivers={"x": Driver(variable="admissions")}, stays=("ward_declining", "icu_declining"), hindsight=True
)


def planned(beds, days=7):
    return {"x": pd.DataFrame({"date": pd.date_range(beds["date"].max(), periods=days + 1)[1:], "value": 10})}


@pytest.mark.slow
def test_the_order_of_day_and_month_also_holds_for_a_table_of_the_future(tmp_path):
    data = pd.DataFrame({"date": pd.date_range(end="2024-03-02", periods=60), "hospital": 50, "admissions": 10})
    plan = tmp_path / "plan.csv"
    plan.write_text("date,value\n" + "".join(f"03/{day:02}/2024,{day}\n" for day in range(3, 10)))
    options = QUICK | {"locations": None, "models": occupied, "future": {"x": plan}, "recent": 0}
    with pytest.raises(InputError, match="--date-order"):
        wardcast.forecast(data, **options)
    paths = wardcast.forecast(data, date_order="mdy", **options).forecasts()["hospital"]
    np.testing.assert_array_equal(paths.min("sample").values.ravel(), 5 * np.arange(3, 10))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stay", "days"), [({"ward": -2}, -2), ({"declining": "+1"}, 2), ({"stay_days_ward_declining": "-25%"}, -1)]
)
def test_a_stay_changes_by_days_or_percent_and_paths_are_paired(beds, stay, days):
    run = wardcast.what_if(beds, model=occupied, stay=stay, future=planned(beds), **QUICK)
    np.testing.assert_allclose(run.effects(by_date=True)[["difference", "lower", "upper"]], 10 * days)
    np.testing.assert_allclose(run.effects()[["difference", "lower", "upper"]], 70 * days)
    assert f"{70 * days:+} bed-days" in run.summary()
    assert plots.effect(run).data[1].y == (10 * days,) * 7


@pytest.mark.slow
@pytest.mark.parametrize(
    "stay", [{"ward": "2"}, {"ward": "-100%"}, {"ward": "short"}, {"wart": -1}, {"ward": -1, "declining": -1}]
)
def test_an_unclear_change_is_refused(beds, stay):
    with pytest.raises(InputError, match="stay"):
        wardcast.what_if(beds, model=occupied, stay=stay, **QUICK)


@pytest.mark.slow
def test_a_scenario_from_the_past_has_reports_up_to_the_origin_and_then_the_forecast(beds):
    settings = {"model": occupied, "ramp": {"admissions": (0.5, 5)}, "origin": "2024-03-10", **QUICK}
    run = wardcast.what_if(beds, start="2024-03-01", **settings)
    base, changed = (run.forecasts(model)["hospital"].values[0, 0] - np.arange(40) for model in run.models)
    reports = beds.query("location == 'A' and '2024-03-01' <= date <= '2024-03-10'")["admissions"].to_numpy()
    assert (base[:10] == 5 * reports[:, None]).all()
    np.testing.assert_allclose(changed, base * np.maximum(1 - 0.1 * np.arange(1, 18), 0.5)[:, None], atol=1e-4)
    assert run.estimates()["estimate"].tolist() == [10, 10]
    assert "starts on 1 Mar 2024, and uses the data up to 10 Mar 2024" in run.summary()
    later = beds.assign(admissions=beds["admissions"].where(beds["date"] <= "2024-03-10", 999))
    assert (
        wardcast.what_if(later, start="2024-03-01", **settings).forecasts("occupied").equals(run.forecasts("occupied"))
    )
    with pytest.raises(InputError, match="after the forecast ends"):
        wardcast.what_if(beds, start="2024-03-22", **settings)


def test_a_method_that_cannot_fit_later_data_says_so(beds):
    run = wardcast.what_if(beds, model="dice", scale={"region": 2}, start="2024-03-15", **QUICK)
    assert "fitted to the data before it" in " ".join(run.warnings)
    assert run.effects()["difference"].item() > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "target", "start"),
    [
        ("aced_hmm", "icu", "2024-09-20"),
        ("immigration_death", "icu", "2024-09-20"),
        ("clinical_pathways", "ward", None),
    ],
)
def test_the_papers_models_follow_littles_law(model, target, start):
    """After some weeks, stays that are a third shorter fill about a third fewer beds."""
    settings = {"origin": "2024-10-01", "horizon": 40, "samples": 200, "locations": "Amberwick", "oracle": True}
    stay = {"icu": "-33%", "ventilator": "-33%"} if model == "aced_hmm" else {target: "-33%"}
    run = wardcast.what_if("example", model=model, target=target, stay=stay, start=start, workers=0, **settings)
    last = run.effects(by_date=True).tail(7).sum(numeric_only=True)
    assert last["scenario"] / last["status_quo"] == pytest.approx(0.67, abs=0.08)


@pytest.mark.slow
def test_set_with_the_models_name_changes_the_status_quo_too(cli, beds):
    beds.to_csv("beds.csv", index=False)
    given = ["--model", "aced_hmm", "--set", "aced_hmm.window=30", "--set", "override.stay_days_ward_recovering=2"]
    given += ["--future", "admissions=plan.csv", "--locations", "A", "--samples", 50, "--workers", 0, "--out", "run"]
    planned(beds, 28)["x"].to_csv("plan.csv", index=False)
    table = pd.read_csv(io.StringIO(cli("what-if", "beds.csv", *given, "--format", "csv").out))
    assert table.query("model == 'aced_hmm_scenario' and target == 'hospital'")["difference_upper"].iloc[-1] < 0
    definitions = wardcast.open_run("run")._stored.manifest.definitions
    assert [(held.options["window"], len(held.options["override"])) for held in definitions.values()] == [
        (30, 0),
        (30, 1),
    ]
    assert "bed-days" in cli("what-if", "beds.csv", *given).out


@pytest.mark.slow
def test_aced_hmms_status_quo_is_what_was_reported(beds):
    run = wardcast.what_if(beds, model="aced_hmm", scale={"admissions": 0.5}, start="2024-03-01", **QUICK)
    days = run.outlook().dropna(subset="observed")
    assert days["model"].tolist() == ["aced_hmm"] * 20
    assert days["lower_90"].tolist() == days["upper_90"].tolist() == days["observed"].tolist()
