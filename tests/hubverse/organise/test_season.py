"""A simulated hub through six rounds, with a late team and a faulty file."""

import os
import shutil
import subprocess
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.stats import norm

import wardcast

pytestmark = [pytest.mark.slow, pytest.mark.skipif(shutil.which("git") is None, reason="needs git")]
WEEKS = pd.date_range("2024-06-01", periods=30, freq="7D")
ROUNDS = [str(day.date()) for day in WEEKS[20:26]]
PLACES = ["North", "<b>South</b>"]
LEVELS = {"ash-one": 100, "elm-one": 110, "oak-one": 150, "yew-trial": 900}
HOSTILE = "<img src=x onerror='window.hacked=1'></script>"
QUIET = {"workers": 0, "progress": False}


def counts(weeks):
    """100 a week. The last week is first reported as 80."""
    values = 100 - 20 * (np.arange(weeks) == weeks - 1) + np.arange(weeks) % 2
    return pd.concat(pd.DataFrame({"date": WEEKS[:weeks], "location": at, "admissions": values}) for at in PLACES)


def commit(hub, day, hours=12):
    time = (pd.Timestamp(day) + pd.Timedelta(hours=hours)).isoformat() + "Z"
    who = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", day]):
        subprocess.run(["git", *who, *command], cwd=hub, check=True, env=os.environ | {"GIT_COMMITTER_DATE": time})


def rows_of(day, level):
    cells = pd.MultiIndex.from_product(
        [PLACES, [1, 2], wardcast.LEVELS], names=["location", "horizon", "output_type_id"]
    )
    rows = cells.to_frame(index=False).assign(reference_date=day, target="admissions", output_type="quantile")
    rows["target_end_date"] = pd.Timestamp(day) + pd.to_timedelta(7 * rows["horizon"], "D")
    return rows.assign(value=norm.ppf(rows["output_type_id"], level, 5))


def submit(hub, model, day, rows):
    (hub / "model-output" / model).mkdir(exist_ok=True)
    rows.to_csv(hub / "model-output" / model / f"{day}-{model}.csv", index=False)


def opened(hub):
    wardcast.new_hub(hub, data=counts(20), rounds=f"{ROUNDS[0]}..{ROUNDS[-1]}", horizon=2)
    for model in LEVELS:
        about = {"model_id": model, "designated_model": model != "yew-trial", "methods": HOSTILE}
        (hub / "model-metadata" / f"{model}.yml").write_text(yaml.safe_dump(about))
    return hub


def medians(hub, day):
    rows = pd.read_csv(hub / "model-output" / "hub-ensemble" / f"{day}-hub-ensemble.csv")
    rows = rows.query("output_type == 'quantile'").astype({"output_type_id": float}).query("output_type_id == 0.5")
    return rows.set_index(["location", "horizon"])["value"].round(6).to_dict()


@pytest.fixture(scope="module")
def season(tmp_path_factory):
    hub, lists = opened(tmp_path_factory.mktemp("season") / "hub"), {}
    commit(hub, "2024-10-12")
    for number, day in enumerate(ROUNDS):
        wardcast.update_hub(hub, data=counts(21 + number))
        sent = {model: rows_of(day, level) for model, level in LEVELS.items()}
        late = sent.pop("oak-one") if number in (1, 2) else None
        if number == 3:
            sent["oak-one"].loc[3, "value"] = 0
        for model, rows in sent.items():
            submit(hub, model, day, rows)
        commit(hub, day, 3 * 24 + 23)
        if number in (2, 4):
            submit(hub, "oak-one", day, late if number == 2 else rows_of(day, 20))
            commit(hub, day, 4 * 24 + 1)
        lists[day] = wardcast.close_round(hub, round=day, team="hub").set_index("model")
    return SimpleNamespace(hub=hub, lists=lists)


