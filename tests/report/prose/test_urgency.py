"""The places that need a planner's attention come first, and their risk can be read."""

import numpy as np
import pandas as pd
import pytest

import wardcast

pytestmark = pytest.mark.slow

TIGHT = "University Hospital of the Northern District"
LEVELS = {"Big": 900, "Bigger": 1000, "Roomy": 100, TIGHT: 40}


@pytest.fixture(scope="module")
def data():
    rng, dates = np.random.default_rng(0), pd.date_range("2024-01-01", periods=80)
    series = {name: rng.poisson(level, 80) for name, level in LEVELS.items()}
    for beds in series.values():
        beds[-12:] = beds[-12:] // 10 + 0.9 * beds.mean()
    return pd.concat(pd.DataFrame({"date": dates, "location": name, "icu": beds}) for name, beds in series.items())


def steady(request):
    return np.tile(LEVELS[request.location] + np.linspace(-5, 5, request.samples), (request.steps, 1))


def test_places_without_a_capacity_stand_between_those_at_risk_and_the_safe(visit, data):
    capacity = {"icu": {"Roomy": 500, TIGHT: 42}}
    run = wardcast.forecast(data, models=steady, capacity=capacity, samples=50, recent=0, workers=0)
    page = visit(run, "article .scatterlayer path")
    listed = page.locator(".ranking td:first-child").all_inner_texts()
    assert (listed[0], listed[-1]) == (TIGHT, "Roomy")
    assert listed == page.locator("#location option").all_text_contents()
    assert TIGHT in page.inner_text("h1")
    assert f"No capacity was given for occupied ICU beds in {listed[1]} and {listed[2]}," in run.summary()


def test_the_only_place_with_a_capacity_does_not_lead_if_it_is_safe(data):
    run = wardcast.forecast(data, models=steady, capacity={"icu": {"Roomy": 500}}, samples=50, recent=0, workers=0)
    said = run.summary()
    assert said.startswith("Up to ") and "in Roomy exceed 500" in said


@pytest.fixture(scope="module")
def scenario(data):
    """Only the smallest place is near its capacity. The short window sees only the last days, which were calm."""
    capacity = {"icu": {"Big": 5000, "Bigger": 5000, "Roomy": 5000, TIGHT: 60}}
    settings = {"origin": "2024-03-19", "horizon": 7, "samples": 200, "workers": 0}
    return wardcast.what_if(data, model="random_walk", options={"window": 10}, capacity=capacity, **settings)


def test_a_scenario_names_first_the_place_whose_risk_changes(scenario):
    before, after = scenario.peaks().query("location == @TIGHT")["chance"]
    assert before - after > 0.1
    said = scenario.summary()
    assert said.index(TIGHT) < said.index("Big")
    assert f"instead of {before:.0%}." in said


@pytest.mark.parametrize(("width", "event"), [(390, "resize"), (1280, "resize"), (390, "beforeprint")])
def test_a_scenarios_risk_is_never_cut_off(visit, scenario, width, event):
    page = visit(scenario, "[data-figure] .scatterlayer path")
    page.set_viewport_size({"width": width, "height": 800})
    page.evaluate("event => dispatchEvent(new Event(event))", event)
    edge = page.evaluate("document.body.getBoundingClientRect().right")
    risks = page.locator(".ranking td[data-label='chance to exceed']")
    assert risks.count() == 2 * len(LEVELS)
    for box in (cell.bounding_box() for cell in risks.all()):
        assert box["x"] + box["width"] <= edge
