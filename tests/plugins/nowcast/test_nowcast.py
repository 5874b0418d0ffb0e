"""Simulated counts whose late reports follow a known law."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wardcast
from wardcast import Method, Needs

pytestmark = pytest.mark.slow
DATES = pd.date_range("2024-01-01", periods=200)
QUIET = {"workers": 0, "progress": False, "samples": 300}
DELAYS = np.arange(15)
LAWS = {
    "geometric": lambda day, place: 0.7**DELAYS,
    "nothing at first": lambda day, place: (DELAYS >= 3) * 0.6**DELAYS,
    "a late batch": lambda day, place: (DELAYS == 0) + (DELAYS == 10),
    "no reports at weekends": lambda day, place: 0.7**DELAYS * ((day + DELAYS) % 7 < 5),
    "slower for weekend events": lambda day, place: (0.85 if day % 7 >= 5 else 0.5) ** DELAYS,
    "drifting": lambda day, place: (0.5 + 0.35 * day / len(DATES)) ** DELAYS,
    "one slow place": lambda day, place: (0.85 if place == 0 else 0.2) ** DELAYS,
}


def versions(law, means=(100,), seed=0, withdrawn=0.0, dates=DATES):
    rng = np.random.default_rng(seed)
    values = np.full((len(means), len(dates), len(dates) + len(DELAYS)), np.nan)
    for place, day in np.ndindex(values.shape[:2]):
        shares = 1.0 * law(day, place)
        known = rng.poisson(means[place] * shares / shares.sum()).cumsum()
        known[:5] += rng.poisson(withdrawn * means[place])
        values[place, day, day:] = known[np.minimum(np.arange(values.shape[-1] - day), DELAYS[-1])]
    as_of = pd.date_range(dates[0], periods=values.shape[-1], freq=dates.freq)
    coords = {"location": [f"site {n:02}" for n in range(len(means))], "date": dates, "as_of": as_of}
    return xr.Dataset({"admissions": (list(coords), values)}, coords)


def nowcasts(data, model="nowcast", **options):
    return wardcast.backtest(data, models=model, origins=DATES[130::10], nowcast=7, horizon=0, **QUIET | options)


def judged(run, data):
    """The total of the nowcasts over that of the outcomes, and the share of outcomes in the 90% interval."""
    paths = run.forecasts()["admissions"].load()
    truth = data["admissions"].isel(as_of=-1).sel(date=paths["origin"] + paths["horizon"] * np.timedelta64(1, "D"))
    low, high = paths.quantile([0.05, 0.95], "sample")
    ratio = paths.mean("sample").sum(["origin", "horizon"]) / truth.sum(["origin", "horizon"])
    return ratio.values, float(((low <= truth) & (truth <= high)).mean())


@pytest.mark.parametrize("law", LAWS)
def test_delays_of_any_shape_are_undone(law):
    data = versions(LAWS[law], means=(100, 300, 50, 80))
    ratio, covered = judged(nowcasts(data), data)
    assert ratio == pytest.approx(1, abs=0.08 if law == "drifting" else 0.05)  # A drift is followed, not foreseen.
    assert 0.82 < covered < 0.98


def test_small_places_share_their_delays():
    data = versions(LAWS["geometric"], means=[0.7] * 20)
    run = nowcasts(data)
    ratio, covered = judged(run, data)
    assert ratio.mean() == pytest.approx(1, abs=0.07)
    assert covered > 0.88


def test_counts_that_will_be_withdrawn_are_taken_off():
    data = versions(lambda day, place: DELAYS == 0, withdrawn=0.3)
    ratio, covered = judged(nowcasts(data), data)
    assert ratio == pytest.approx(1, abs=0.02)
    assert covered > 0.8


def test_versions_that_come_irregularly_serve_too():
    data = versions(LAWS["geometric"], means=(200, 200))
    kept = np.random.default_rng(1).random(data.sizes["as_of"]) < 0.3
    kept[130::10] = kept[-1] = True
    ratio, _ = judged(nowcasts(data.isel(as_of=kept)), data)
    assert ratio == pytest.approx(1, abs=0.05)


def test_auto_goes_on_from_the_completed_counts_on_the_same_paths():
    data = versions(lambda day, place: np.r_[7.0, np.ones(14) / 2]).sel(as_of=slice(DATES[-1]))
    asked, plain = (wardcast.forecast(data, recent=0, nowcast=count, **QUIET) for count in (7, 0))
    paths = asked.forecasts()["admissions"].squeeze().load()
    past, ahead = paths.sel(horizon=slice(0)), paths.sel(horizon=slice(1, 7))
    assert [float(part.mean()) for part in (past, ahead)] == pytest.approx([100, 100], rel=0.07)
    assert np.corrcoef(past.sum("horizon"), ahead.sum("horizon"))[0, 1] > 0.2
    assert (paths % 1 == 0).all()
    np.testing.assert_array_equal(paths.sel(horizon=slice(1, None)), plain.forecasts()["admissions"].squeeze())
    assert "Late reports should make that about" in plain.summary()


def test_a_week_that_is_half_complete_does_not_pull_the_forecast_down():
    weeks = pd.date_range("2023-01-07", periods=70, freq="7D")
    data = versions(lambda day, place: np.r_[5, 4, 1, np.zeros(12)], means=(700, 300), dates=weeks)
    run = wardcast.backtest(data, models="auto", origins=weeks[50:66:3], **QUIET)
    assert run.leaderboard()["coverage_90"].item() > 0.8
    assert run.leaderboard()["mae"].item() < 30


def test_versions_that_never_change_change_no_forecast():
    data = versions(lambda day, place: DELAYS == 0, means=(100, 20)).sel(as_of=slice(DATES[-1]))
    revised_later = data.copy(deep=True)
    revised_later["admissions"][0, 5, -1] += 3
    made = [
        wardcast.forecast(each, origin=DATES[180], recent=0, **QUIET).forecasts()["admissions"].values
        for each in (data.isel(as_of=-1, drop=True), data, revised_later)
    ]
    np.testing.assert_array_equal(made[0], made[1])
    np.testing.assert_array_equal(made[0], made[2])


def test_later_versions_do_not_reach_a_nowcast():
    data = versions(LAWS["geometric"])
    other = data.where(data["as_of"] <= DATES[150], data * 3)
    made = [
        wardcast.backtest(each, models="nowcast", origins=[DATES[150]], nowcast=7, **QUIET) for each in (data, other)
    ]
    xr.testing.assert_equal(made[0].forecasts(), made[1].forecasts())


class Doubled(Method):
    needs = Needs(nowcasts=True)

    def forecast(self, request):
        assert request.reports().shape[-1] == request.steps + 1
        return np.tile(2 * request.series()[-request.steps :, None], request.samples)


def last_value(request):
    return np.full((request.steps, request.samples), request.latest)


def test_any_model_can_stand_on_any_nowcast_and_nowcasts_are_ranked():
    data = versions(LAWS["geometric"], means=(100, 40))
    models = {"doubled": Doubled(), "plain": last_value, "nowcast": "nowcast", "baseline": "baseline"}
    models["completed"] = wardcast.Model(method=last_value, nowcast="doubled")
    run = wardcast.backtest(data, models=models, origins=DATES[150::20], nowcast=3, horizon=2, **QUIET)
    plain, completed = (run.forecasts(name)["admissions"].sel(horizon=1) for name in ("plain", "completed"))
    np.testing.assert_array_equal(completed, 2 * plain)
    board = run.leaderboard("horizon").query("horizon == 0")
    assert board["model"].iloc[0] == "nowcast"


@pytest.mark.parametrize(("target", "runs"), [("hospital", 1), ("admissions", 2)])
def test_a_univariate_model_runs_again_only_if_its_own_target_is_completed(target, runs, tmp_path):
    data = versions(LAWS["geometric"])
    data["hospital"] = 3 * data["admissions"].isel(as_of=-1, drop=True)
    models = {"growth": "growth", "mean": wardcast.Model(method="ensemble_mean", members=["growth"], nowcast="nowcast")}
    wardcast.backtest(data, target=target, models=models, origins=DATES[150:151], out=tmp_path, **QUIET)
    assert len(list((tmp_path / "results" / "growth").glob("*.samples.nc"))) == runs


def test_totals_add_up_at_past_horizons_too():
    data = versions(LAWS["geometric"], means=(60, 20, 5)).sel(as_of=slice(DATES[-1]))
    paths = wardcast.forecast(data, totals=True, nowcast=20, recent=0, **QUIET).forecasts()["admissions"]
    np.testing.assert_array_equal(paths.sel(location="All"), paths.drop_sel(location="All").sum("location"))


def test_a_nowcast_needs_versions_and_past_horizons():
    data = versions(LAWS["geometric"])
    with pytest.raises(wardcast.InputError, match="earlier versions"):
        wardcast.forecast(data.isel(as_of=-1, drop=True), nowcast=3, **QUIET)
    assert "--nowcast" in wardcast.forecast(data, models="nowcast", **QUIET).failures()["reason"].item()


@pytest.mark.parametrize(("end", "warned"), [("late", True), ("whole", False), ("receding", False)])
def test_without_versions_an_end_that_falls_away_gets_a_warning(end, warned):
    data = versions(lambda day, place: np.r_[14.0, np.ones(14)]).sel(as_of=DATES[-1], drop=True)
    if end != "late":
        mean = 300 * np.exp(-0.04 * (end == "receding") * np.arange(-140, 60).clip(min=0))
        data["admissions"][0] = np.random.default_rng(0).poisson(mean)
    run = wardcast.forecast(data, models="baseline", recent=0, **QUIET)
    assert any("falls away" in warning and "as_of" in warning for warning in run.warnings) == warned