def test_each_round_says_who_was_left_out_and_why(season):
    oak = pd.DataFrame([season.lists[day].loc["oak-one"] for day in ROUNDS])
    assert oak["status"].tolist() == ["member", "late", "late", "member", "member", "member"]
    assert oak["left_out"].tolist() == [0, 0, 0, 1, 0, 0]
    for remarks, words in zip(
        oak["remarks"], ["", "no file", "after the deadline", "falls", "changed", ""], strict=True
    ):
        assert words in remarks
    assert season.lists[ROUNDS[0]].loc["yew-trial", "status"] == "not designated"


def test_the_ensemble_is_the_median_of_the_sound_forecasts_that_came_in_time(season):
    found = [medians(season.hub, day) for day in ROUNDS]
    assert [set(each.values()) for each in found] == [{110}, {105}, {105}, {105, 110}, {110}, {110}]
    assert [cell for cell, value in found[3].items() if value == 105] == [("North", 1)]


def test_closing_twice_changes_nothing(season, tmp_path):
    hub = shutil.copytree(season.hub, tmp_path / "hub")
    submit(hub, "oak-one", ROUNDS[1], rows_of(ROUNDS[1], 500))
    before = {path: path.read_bytes() for path in hub.rglob("*.*") if path.is_file()}
    again = wardcast.close_round(hub, round=ROUNDS[1], team="hub")
    pd.testing.assert_frame_equal(again.set_index("model"), season.lists[ROUNDS[1]])
    assert {path: path.read_bytes() for path in hub.rglob("*.*") if path.is_file()} == before


def test_the_hub_is_valid_but_for_the_faulty_file_and_hubdata_reads_it(season):
    problems = wardcast.validate(season.hub)
    assert [name.rpartition(os.sep)[2] for name in problems["file"]] == [f"{ROUNDS[3]}-oak-one.csv"]
    rows = pytest.importorskip("hubdata").connect_hub(season.hub).to_table().to_pandas()
    assert rows.groupby("model_id")["reference_date"].nunique()[["hub-ensemble", "hub-baseline"]].tolist() == [6, 6]
    workflow = yaml.safe_load((season.hub / ".github" / "workflows" / "validate.yml").read_text())
    assert "wardcast validate" in workflow["jobs"]["validate"]["steps"][-1]["run"]


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (lambda rows: rows.assign(comment="hello"), 110),
        (lambda rows: pd.concat([rows, rows[:1].assign(output_type="sample", output_type_id="x" * 99)]), 110),
        (lambda rows: rows.assign(target_end_date=rows["target_end_date"] + pd.Timedelta(weeks=1)), 105),
        (lambda rows: rows.drop(columns="horizon"), 105),
        (lambda rows: rows[:0], 105),
    ],
)
def test_a_fault_costs_only_what_it_touches(tmp_path, spoil, expected):
    hub, day = opened(tmp_path / "hub"), ROUNDS[0]
    shutil.rmtree(hub / "target-data")
    for model, level in LEVELS.items():
        submit(hub, model, day, spoil(rows_of(day, level)) if model == "oak-one" else rows_of(day, level))
    assert wardcast.close_round(hub, round=day, team="hub").set_index("model").loc["oak-one", "remarks"]
    assert set(medians(hub, day).values()) == {expected}


def test_samples_are_pooled_where_the_hub_requires_them(tmp_path):
    hub, day = opened(tmp_path / "hub"), ROUNDS[0]
    tasks = hub / "hub-config" / "tasks.json"
    config = yaml.safe_load(tasks.read_text())
    config["rounds"][0]["model_tasks"][0]["output_type"]["sample"]["is_required"] = True
    tasks.write_text(pd.Series(config).to_json())
    for model, level in LEVELS.items():
        rows = rows_of(day, level)
        draws = rows.assign(output_type="sample", output_type_id=rows["location"] + (rows.index % 23).astype(str))
        submit(hub, model, day, pd.concat([rows, draws.assign(value=level)]))
    wardcast.close_round(hub, round=day, team="hub")
    path = hub / "model-output" / "hub-ensemble" / f"{day}-hub-ensemble.csv"
    assert wardcast.validate(path).empty
    assert pd.read_csv(path).query("output_type == 'sample'")["value"].mean() == 120


