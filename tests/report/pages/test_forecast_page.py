"""The forecast's page in headless Chromium, and the same figures in the terminal."""

import re

import numpy as np
import pandas as pd
import pytest

import wardcast

pytestmark = pytest.mark.slow

HOSTILE = "=</script><img src=x onerror=window.hacked=1>"
SETTINGS = {"holidays": "ES", "samples": 200, "recent": 2, "workers": 0, "progress": False}


@pytest.fixture(scope="module")
def data():
    """Simulated: two years to a Sunday in December. Wednesdays have 60 more than Sundays, and Christmas 100 fewer."""
    rng, dates = np.random.default_rng(0), pd.date_range(end="2024-12-15", periods=760)
    week = np.array([0, 10, 30, 10, 0, -20, -30])[dates.day_of_week] - 100 * ((dates.month == 12) & (dates.day == 25))
    frames = []
    for name, size in (("Large", 900), (HOSTILE, 500)):
        beds = (size + week + rng.normal(0, 5, 760)).round()
        beds[dates == "2023-12-14"] = 3
        frames.append(pd.DataFrame({"date": dates, "location": name, "hospital": beds, "icu": rng.poisson(0.7, 760)}))
    return pd.concat(frames)


@pytest.fixture(scope="module")
def run(data):
    return wardcast.forecast(
        data, capacity={"hospital": {"Large": 2000, HOSTILE: 525}}, target="hospital,icu", **SETTINGS
    )


def sheets(page):
    return max(len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) for paper in ("A4", "Letter"))


def test_the_page_opens_on_the_place_at_risk_and_says_why(visit, run):
    page = visit(run, "article .scatterlayer path")
    assert HOSTILE in page.inner_text("h1") and page.inner_text("h1") in run.summary()
    beds, icu = page.locator("article:visible").all_inner_texts()
    assert re.search(r"Wednesdays have been the busiest days, with about (5\d|6\d) more than Sundays", beds)
    assert re.search(r"Christmas Day \(25 Dec, usually \d+ fewer\)", beds)
    assert re.search(r"the level went from (49\d|50\d) to", beds)
    assert "no clear difference between the weekdays" in icu
    assert not re.search(r"\d\.\d", icu), "no part of a bed"
    assert "occupied ICU beds" in page.inner_text(".ranking") and "hospital" not in page.inner_text(".ranking")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator("td:visible").evaluate_all("all => all.every(td => td.getBoundingClientRect().right <= 390)")


def test_the_chart_is_filled_by_the_forecast_and_shows_last_year(visit, run, data):
    page = visit(run, "article .scatterlayer path")
    page.select_option("#location", label="Large")
    chart = page.locator("article:visible [data-figure]").first
    traces = {trace["name"]: trace for trace in chart.evaluate("plot => plot.data")}
    expected = run.outlook().query("location == 'Large' and target == 'hospital'")["median"]
    assert traces["forecast"]["y"] == expected.round().tolist()
    assert traces["holiday"]["x"] == ["2024-12-25", "2025-01-01", "2025-01-06"]
    then = data.set_index(["location", "date"]).loc[("Large", pd.Timestamp("2024-01-14")), "hospital"]
    assert (traces["last year"]["x"][-1], traces["last year"]["y"][-1]) == ("2025-01-12", then)
    assert chart.evaluate("plot => plot.layout.yaxis.range[0]") > 600
    assert [x for x, y in zip(*map(traces["last year"].get, "xy"), strict=True) if y is None] == ["2024-12-12"]


def test_it_prints_on_two_sheets_and_saves_every_day(visit, run):
    page = visit(run, "article .scatterlayer path")
    with page.expect_download() as saving:
        page.click("#save")
    saved = pd.read_csv(saving.value.path(), encoding="utf-8-sig")
    assert saved["expected"].tolist() == run.outlook()["median"].round().tolist()
    assert "chance over capacity by then (%)" in saved and not any("_" in header for header in saved)
    assert set(saved["location"]) == {"Large", f"'{HOSTILE}"}
    assert sheets(page) <= 2


