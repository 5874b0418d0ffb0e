"""A run stored by an earlier release opens, whole. The stored runs hold simulated data, and never change."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tests.compatibility.write_runs import KINDS, answers, command

import wardcast


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).parent / "format_1", tmp_path / "run")


def test_format_1(folder):
    """`steps` forecast the paths 9, 11 and 13 at every horizon, and skipped South; `bands` the quartiles 8, 10, 12."""
    run = wardcast.open_run(folder)
    assert (run.models, run.locations, len(run.origins)) == (["steps", "bands"], ["Liège", "South"], 2)
    assert (run.observations["icu"] == 10).all()
    np.testing.assert_array_equal(run.forecasts("steps")["icu"][0, :, 0], [[9, 11, 13], [np.nan] * 3])
    np.testing.assert_array_equal(run.forecasts("bands")["icu"][1, 1, 1], [8, 10, 12])
    board = run.leaderboard().set_index("model")
    assert (board.loc["bands", "wis"], board.loc["steps", "crps"]) == pytest.approx((2 / 3, 7 / 9))
    assert run.estimates().iloc[0, -4:].tolist() == ["stay_days", 5, 4, 6]
    assert run.notes()["note"].tolist() == ["a note"] * 2
    assert run.failures()["reason"].tolist() == ["a reason"] * 2
    assert "simulated" in run.report().read_text(encoding="utf-8")


def test_a_later_format_asks_for_an_upgrade(folder):
    manifest = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    (folder / "run.json").write_text(json.dumps({**manifest, "wardcast_format": 999}))
    with pytest.raises(wardcast.InputError, match="Upgrade"):
        wardcast.open_run(folder)


@pytest.fixture(params=["224b9b4", "a5d4827"])
def released(request, tmp_path):
    """The runs that this release wrote, beside what it said of them."""
    shutil.unpack_archive(Path(__file__).parent / "released" / f"{request.param}.zip", tmp_path)
    return tmp_path


def assert_as_released(run, released, kind):
    for name, table in answers(run).items():
        then = pd.read_csv(released / f"{kind} {name}.csv")
        now = pd.read_csv(io.StringIO(table.to_csv(index=False)))
        pd.testing.assert_frame_equal(now[then.columns], then, check_dtype=False, obj=name)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_released_run_opens_whole(released, kind):
    run = wardcast.open_run(released / kind)
    assert_as_released(run, released, kind)
    assert run.models[0] in run.report().read_text(encoding="utf-8")
    assert set(run.notes(level=True).query("note == 'Warning: simulated'")["level"]) <= {"warning"}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_new_command_says_what_it_computes_again_and_loses_nothing(released, kind):
    run = command(kind, released / kind)
    (kept,) = (folder for folder in (released / kind / "kept").iterdir() if str(folder) in run.recomputed[-1])
    assert "again: wardcast" in " ".join(run.recomputed)
    assert json.loads((run.path / "run.json").read_bytes())["wardcast_format"] == 2
    shutil.rmtree(run.path / "results")
    assert_as_released(wardcast.open_run(kept), released, kind)
