import numpy as np
import pandas as pd
import pytest

import wardcast
from wardcast import InputError, Model


def ramps(request):
    """Path i rises by i + 1 a day for three days, then falls again."""
    return np.outer([1, 2, 3, 2, 1], np.arange(1, request.samples + 1))


def forecast(data, **options):
    return wardcast.forecast(
        data, **{"models": ramps, "horizon": 5, "samples": 10, "recent": 0, "workers": 0, **options}
    )


@pytest.mark.slow
def test_the_planners_figures(beds):
    run = forecast(beds, target="icu", capacity={"icu": {"A": 15, "B": 99}}, risk=0.2)
    days, peaks = run.outlook().query("location == 'A'"), run.peaks().set_index("location")
    assert days["date"].iloc[0] == beds["date"].max() + pd.Timedelta(days=1)
    assert days["chance"].tolist() == [0, 0.3, 0.5, 0.3, 0]
    assert days["chance_so_far"].tolist() == [0, 0.3, 0.5, 0.5, 0.5]
    assert peaks.loc["A", ["chance", "peak", "beds_needed"]].tolist() == [0.5, 16.5, 24]
    assert peaks.loc["A", ["first_day", "peak_date"]].tolist() == days["date"].iloc[1:3].tolist()
    assert peaks.loc["B", "chance"] == 0
    assert np.isnan(peaks.loc["C", "chance"])
    assert "exceed 15 by 25 Mar 2024 is 50%" in run.summary()


def test_capacity_from_a_table_adds_its_target(beds, tmp_path):
    (tmp_path / "beds.csv").write_text("Site;ICU;Ward\nA;15;\nC;;20\n")
    peaks = forecast(beds, capacity=tmp_path / "beds.csv").peaks().dropna(subset="capacity")
    assert peaks[["target", "location", "capacity"]].values.tolist() == [["icu", "A", 15], ["ward", "C", 20]]


@pytest.mark.parametrize(
    "options", [{"capacity": {"icu": -1}}, {"capacity": {"icu": {"Z": 1}}}, {"risk": 10}, {"origin": "2031-01-01"}]
)
def test_bad_limits_are_refused(beds, options):
    with pytest.raises(InputError):
        forecast(beds, **options)


def test_the_recent_record_is_shown_but_not_exported(beds, tmp_path):
    run = forecast(beds, recent=3, target="icu")
    assert run.leaderboard().set_index("model")["n"].to_dict() == {"baseline": 45, "ramps": 45}
    assert "The 3 reruns of occupied ICU beds were off by" in run.summary()
    assert pd.read_csv(run.export(tmp_path / "out.csv"))[["model_id", "reference_date"]].nunique().tolist() == [1, 1]


@pytest.mark.slow
def test_stale_data_are_named(beds):
    assert "they end on 2024-03-20" in forecast(beds).warnings[0]
    fresh = beds.assign(date=beds["date"] + (pd.Timestamp.today().normalize() - beds["date"].max()))
    assert forecast(fresh).warnings == []
    assert "stale for C" in forecast(fresh[:-20]).warnings[0]


def test_a_version_published_after_the_last_date_is_used(beds):
    run = forecast(beds.assign(as_of="2024-03-25"), models="random_walk", target="icu")
    assert run.outlook().query("horizon == 1")["median"].tolist() == pytest.approx(
        beds.groupby("location")["icu"].last()
    )


def test_explain(beds):
    table = wardcast.explain(beds, model="random_walk", locations="B", workers=0)
    changes = beds.query("location == 'B'")["hospital"].diff()
    assert table["estimate"].item() == pytest.approx(np.sqrt((changes**2).mean()))


@pytest.mark.slow
def test_weights_and_what_each_member_adds(quick):
    members = ["baseline", "random_walk", "train_median"]
    models = {
        "mix": Model(extends="ensemble_trained", members=members),
        "pair": Model(extends="ensemble_trained", members=members[:2]),
    }
    run = quick(models=models)
    np.testing.assert_allclose(run.weights("mix").groupby("origin")["weight"].sum(), 1)
    left_out = run.contributions("mix", workers=0).set_index("member")["wis_ratio"]
    assert sorted(left_out.index) == members
    by_hand = run.pairwise().query("model == 'pair' and against == 'mix'")["wis_ratio"].item()
    assert left_out["train_median"] == pytest.approx(by_hand, rel=0.03)


def rising(request):
    return request.quantiles(np.add.outer(10 * request.horizons, [-9, 0, 15]), [0.05, 0.5, 0.95])


@pytest.mark.slow
def test_a_model_without_paths_gives_alerts(beds):
    run = forecast(beds, models=rising, target="icu", capacity={"icu": {"A": 99, "B": 30, "C": 60}})
    days = run.peaks().set_index("location")[["upper_passes", "median_passes"]] - beds["date"].max()
    np.testing.assert_array_equal(days / pd.Timedelta(days=1), [[np.nan, np.nan], [2, 4], [5, np.nan]])
    assert "passes the capacity of 30 on 22 Mar, and the median on 24 Mar" in run.summary()
    assert "passes the capacity of 60 on 25 Mar, but the median never does" in run.summary()
    assert (
        "also passes capacity for occupied ICU beds in C (21 Mar)"
        in forecast(beds, models=rising, capacity={"icu": 5}).summary()
    )


@pytest.mark.slow
def test_a_past_origin_shows_what_happened(beds):
    data = beds.assign(icu=beds["icu"].where(beds["date"] <= "2024-03-17", 7))
    run = forecast(data, target="icu", locations="A", origin="2024-03-17")
    np.testing.assert_array_equal(run.outlook()["observed"], [7, 7, 7, np.nan, np.nan])
    np.testing.assert_allclose(run.outlook()["below"], [0.65, 0.3, 0.2, np.nan, np.nan])
    assert "occupied ICU beds in A were 7 on 20 Mar" in run.summary()
    assert "20% lay below" in run.summary()
    quantiles = forecast(data, models=rising, target="icu", locations="A", origin="2024-03-17").outlook()
    np.testing.assert_allclose(quantiles["below"][:2], [0.35, 0.01])


@pytest.mark.slow
def test_a_past_forecast_starts_from_the_reports_as_they_stood_then(beds, tmp_path):
    own = beds.query("location == 'A'")[["date", "icu"]].assign(icu=40)
    revised = pd.concat(
        [own[own["date"] <= "2024-03-01"].assign(as_of="2024-03-01"), own.assign(icu=55, as_of="2024-03-25")]
    )
    run = forecast(revised, origin="2024-03-01", out=tmp_path)
    assert run.peaks()[["latest", "observed_peak"]].iloc[0].tolist() == [40, 55]
    assert "The last week averaged 40." in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("command", ["forecast", "what_if", "explain"])
def test_only_a_backtest_falls_back_on_the_example(command):
    with pytest.raises(wardcast.InputError, match="needs data"):
        getattr(wardcast, command)()