def test_git_gives_the_versions_that_were_overwritten(season):
    def last_seen(request):
        return np.full((request.steps, request.samples), request.latest)

    for git_versions, expected in ((True, {80, 81}), (False, {100, 101})):
        run = wardcast.backtest(season.hub, models=last_seen, end=ROUNDS[4], git_versions=git_versions, **QUIET)
        assert set(np.unique(run.forecasts()["admissions"])) == expected


def test_ensembles_of_teams_are_backtested_and_submitted(season, tmp_path):
    hub = shutil.copytree(season.hub, tmp_path / "hub")
    models = {
        "designated_ones": wardcast.Model(method="ensemble_median", members=["designated"]),
        "everyone": wardcast.Model(method="ensemble_median", members=["submitted"]),
        "weighed": wardcast.Model(method="ensemble_mean", members=["submitted"], weights={"ash-one": 3, "oak-one": 1}),
        "best": wardcast.Model(method="ensemble_top", members=["submitted"], options={"count": 1}),
    }
    run = wardcast.backtest(hub, models=models, **QUIET)
    cell = {"quantile": 0.5, "location": "North", "horizon": 1}
    made = {name: run.quantiles(name)["admissions"].sel(cell).values[[0, 1, 5]].round(3).tolist() for name in models}
    assert made == {
        "designated_ones": [110, 105, 110],
        "everyone": [130, 110, 130],
        "weighed": [112.5, 100, 112.5],
        "best": [130, 100, 100],
    }
    folder = run.export(hub, model="best", model_id="hub-best", all_rounds=True)
    assert [path.name[:10] for path in sorted(folder.iterdir())] == ROUNDS
    assert pd.read_csv(folder / f"{ROUNDS[0]}-hub-best.csv")["value"].median() == pytest.approx(130)


def test_the_site_works_on_a_phone_and_keeps_text_as_text(season, browser, tmp_path):
    index = wardcast.hub_site(season.hub, tmp_path / "site")
    page, problems = browser.new_page(viewport={"width": 390, "height": 800}, offline=True), []
    page.on("pageerror", lambda error: problems.append(error))
    for path in index.parent.glob("*.html"):
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth && !window.hacked")
        assert all((index.parent / link.get_attribute("href")).is_file() for link in page.locator("a").all())
    page.goto(index.as_uri())
    assert ROUNDS[-1] in page.inner_text("h1")
    page.select_option("#location", PLACES[1])
    assert page.inner_text("#series") == f"{PLACES[1]}, by hub-ensemble"
    assert page.locator("#chart .band").count() == 2
    assert "110" in page.inner_text("#figures")
    page.click("text=Models")
    page.click("text=oak-one")
    assert f"It missed {ROUNDS[1]}." in page.inner_text("body")
    assert HOSTILE in page.inner_text("dl")
    assert not problems
    with pytest.raises(wardcast.InputError, match="other files"):
        wardcast.hub_site(season.hub, season.hub)


def test_the_median_of_the_designated_models_is_the_cdcs_ensemble(real_data, tmp_path):
    hub = shutil.copytree(real_data / "flusight-closing", tmp_path / "hub", copy_function=shutil.copyfile)
    for folder in [hub, *filter(os.path.isdir, hub.rglob("*"))]:
        folder.chmod(0o755)
    models = wardcast.close_round(hub, round="2025-01-11", team="ours")
    assert (models["status"] == "member").sum() == 37  # One of them gives only probabilities.
    keys = ["target", "location", "horizon", "output_type_id"]
    paths = hub / "published-ensemble.csv", hub / "model-output" / "ours-ensemble" / "2025-01-11-ours-ensemble.csv"
    published, ours = (
        pd.read_csv(path, dtype={"location": str}).query("output_type == 'quantile'").astype({"output_type_id": float})
        for path in paths
    )
    both = published.merge(ours, "left", keys)
    assert len(both) > 4000
    assert ((both["value_x"] - both["value_y"]).abs() <= 1).all()
    assert wardcast.validate(paths[1]).empty
    assert wardcast.validate(hub / "model-output" / "ours-baseline").empty