def test_three_targets_of_many_hospitals_print_on_two_sheets(visit, data):
    one = data.query("location == 'Large'")
    many = pd.concat(one.assign(location=f"University Hospital of the Northern District {n}") for n in range(9))
    settings = SETTINGS | {"origin": "2024-11-24", "capacity": {"hospital": 930, "icu": 2, "ward": 930}, "recent": 1}
    run = wardcast.forecast(many, models="seasonal_naive", target="hospital,icu,ward", **settings)
    page = visit(run, "article .scatterlayer path")
    assert page.locator("article:visible").count() == 3
    assert sheets(page) == 2


def test_the_method_is_folded_away_with_each_targets_own_weights(visit, run):
    page = visit(run, "article .scatterlayer path")
    assert "It combines" not in page.inner_text("body")
    page.click(".method summary")
    weights = run.estimates().query("location == @HOSTILE").set_index("parameter")["estimate"]
    for target, text in zip(
        run.targets, page.locator(".method [data-location]:visible").all_inner_texts(), strict=True
    ):
        share = weights[f"{target}_weight:calendar"]
        assert f"calendar {share:.0%}" in text or (share < 0.005 and "calendar" not in text)


def test_the_terminal_shows_the_busiest_days_and_the_holidays(cli, data):
    data.query("location == 'Large'").to_csv("beds.csv", index=False)
    said = cli("forecast", "beds.csv", "--holidays", "ES", "--models", "calendar,immigration_death", "--workers", 0)
    assert re.search(r"hospital +Wed 18 Dec .* busiest of week 1", said.out)
    assert re.search(r"hospital +Wed 25 Dec .* Christmas Day", said.out)
    assert "immigration_death skipped hospital: " in said.err


def test_the_recent_record_is_a_count_and_a_rounded_error():
    data = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=60), "icu": np.arange(60)})

    def short(request):
        return request.series()[-1] + request.horizons[:, None] - 2 + np.linspace(-3, 3, request.samples)

    told = wardcast.forecast(data, models=short, horizon=7, samples=101, recent=3, workers=0).summary()
    assert "The 3 reruns of occupied ICU beds were off by about 2 on a typical day." in told
    assert "would have been off by about 4. Of 21 reports, 21 lay" in told


def test_a_single_report_is_not_counted_in_the_plural():
    data = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=60), "icu": np.arange(60)})
    told = wardcast.forecast(data, models="baseline", horizon=1, samples=50, recent=1, workers=0).summary()
    assert "The rerun of occupied ICU beds was off" in told and "The only report lay" in told


def test_the_latest_report_is_the_last_that_the_methods_saw():
    dates = pd.date_range("2024-01-01", periods=60)
    data = pd.DataFrame({"date": dates, "icu": np.arange(60), "as_of": dates + pd.Timedelta(days=2)})
    run = wardcast.forecast(data, models="baseline", horizon=3, samples=50, recent=0, workers=0)
    assert "The latest report was 59" in run.summary()


def test_the_peak_is_dated_on_the_busiest_expected_day():
    data = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=60), "icu": 50})

    def dip(request):
        """Paths peak on the first or the last day, so the middle of those dates is the quietest."""
        noise = np.random.default_rng(0).normal(0, 5, (request.steps, request.samples))
        return np.array([60, 20, 50, 20, 59])[:, np.newaxis] + noise

    run = wardcast.forecast(data, models=dip, horizon=5, samples=1000, recent=0, workers=0)
    assert run.peaks()["peak_date"].item() == pd.Timestamp("2024-03-01")


def test_a_real_rise_comes_before_two_patients_in_an_empty_ward():
    days = pd.date_range("2024-01-01", periods=30)
    data = pd.concat(
        pd.DataFrame({"date": days, "location": name, "icu": n}) for name, n in zip("ABC", (0, 21, 2), strict=True)
    )

    def rising(request):
        return np.full((request.steps, request.samples), {"A": 3, "B": 30, "C": 2}[request.location])

    told = wardcast.forecast(data, models=rising, samples=10, recent=0, workers=0).summary()
    assert told.index("ICU beds in B") < told.index("ICU beds in A")
