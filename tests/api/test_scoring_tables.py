"""`score` takes other people's tables as they are."""

import numpy as np
import pandas as pd
import pytest

import wardcast
from wardcast import InputError


@pytest.fixture(scope="module")
def table(beds):
    icu = beds.set_index(["location", "date"])["icu"]
    rows = [
        (model, origin, day, place, "icu", "quantile", level, icu[place, day] + shift + 4 * level, icu[place, day])
        for model, shift in (("mine", 0), ("yours", 3))
        for origin in pd.date_range("2024-02-01", periods=2)
        for day in origin + pd.to_timedelta([1, 5], "D")
        for place in "AB"
        for level in (0.25, 0.5, 0.75)
    ]
    names = "model_id origin_date target_end_date location target output_type output_type_id value observed"
    return pd.DataFrame(rows, columns=names.split())


def board(table, beds, **options):
    return wardcast.score(table, truth=beds, **options).leaderboard()[["model", "target", "n", "wis"]]


CHANGES = {
    "observed": lambda table: table,
    "a note": lambda table: table.assign(remark=np.where(table.index % 5, "", "checked")),
    "a row number": lambda table: table.assign(line=table.index),
    "the outcome under another name": lambda table: table.rename(columns={"observed": "Ist"}),
    "a run for each model": lambda table: table.assign(run=table["model_id"] + " v2"),
    "capitals": lambda table: table.rename(columns=str.title),
    "other names": lambda table: table.rename(columns={"target": "variable", "model_id": "team", "location": "site"}),
    "a note on a repeated row": lambda table: pd.concat([table.assign(remark="old"), table[:1].assign(remark="new")]),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_column_that_is_no_task_id_changes_nothing(table, beds, name):
    plain = board(table.drop(columns="observed"), beds)
    assert plain["n"].tolist() == [8, 8]
    pd.testing.assert_frame_equal(board(CHANGES[name](table), beds), plain)


@pytest.mark.parametrize("column", ["age_group", "Kohorte"])
def test_a_true_task_id_still_parts_the_forecasts(table, beds, column):
    both = pd.concat([table.assign(**{column: "all"}), table.assign(**{column: "65+"}, value=table["value"] / 2)])
    pd.testing.assert_frame_equal(board(both, beds), board(table, beds))
    assert any(f"icu ({column} 65+)" in line for line in wardcast.score(both, truth=beds).warnings)


def test_the_series_is_never_guessed(table, beds):
    bare = table.drop(columns="target")
    with pytest.raises(InputError, match=r"hospital, icu.*--target"):
        board(bare, beds)
    pd.testing.assert_frame_equal(board(bare, beds, target="icu"), board(table, beds))
    pd.testing.assert_frame_equal(board(bare, beds[["date", "location", "icu"]]), board(table, beds))


def test_the_date_order_applies_to_the_forecasts_too(cli, table, beds):
    beds.to_csv("beds.csv", index=False)
    table.to_csv("made.csv", index=False, date_format="%d/%m/%Y")
    command = ("score", "made.csv", "--truth=beds.csv", "--no-report", "--out=run")
    assert "--date-order" in cli(*command).err
    done = cli(*command, "--date-order=dmy")
    assert (done.status, done.err.count("Columns:")) == (0, 1)
    np.testing.assert_allclose(wardcast.open_run("run").leaderboard()["wis"], board(table, beds)["wis"])
