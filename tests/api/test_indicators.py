import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import wardcast
from wardcast.testing import make_request

DATES = pd.date_range("2022-01-03", periods=730)
QUIET = {"workers": 0, "progress": False, "samples": 200}


def simulated(seed=0):
    """Calm demand, a series that shows its swings ten days early, and noise."""
    rng = np.random.default_rng(seed)
    swing = lfilter([0.035], [1, -0.85], rng.standard_normal(len(DATES) + 10))
    demand = rng.poisson(400 * np.exp(swing[:-10]) * (1 + 0.1 * (DATES.day_of_week == 0)))
    others = {"calls": rng.poisson(3000 * np.exp(swing[10:])), "noise": rng.poisson(50, len(DATES))}
    return pd.DataFrame({"date": DATES, "arrivals": demand}), pd.DataFrame({"date": DATES, **others})


@pytest.mark.slow
def test_a_leading_series_helps_calm_demand_and_noise_changes_nothing():
    data, others = simulated()
    runs = {
        name: wardcast.backtest(data, models="auto", horizon=10, origins=DATES[-110:-10:7], indicators=given, **QUIET)
        for name, given in {"none": None, "noise": others[["date", "noise"]], "both": others}.items()
    }
    wis = {name: run.leaderboard()["wis"].item() for name, run in runs.items()}
    assert wis["both"] < 0.8 * wis["none"]
    assert wis["noise"] == wis["none"]
    assert runs["both"].leaderboard()["coverage_90"].item() > 0.8
    notes = " ".join(runs["both"].notes()["note"])
    assert "it uses calls" in notes
    assert "it ignores noise" in notes
    assert any("counts as known on its date" in warning for warning in runs["both"].warnings)


def seen(data, indicators, name, origin):
    found = []

    def look(request):
        found.append(pd.Series(request.series(name), request.history_dates))
        return np.ones((request.steps, request.samples))

    wardcast.forecast(data, models=look, indicators=indicators, origin=origin, recent=0, **QUIET)
    return found


def test_an_indicator_is_seen_only_as_its_versions_allow():
    data = simulated()[0][:40]
    rows = [(day, day + pd.Timedelta(days=late), value) for day in DATES[:40] for late, value in ((2, 7), (5, 9))]
    (known,) = seen(data, pd.DataFrame(rows, columns=["date", "as_of", "calls"]), "calls", DATES[30])
    np.testing.assert_array_equal(known[-7:], [9, 9, 7, 7, 7, np.nan, np.nan])


def test_a_week_is_known_from_its_end_and_days_are_averaged_over_a_week():
    daily, others = simulated()
    weekly = daily[:70].resample("W-SUN", on="date").sum().reset_index()
    (known,) = seen(daily[:70], weekly.rename(columns={"arrivals": "calls"}), "calls", DATES[19])
    assert known[:6].isna().all()
    assert known[6:].tolist() == [weekly["arrivals"][0]] * 7 + [weekly["arrivals"][1]] * 7
    (known,) = seen(weekly, others[:70], "calls", None)
    assert known.iloc[1] == pytest.approx(others["calls"][7:14].mean())


def test_locations_are_matched_by_name_and_one_series_serves_all():
    data, others = (table[:30] for table in simulated())
    sites = pd.concat([data.assign(location=name) for name in ("North", "South")])
    north, south = seen(sites, others.assign(location="whole country"), "calls", None)
    assert north.tolist() == south.tolist() == others["calls"].tolist()
    local = pd.concat([others.assign(location="NORTH"), others.assign(location="East", calls=1)])
    north, south = seen(sites, local, "calls", None)
    assert north.tolist() == others["calls"].tolist()
    assert south.isna().all()
    with pytest.raises(wardcast.InputError, match="Spell them alike"):
        seen(sites, local.replace("NORTH", "West"), "calls", None)


def test_an_indicator_never_replaces_a_series_of_the_data():
    data = simulated()[0][:30]
    (known,) = seen(data, data.assign(arrivals=data["arrivals"] + 1), "arrivals in table 1", None)
    assert known.tolist() == (data["arrivals"] + 1).tolist()
    assert make_request("baseline", data).indicators == ()
