"""A forecast that is made week after week into one folder. The data are simulated."""

import io
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import wardcast

pytestmark = pytest.mark.slow
DATES = pd.date_range("2024-01-01", periods=100)
QUIET = {"samples": 20, "workers": 0, "progress": False}


def repeats(request):
    return np.full((request.steps, request.samples), request.latest)


def export_of(days, late=60):
    """Beds stay at 500, but the last three days are first reported too low."""
    return pd.DataFrame({"date": DATES[:days], "hospital": 500 - late * (np.arange(days) >= days - 3)})


def issue(folder, data, **options):
    return wardcast.forecast(data, **{"models": repeats, "out": folder, "recent": 1} | QUIET | options)


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("weekly")
    return folder, [issue(folder, export_of(days)) for days in (70, 77, 84)]


def test_an_open_run_outlasts_later_issues_and_pruning(tmp_path):
    made, opened = issue(tmp_path, export_of(70)), wardcast.open_run(tmp_path)
    issue(tmp_path, export_of(77, late=0))
    wardcast.backtest(export_of(90), models="baseline", out=tmp_path, prune=True, **QUIET)
    page = (tmp_path / "report.html").read_bytes()
    for run in (made, opened):
        assert set(run.outlook()["median"]) == {440}
        assert run.observations.sizes["date"] == 70
        assert run.report().is_file()
    assert (tmp_path / "report.html").read_bytes() == page


def test_a_crash_loses_no_issue(tmp_path):
    def stops(request):
        if request.origin > DATES[72]:
            raise KeyboardInterrupt
        return repeats(request)

    issue(tmp_path, export_of(70))
    with pytest.raises(KeyboardInterrupt):
        issue(tmp_path, export_of(77), models=stops)
    rows = pd.read_csv(wardcast.open_run(tmp_path).export(tmp_path / "all.csv", issued=True))
    assert set(zip(rows["reference_date"], rows["value"], strict=True)) == {("2024-03-10", 440)}


def test_the_issued_forecasts_are_scored_against_todays_data(weeks):
    board = weeks[1][-1].leaderboard("horizon", issued=True).query("model == 'repeats'").set_index("horizon")
    assert board.loc[1, ["n", "mae"]].tolist() == [2, 60]
    assert board.loc[14, ["n", "mae"]].tolist() == [1, 0]
    assert board["relative_wis"].notna().any()


def test_of_two_issues_from_one_origin_both_are_kept_and_the_first_is_scored(tmp_path):
    for data in (export_of(70), export_of(70, late=0), export_of(70, late=0), export_of(77, late=0)):
        run = issue(tmp_path, data)
    rows = pd.read_csv(run.export(tmp_path / "all.csv", issued=True))
    assert rows.groupby("issued_at")["value"].first().tolist() == [440, 500, 500]
    assert run.leaderboard(issued=True).set_index("model")["mae"]["repeats"] == 60


def test_the_same_file_gives_the_same_forecast_in_any_folder(weeks, tmp_path):
    xr.testing.assert_equal(issue(tmp_path, export_of(84)).forecasts(), weeks[1][-1].forecasts())


def test_the_folder_gives_its_data_as_versions(weeks):
    data = wardcast.load(weeks[0])["hospital"].squeeze()
    assert list(data["as_of"].values) == list(DATES[[69, 76, 83]])
    np.testing.assert_array_equal(data.sel(date=DATES[69]), [440, 500, 500])
    np.testing.assert_array_equal(data.sel(date=DATES[76]), [np.nan, 440, 500])


def test_a_history_of_weekly_exports_teaches_the_nowcast(tmp_path):
    for days in range(56, 99, 7):
        issue(tmp_path, export_of(days), recent=0, report=False)
    run = wardcast.forecast(tmp_path, nowcast=3, recent=0, **QUIET)
    assert run.outlook()["median"][:10].tolist() == pytest.approx([500] * 10, abs=15)


