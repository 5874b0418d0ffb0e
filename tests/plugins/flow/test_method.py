"""Scenarios on hospitals that are simulated patient by patient, and on real stays."""

import numpy as np
import pandas as pd
import pytest
from benchmarks.accuracy.hospital import Change, Hospital, errors

import wardcast
from wardcast import InputError

pytestmark = pytest.mark.slow

QUIET = {"workers": 0, "progress": False}
QUICK = {"model": "calendar", "samples": 300, "workers": 0}
HOSPITAL = Hospital(80, 5, 1.0, seed=7)


@pytest.mark.parametrize(
    ("given", "change"),
    [
        ("rows", Change(stay=0.8)),
        ("rows", Change(admissions=0, kind="elective", first=8, last=21)),
        ("counts", Change(admissions=1.3, first=10)),
        ("counts", Change(admissions=0.8, stay=0.9)),
        ("beds", Change(admissions=0.7)),
    ],
)
def test_the_change_in_beds_is_near_the_truth(given, change):
    effects = HOSPITAL.what_if(given, change, **QUICK)
    found = errors(effects, HOSPITAL.truth(change), change)
    assert abs(found["on the way"]) < 0.15 and abs(found["settled"]) < 0.15
    assert found["mean held"] == 1 and 0.85 < found["outcomes held"] < 0.98
    assert not effects["difference"].iloc[: change.first - 1].any()


@pytest.mark.parametrize(("seed", "stay"), [(0, 5), (1, 5), (2, 3), (3, 9)])
def test_an_icus_stay_is_learned_without_its_own_admissions(seed, stay):
    """One in ten of 40 admissions starts there, so a day more fills four beds."""
    rng = np.random.default_rng(seed)
    admissions, ward, icu = rng.poisson(40, 730), np.full(730, 200), np.full(730, 4 * stay)
    for day in range(1, 730):
        icu[day] = rng.binomial(icu[day - 1], 1 - 1 / stay) + rng.binomial(admissions[day], 0.1)
        ward[day] = rng.binomial(ward[day - 1], 0.8) + admissions[day]
    dates = pd.date_range("2023-01-01", periods=730)
    counts = pd.DataFrame({"date": dates, "admissions": admissions, "hospital": ward + icu, "icu": icu})
    run = wardcast.what_if(counts, stay={"icu": 1}, horizon=56, progress=False, **QUICK)
    settled = run.effects(by_date=True).groupby("target")["difference"].apply(lambda days: days[-14:].mean())
    assert settled.tolist() == pytest.approx([4, 4], rel=0.25)
    assert "The mean stay in the ICU" in run.summary()


def test_the_status_quo_is_the_forecast():
    counts, options = HOSPITAL.counts()[-400:], {"samples": 100, "horizon": 14, **QUIET}
    scenario = wardcast.what_if(counts, stay={"hospital": -1}, **options)
    assert scenario.forecasts("auto").equals(wardcast.forecast(counts, recent=0, **options).forecasts("auto"))
    assert scenario.effects(by_date=True)["difference"].iloc[-1] == pytest.approx(-80, rel=0.15)


def test_a_scenario_uses_no_stay_from_after_its_origin():
    rows, origin = HOSPITAL.rows(), pd.Timestamp("2024-12-01")
    later = rows.assign(discharged=rows["discharged"].where(rows["discharged"] <= origin, pd.Timestamp("2025-03-01")))
    options = {
        "target": "hospital",
        "scale": {"admissions": 2},
        "origin": origin,
        "horizon": 7,
        **QUICK,
        "model": "baseline",
    }
    first, second = (wardcast.what_if(data, **options).estimates() for data in (rows, later))
    assert "stay_days_hospital" in set(first["parameter"])
    pd.testing.assert_frame_equal(first, second)


def test_beds_alone_need_the_mean_stay():
    with pytest.raises(InputError, match="--mean-stay"):
        wardcast.what_if(HOSPITAL.counts().drop(columns="admissions"), scale={"admissions": 1.2}, **QUIET)


def test_a_papers_model_says_that_it_does_not_suit_a_general_hospital():
    run = wardcast.what_if(HOSPITAL.counts()[-120:], model="aced_hmm", stay={"ward": "-10%"}, samples=20, **QUIET)
    assert run.summary().startswith("aced_hmm was made for COVID-19 and does not suit these data")


def test_limas_beds_empty_as_its_patients_really_left(real_data):
    rows, origin = pd.read_csv(real_data / "lima-stays" / "stays.csv", parse_dates=[0, 1]), "2024-06-02"
    run = wardcast.what_if(rows, target="hospital", scale={"admissions": 0}, origin=origin, **QUICK)
    effects = run.effects(by_date=True)
    there = rows[rows["admission_date"] <= origin]
    true = np.array([(there["discharge_date"] > day).sum() for day in effects["date"]])
    assert np.abs(effects["scenario"] - true).mean() < 0.05 * effects["status_quo"].mean()
