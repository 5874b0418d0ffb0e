"""Each hub here differs from the usual one in what its config means."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import wardcast
from wardcast import InputError

RIGHT = {"admitted": (4, 0)}


def by_age(site, ages, sent):
    site.ids["age_group"] = list(ages)
    site.truth, site.rows = (
        pd.concat([table.assign(age_group=age, **{value: table[value] * ages[age]}) for age in among])
        for table, value, among in ((site.truth, "observation", ages), (site.rows, "value", sent))
    )


@pytest.mark.slow
@pytest.mark.parametrize("sent", [["65+"], ["0-64", "65+"]])
def test_each_age_is_scored_against_its_own_truth(site, sent):
    by_age(site, {"0-64": 1, "65+": 0.1}, sent)
    site.write()
    expected = {f"admitted (age_group {age})": (4, 0) for age in sent}
    assert site.errors("old-hand") == expected
    alone = wardcast.score(site.file, truth=site.truth).leaderboard()
    assert {row.target: (row.n, row.mae) for row in alone.itertuples()} == {
        n.replace("admitted", "admissions"): (4, 0) for n in expected
    }


@pytest.mark.slow
def test_a_group_of_all_ages_is_not_added_to_the_others(site):
    by_age(site, {"0-130": 1, "65+": 0.5}, ["0-130"])
    assert set(site.exported()["age_group"]) == {"0-130", "65+"}
    assert site.errors("old-hand") == RIGHT


def test_the_only_age_of_a_hub_is_picked_from_a_wider_truth(site):
    by_age(site, {"overall": 1, "65+": 0.1}, ["65+"])
    site.ids["age_group"] = ["65+"]
    site.write()
    assert site.errors("old-hand") == RIGHT
    assert site.errors("old-hand", truth=site.truth) == {"admissions": (4, 0)}


@pytest.mark.slow
def test_a_further_column_of_the_observable_unit_parts_the_series(site):
    by_age(site, {"a": 1, "b": 2}, "ab")
    site.ids["strain"] = site.ids.pop("age_group")
    site.truth, site.rows = (table.rename(columns={"age_group": "strain"}) for table in (site.truth, site.rows))
    assert set(site.exported()["strain"]) == {"a", "b"}
    assert site.errors("old-hand") == {f"admitted (strain {name})": (4, 0) for name in "ab"}


@pytest.mark.slow
def test_task_ids_under_other_names(site):
    names = {"target": "outcome", "location": "region", "target_end_date": "week_of", "horizon": "weeks_ahead"}
    site.truth = pd.concat([site.truth, site.truth.assign(target="died", observation=5)]).rename(columns=names)
    site.rows, site.ids = site.rows.rename(columns=names), {names.get(n, n): held for n, held in site.ids.items()}
    site.ids["outcome"], site.about = ["admitted", "died"], [site.target(n, "outcome") for n in ("admitted", "died")]
    site.exported()
    assert site.errors("old-hand") == site.errors("new-hand") == RIGHT


@pytest.mark.slow
@pytest.mark.parametrize(
    "numbering",
    [
        {"horizons": (1, 2), "zero": "2024-02-24"},
        {"horizons": (1, 2), "zero": "2024-02-24", "day": "2024-03-06"},
        {"horizons": (1, 2), "zero": "2024-02-24", "day": "2024-02-26"},
        {"horizons": (0, 1), "zero": "2024-03-02", "day": "2024-02-28"},
    ],
    ids=["horizon 1 is the round's week", "after that week", "within that week", "horizon 0 follows the round"],
)
def test_horizons_are_numbered_as_the_hub_numbers_them(new_site, numbering):
    site = new_site(**numbering)
    site.round["submissions_due"]["end"] = 0
    run = site.forecast()
    assert run.peaks()["latest"].tolist() == [490, 790]
    dates = site.exported(run).groupby("horizon")["target_end_date"].unique().map(list).to_dict()
    assert dates == dict(zip(numbering["horizons"], [["2024-03-02"], ["2024-03-09"]], strict=True))
    assert site.errors("new-hand") == RIGHT
    assert site.errors("old-hand", horizons=range(numbering["horizons"][1], 9)) == {"admitted": (2, 0)}
    beside = wardcast.backtest(site.folder, models="submitted,baseline", samples=20, workers=0).leaderboard()
    assert beside["n"].tolist() == [4, 4, 4]


@pytest.mark.slow
def test_a_numbering_that_nothing_settles_is_refused(new_site):
    site = new_site(horizons=(1, 2))
    site.rows = None
    with pytest.raises(InputError, match="does not say on which date"):
        site.exported()
    site.ids["target_end_date"] = ["2024-03-02", "2024-03-09"]
    assert set(site.exported()["target_end_date"]) == {"2024-03-02", "2024-03-09"}


@pytest.mark.slow
@pytest.mark.parametrize("dated", [True, False])
def test_weekly_horizons_over_a_daily_truth(site, dated):
    daily = site.truth.astype({"target_end_date": "datetime64[ns]"}).set_index("target_end_date").groupby("location")
    site.truth = daily["observation"].resample("D").mean().interpolate().reset_index().assign(target="admitted")
    if not dated:
        del site.ids["target_end_date"], site.rows["target_end_date"]
    run = site.forecast()
    assert run.outlook()["date"].min() == pd.Timestamp("2024-02-29"), "the day after the deadline"
    assert set(site.exported(run)["horizon"]) == {0, 1}
    assert site.errors("old-hand") == RIGHT
    assert site.errors("new-hand")["admitted"] == pytest.approx((4, 0), abs=1e-3)


@pytest.mark.slow
def test_a_named_round_in_a_folder_of_the_hubs_choice(site):
    site.round_id, site.admin = "spring_1", {"model_output_dir": "forecasts"}
    site.round |= {"round_id_from_variable": False, "round_id": "spring_1"}
    site.exported()
    assert (site.folder / "forecasts" / "new-hand" / "spring_1-new-hand.csv").is_file()
    assert wardcast.backtest(site.folder, models="submitted", workers=0).leaderboard()["mae"].tolist() == [0, 0]
    site.submit("old-hand", site.rows.assign(value=-1))
    assert set(wardcast.validate(site.folder)["rule"]) == {"value_col_valid"}


def versions(site, **factors):
    early = site.truth[site.truth["target_end_date"] < "2024-03-02"]
    made = [
        early.assign(as_of=f"2024-{day[1:3]}-{day[3:]}", observation=early["observation"] * by)
        for day, by in factors.items()
    ]
    site.truth = pd.concat([*made, site.truth.assign(as_of="2024-05-01")])


@pytest.mark.slow
@pytest.mark.parametrize(("end", "seen"), [(-3, 490), (-1, 980), (300, 980)])
def test_a_round_uses_the_versions_up_to_its_deadline(site, end, seen):
    versions(site, d0228=1, d0301=2, d0306=3)
    site.round["submissions_due"]["end"] = end
    run = site.forecast()
    assert run.outlook()["median"][0] == seen + 10
    assert any("2024-03-01 came after" in warning for warning in run.warnings) == (end == -3)


@pytest.mark.slow
@pytest.mark.parametrize(("baseline_saw", "seen"), [(1, 490), (2, 980)])
def test_a_deadline_counts_as_put_off_only_if_the_hubs_baseline_had_the_late_data(site, baseline_saw, seen):
    versions(site, d0221=1, d0229=2)
    site.submit(
        "hub-baseline", site.rows.assign(value=site.rows["location"].map({"north": 490, "south": 790}) * baseline_saw)
    )
    assert site.forecast().outlook()["median"][0] == seen + 10


def test_conflicting_observations_are_named_and_left_out(site):
    site.truth = pd.concat([site.truth, site.truth.iloc[[36]].assign(observation=1)])
    run = wardcast.score(site.write())
    assert run.leaderboard()[["n", "mae"]].to_numpy().tolist() == [[3, 0]]
    assert "first rows 38 and 92" in run.warnings[0]
    assert wardcast.validate(site.folder)[["row", "rule"]].to_numpy().tolist() == [[92, "target_tbl_rows_unique"]]


@pytest.mark.slow
def test_target_data_as_a_file_for_each_version(site):
    truth, site.truth = site.truth.rename(columns={"target_end_date": "truth_date", "observation": "value"}), None
    early = truth[truth["truth_date"] < "2024-03-02"]
    site.extra["target-data/latest-admitted.csv"] = truth.to_csv(index=False)
    site.extra["target-data/old/2024-02-27-admitted.csv"] = early.assign(value=early["value"] - 7).to_csv(index=False)
    site.exported()
    assert site.errors("new-hand") == {"admitted": (4, 7)}


@pytest.mark.slow
def test_a_team_that_is_left_out_is_named_once_for_each_file_and_fault(site):
    site.write()
    site.submit("a-stray", site.rows.assign(number=range(12), population=9))
    crossed = site.submit("a-crossed", site.rows.assign(value=site.rows["value"].to_numpy()[::-1]))
    site.submit("a-nowhere", site.rows.assign(location=site.rows["location"].str.title()))
    site.submit("a-placeless", site.rows.drop(columns="location"))
    site.submit("a-other", site.rows.assign(target="died"))
    run = wardcast.score(site.folder)
    assert run.leaderboard()["model"].tolist() == ["a-stray", "old-hand"]
    (told,) = [line for line in run.warnings if str(crossed) in line]
    assert "a-crossed: 4 forecasts in which the quantiles cross" in told
    for team, reason in {
        "stray": "number, population",
        "nowhere": '"North"',
        "placeless": "column location",
        "other": "died",
    }.items():
        assert any(f"a-{team}" in line and reason in line for line in run.warnings)
    beside = wardcast.backtest(site.folder, models="submitted", workers=0).warnings
    assert all(any(f"a-{team}" in line for line in beside) for team in ("crossed", "nowhere", "placeless", "other"))


def test_negative_forecasts_count_where_the_truth_can_be_negative(site):
    site.truth["observation"] -= 600
    site.rows["value"] -= 600
    site.write()
    assert site.errors("old-hand") == RIGHT


@pytest.mark.slow
@pytest.mark.parametrize(("units", "limit"), [("proportion", 1), ("percentage", 100)])
def test_forecasts_of_a_share_stay_within_its_bounds(site, units, limit):
    site.about[0]["target_units"] = units
    site.truth["observation"] *= limit / 890
    run = site.forecast({"wild": lambda request: 150 * request.rng.random((request.steps, request.samples))})
    assert float(run.forecasts()["admitted"].max()) == limit


@pytest.mark.slow
def test_many_files_of_one_layout_score_as_the_same_files_in_csv(site, tmp_path):
    days = pd.date_range(end="2024-04-13", periods=40, freq="7D")
    site.ids["reference_date"], rng = days.strftime("%Y-%m-%d").tolist(), np.random.default_rng(0)
    site.admin["file_format"], rows, site.rows = ["csv", "parquet"], site.rows, None
    site.write()
    for team, day in product("abc", days):
        late = pd.to_timedelta(7 * (rows["horizon"] + (rng.random() < 0.1)), "D")
        own = rows.assign(reference_date=day.date(), target_end_date=(day + late).dt.date)
        own = own.assign(value=own["value"] + rng.normal(0, 12, 12)).iloc[:: rng.choice([1, 1, 1, -1])]
        for ending in (".csv", ".parquet"):
            site.ending, site.round_id = ending, str(day.date())
            site.submit(f"{team}-{site.ending[1:]}", own)
    kept, plain = wardcast.score(site.folder, out=tmp_path / "run"), wardcast.score(site.folder)
    assert kept.warnings == plain.warnings and any("cross" in line for line in plain.warnings)
    for run in (wardcast.open_run(kept.path), plain, wardcast.open_run(plain.path)):
        wis = run.scores()["wis"]
        np.testing.assert_allclose(wis[0::2], wis[1::2])
        np.testing.assert_array_equal(wis, plain.scores()["wis"])


@pytest.mark.slow
def test_a_percentage_that_has_passed_100_has_no_limit(site):
    site.about[0]["target_units"] = "percentage"
    site.exported()
    assert site.errors("new-hand") == RIGHT


@pytest.mark.slow
@pytest.mark.parametrize("column", ["age_group", "strain"])
def test_a_further_task_id_can_be_a_split(site, column):
    by_age(site, {"0-64": 1, "65+": 0.5, "overall": 1.5}, ["0-64", "65+", "overall"])
    site.ids[column] = site.ids.pop("age_group")
    site.truth, site.rows = (table.rename(columns={"age_group": column}) for table in (site.truth, site.rows))
    site.rows.loc[site.rows[column] == "65+", "value"] += 7
    for run in (
        wardcast.score(site.write(), split=column),
        wardcast.backtest(site.folder, models="old-hand", split=column, workers=0),
    ):
        board = run.leaderboard(column).query("model == 'old-hand'")
        assert set(board["target"]) == {"admitted"}
        assert dict(zip(board[column], board["mae"], strict=True)) == {"All": 0, "0-64": 0, "65+": 7}


@pytest.mark.slow
def test_a_split_forecast_is_submitted_under_the_hubs_own_labels(site):
    by_age(site, {"0-64": 1, "65+": 0.5, "overall": 1.5}, ["65+"])
    site.ids["location"].append("nation")
    site.truth = pd.concat([site.truth, site.truth.query("location == 'south'").assign(location="west")])
    whole = site.truth.groupby(["target_end_date", "target", "age_group"], as_index=False)["observation"].sum()
    site.truth = pd.concat([site.truth, whole.assign(location="nation")])
    site.outputs["mean"] = site.output()
    rows = site.exported(site.forecast("auto", split="age_group", totals=True))
    means = rows.query("output_type == 'mean' and horizon == 0").pivot(
        index="location", columns="age_group", values="value"
    )
    assert list(means.index) == ["nation", "north", "south"]
    assert list(means["overall"]) == pytest.approx(list(means["0-64"] + means["65+"]))
    assert means.loc["nation", "65+"] == pytest.approx(1050, rel=0.1)
