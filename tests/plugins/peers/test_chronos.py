import shutil

import numpy as np
import pytest

from wardcast import LEVELS, InputError, Model
from wardcast_peer_chronos.weights import located, pipeline

chronos = pytest.importorskip("chronos", reason="needs the extra chronos")
ONCE = {"origins": ["2024-02-11"]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return shutil.copytree(located("amazon/chronos-2", None), tmp_path_factory.mktemp("weights") / "chronos-2")


def on(folder, **options):
    return {"local": Model(extends="chronos", options={"weights": str(folder), **options})}


def test_it_gives_what_the_library_gives_for_all_locations_together(quick, beds, folder):
    past = beds[beds["date"] <= "2024-02-11"].pivot(index="location", columns="date", values="hospital")
    direct = chronos.Chronos2Pipeline.from_pretrained(folder).predict_quantiles([past.to_numpy(float)], 7, list(LEVELS))
    made = quick(models="chronos", **ONCE).quantiles()["hospital"][0]
    np.testing.assert_allclose(made, np.sort(direct[0][0].numpy()).clip(min=0), rtol=1e-4)


def test_a_folder_serves_and_is_loaded_once(quick, folder):
    pipeline.cache_clear()
    run = quick(models={"chronos": "chronos", **on(folder)})
    assert pipeline.cache_info().misses == 2
    assert run.quantiles("local").equals(run.quantiles("chronos"))


def test_the_run_names_its_weights_and_the_risk_of_hindsight(quick, cli, tmp_path):
    run = quick(models="auto_chronos", out=tmp_path / "run", **ONCE)
    options = run._stored.manifest.definitions["chronos"].options
    assert len(options["revision"]) == 40
    for text in (run.warnings[0], run.report().read_text("utf-8"), cli("leaderboard", "run").err):
        assert "may have seen the future" in text
        assert options["checksum"][:12] in text
    assert {"chronos", "calendar"} <= set(run.weights()["member"])


def test_other_weights_are_not_taken_for_the_same(quick, folder, tmp_path):
    assert quick(models=on(folder), out=tmp_path / "run", **ONCE).computed == 1
    assert quick(models=on(folder), out=tmp_path / "run", **ONCE).computed == 0
    with (folder / "config.json").open("a") as file:
        file.write("\n")
    assert quick(models=on(folder), out=tmp_path / "run", **ONCE).computed == 1
    with pytest.raises(InputError, match="checksum"):
        quick(models=on(folder, checksum="0123456789"), **ONCE)
    with pytest.raises(InputError, match="is not a folder with"):
        quick(models=on(tmp_path), **ONCE)


def test_with_no_internet_the_error_says_what_to_do(quick, monkeypatch):
    def unreachable(*arguments, **options):
        raise ConnectionError

    monkeypatch.setattr("huggingface_hub.snapshot_download", unreachable)
    with pytest.raises(InputError, match="copy the model into a folder"):
        quick(models="chronos", **ONCE)
