"""The scenario's page, in headless Chromium."""

import pytest

import wardcast
from wardcast import plots

pytestmark = pytest.mark.slow

HOSTILE = "</script><img src=x onerror=window.hacked=1><b>"
SMALL = {"target": "hospital", "horizon": 14, "samples": 50, "workers": 0, "progress": False}
DRAWN = "[data-figure] .scatterlayer path"


def test_scenarios_stand_side_by_side_under_their_names(visit, beds):
    scenarios = {HOSTILE: {"scale": {"admissions": 1.5}}, "Quick": {"stay": {"hospital": "-20%"}}}
    run = wardcast.what_if(beds, model="random_walk", scenarios=scenarios, capacity={"hospital": 170}, **SMALL)
    page = visit(run, DRAWN)
    assert HOSTILE in page.inner_text("h1") and "more occupied beds" in page.inner_text("h1")
    page.select_option("#location", label="B")
    shown = "article:not([hidden]) [data-figure^=change]"
    page.wait_for_selector(f"{shown} .main-svg")
    traces = page.evaluate(f"document.querySelector('{shown}').data")
    (drawn,) = (trace["y"] for trace in traces if trace.get("name") == "Quick" and not trace.get("fill"))
    expected = run.effects(by_date=True).query("location == 'B' and model == 'random_walk_scenario_2'")
    assert drawn == pytest.approx(list(expected["difference"]), abs=0.01)
    assert "The mean stay" in page.inner_text(".trust")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_papers_model_shows_its_fit_and_plots_hold_the_tables_figures(visit, beds):
    run = wardcast.what_if(beds, model="aced_hmm", stay={"ward": "-20%"}, capacity={"hospital": 150}, **SMALL)
    page = visit(run, DRAWN)
    page.click("details.method summary")
    page.wait_for_selector("section:not([hidden]) [data-figure^=fit] .main-svg")
    chances = run.outlook().query("location == 'A' and model == 'aced_hmm'")["chance_so_far"]
    assert list(plots.risk(run, location="A").data[0].y) == pytest.approx(list(chances))
    differences = run.effects(by_date=True).query("location == 'A'")["difference"]
    assert list(plots.effect(run, location="A").data[1].y) == pytest.approx(list(differences), abs=0.01)
