"""The report, in headless Chromium."""

import numpy as np
import pytest

import wardcast
from wardcast import InputError, plots
from wardcast.report.figures import packing

pytestmark = pytest.mark.slow

HOSTILE = "</script><img src=x onerror=window.hacked=1><b>"


@pytest.fixture(scope="module")
def data(beds):
    return beds.replace({"location": {"C": HOSTILE}})


@pytest.fixture(scope="module")
def run(quick, data):
    mix = wardcast.Model(extends="ensemble_trained", members=["baseline", "random_walk"])
    chained = wardcast.Model(extends="aced_hmm", drivers={"admissions": "random_walk"})
    models = {"baseline": "baseline", "<i>mix": mix, "aced_hmm": chained, "aced_hmm_oracle": "aced_hmm_oracle"}
    return quick(data, models=models, target="hospital,icu")


def test_the_pickers_show_the_chosen_forecast(visit, run):
    page = visit(run)
    assert page.inner_text("h1") in run.summary()
    for picker, label in (("target", "icu"), ("location", HOSTILE), ("origin", "2024-02-11"), ("model", "<i>mix")):
        page.select_option(f"#{picker}", label=label)
    expected = run.quantiles("<i>mix")["icu"].sel(location=HOSTILE, origin="2024-02-11", quantile=0.5)
    median = page.evaluate("document.getElementById('fan').data[2]")
    np.testing.assert_allclose(median["y"], expected, rtol=1e-6)
    assert median["x"][0] == "2024-02-12"
    assert "<i>mix" in page.text_content("#fan .legend")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_every_figure_is_drawn_for_print(visit, run):
    page = visit(run)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    names = "ranking horizon time location pairwise pit coverage bias weights-0 stays oracle chain"
    for name in names.split():
        page.wait_for_selector(f"[data-figure={name}] .main-svg")
    assert HOSTILE in page.text_content("[data-figure=location]")


@pytest.mark.parametrize("name", sorted(set(plots.__all__) - {"risk", "effect", "fit"}))
def test_each_plot_is_a_function(run, name):
    trace = getattr(plots, name)(run).data[0]
    assert len(trace.x) > 0


def test_plots_hold_the_figures_of_the_tables(run):
    board = run.leaderboard().query("target == 'icu'")
    assert list(plots.leaderboard(run, target="icu").data[0].x) == pytest.approx(list(board["relative_wis"]), rel=1e-4)
    with pytest.raises(InputError, match="no capacity"):
        plots.risk(run)


def test_a_notebook_shows_text_as_text(run):
    assert "&lt;i&gt;mix" in run._repr_html_()
    assert "<i>" not in run._repr_html_()


def test_a_run_with_no_forecast_still_has_a_report(quick):
    page = quick(models="clinical_pathways").report().read_text(encoding="utf-8")
    assert "<h1>No forecast could be scored.</h1>" in page


def test_the_page_of_two_models(visit, run):
    found = run.compare("<i>mix", "baseline")
    page = visit(found, ".plot .scatterlayer path")
    assert all(line in page.inner_text("body") for line in found.summary().splitlines())
    assert page.locator(".plot").count() == page.locator(".plot.js-plotly-plot").count() == 14
    drawn = page.evaluate("document.querySelector('.plot').data.at(-1).y")
    expected = found.ratios.query("target == 'hospital' and by == 'horizon'")["wis_ratio"]
    np.testing.assert_allclose(drawn, expected, rtol=1e-4)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.mark.parametrize(("steps", "error"), [(packing.EXACT, 1e-7), (packing.COARSE, 0.002)])
def test_the_page_reads_back_the_numbers_that_it_was_given(visit, run, steps, error):
    rng = np.random.default_rng(0)
    numbers = rng.lognormal(3, 3, (200, 5)) * rng.choice([1, 1, -1, 0, np.nan], (200, 5))
    packed = packing.packed(numbers, steps)
    read = visit(run).evaluate("packed => unpacked(packed)", list(packed))
    np.testing.assert_allclose(read, numbers.ravel(), rtol=error, atol=error * packed[1])