def test_trust_comes_from_what_was_issued_and_reruns_say_what_they_are(weeks):
    first, _, last = weeks[1]
    assert "reruns" in first.summary()
    assert "rerun" not in last.summary()
    # Of 21 outcomes, the 6 that are still too low match the forecasts.
    assert f"The 2 issued forecasts of occupied beds were off by about {round(60 * 15 / 21)} " in last.summary()
    assert f"about {round(60 * 11 / 14)} in week 1 and about {round(60 * 4 / 7)} in week 2" in last.summary()


def test_trust_uses_no_later_issue_or_outcome(weeks, tmp_path):
    shutil.copytree(weeks[0], tmp_path / "run")
    past = issue(tmp_path / "run", export_of(100, late=0), origin=DATES[76])
    assert "The issued forecast of occupied beds was off by about 60 " in past.summary()


def test_the_page_says_what_changed_and_why(tmp_path):
    for days, booked, beds in ((70, 5, 600), (77, 9, 550)):
        data = export_of(days).merge(pd.DataFrame({"date": pd.date_range(DATES[0], periods=110)}), how="right")
        data["booked"] = np.where(data["date"] > DATES[76], booked, 5)
        data.loc[76, "hospital"] -= 20
        run = issue(tmp_path, data, known="booked", capacity={"hospital": beds})
    page = run.report().read_text("utf-8")
    assert "to average 440 from 18 Mar to 7 Apr. This one expects 420." in page
    assert "New counts: those from 11 Mar to 17 Mar averaged 471, where it expected 440." in page
    assert "Corrected counts: 3 earlier counts from 8 Mar to 10 Mar changed, by +60 on average." in page
    assert "A changed plan: booked now averages 9 from 18 Mar to 7 Apr, where it was 5." in page
    assert "Also changed: the capacity." in page


@pytest.mark.parametrize(("capacity", "status"), [(450, 3), (900, 0)])
def test_an_alert_is_an_exit_status_and_saved_tables_are_dated(cli, capacity, status):
    export_of(70, late=0).to_csv("beds.csv", index=False)
    command = "forecast", "beds.csv", "--models=baseline", "--workers=0", "--recent=0", "--no-report", "--alert=0.2"
    done = cli(*command, f"--capacity=hospital={capacity}", "--format=csv")
    assert (done.status, "Alert: " in done.err) == (status, bool(status))
    rows = pd.read_csv(io.StringIO(done.out), parse_dates=["issued_on"])
    assert (pd.Timestamp.now() - rows["issued_on"]).abs().max().days <= 1
    assert set(rows["origin"]) == {"2024-03-10"}
    assert cli(*command).status == 2


def test_a_workbook_has_real_dates_and_keeps_text_as_text(tmp_path):
    names = ['=HYPERLINK("http://example.org")', "007"]
    data = pd.concat(export_of(70).assign(location=name) for name in names)
    run = issue(tmp_path / "run", data, capacity={"hospital": 430})
    book = openpyxl.load_workbook(run.export(tmp_path / "plan.xlsx"))
    assert {"By date", "Peaks", "About"} <= set(book.sheetnames)
    headers, *rows = book["By date"].iter_rows()
    cells = {header.value: [row[at] for row in rows] for at, header in enumerate(headers)}
    assert {(cell.value, cell.data_type) for cell in cells["Location"]} == {(name, "s") for name in names}
    assert cells["Date"][0].value == DATES[70]
    assert cells["Issued on"][0].is_date
    assert (cells["Expected"][0].value, cells["Chance over capacity"][0].value) == (440, 1)
    assert "Expected" in [row[0].value for row in book["About"].iter_rows()]


def test_a_workbook_takes_every_issue_or_a_backtest(weeks, quick, tmp_path):
    peaks = pd.read_excel(weeks[1][-1].export(tmp_path / "all.xlsx", issued=True), "Peaks", engine="openpyxl")
    assert peaks["Data up to"].tolist() == list(DATES[[69, 76, 83]])
    sheets = pd.read_excel(quick().export(tmp_path / "ranking.xlsx"), None, engine="openpyxl")
    assert len(sheets["Forecasts"]) == sheets["Leaderboard"]["Forecasts scored"].item()
