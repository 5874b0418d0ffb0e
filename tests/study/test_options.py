"""An option is declared once, and reaches the command line, Python, study files and the manifest."""

import inspect
import json
from typing import Annotated

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

import wardcast
from wardcast.cli import options as flags
from wardcast.contracts.options import Option, whole
from wardcast.study.options import Backtest, Study
from wardcast.study.signatures import takes
from wardcast.tables.toml import checked


class WithRefit(Backtest):
    refit_every: Annotated[int, Option("Origins between fits.", "N", check=whole(1))] = 1


def test_a_new_field_is_a_flag():
    app, seen = typer.Typer(rich_markup_mode=None), []
    app.command()(flags.takes(WithRefit)(lambda **flags: seen.append(flags["refit_every"])))
    assert "Origins between fits. Default: 1." in CliRunner().invoke(app, ["--help"]).output
    CliRunner().invoke(app, ["--refit-every", "4"])
    assert seen == [4]


def test_a_new_field_is_an_argument_with_its_help_and_its_check():
    command = takes(WithRefit, lambda shape, data, options: shape.of(**options))(lambda study: study.refit_every)
    assert inspect.signature(command).parameters["refit_every"].default == 1
    assert "refit_every: Origins between fits." in command.__doc__
    assert (command("example"), command("example", refit_every=np.int64(4))) == (1, 4)
    with pytest.raises(wardcast.InputError, match="refit_every is 0"):
        command("example", refit_every=0)
    with pytest.raises(TypeError, match="capacity"):
        command("example", capacity=3)


def test_a_new_field_is_a_key():
    assert checked(WithRefit, {"refit_every": 4}, "study").refit_every == 4
    with pytest.raises(wardcast.InputError, match='Did you mean "refit_every"'):
        checked(WithRefit, {"refit_evry": 4}, "study")


def test_every_field_but_the_data_says_what_it_is():
    assert set(Study.model_fields) - set(Study.declared()) == {"data"}


def test_the_manifest_records_what_can_change_a_result(quick, tmp_path):
    quick(origins=[np.datetime64("2024-02-04")], seed=np.int64(3), time_limit=50, out=tmp_path)
    study = json.loads((tmp_path / "run.json").read_bytes())["study"]
    small = {"target": "hospital", "models": "baseline", "horizon": 7, "samples": 50}
    assert study == small | {"origins": ["2024-02-04"], "seed": 3}


@pytest.mark.slow
def test_a_scenario_can_stand_in_a_study_file(beds, cli, tmp_path):
    beds.to_csv("beds.csv", index=False)
    lines = ['data = "beds.csv"', 'model = "bayes_lr_admissions"', "scale = { admissions = 2 }", 'target = "hospital"']
    (tmp_path / "study.toml").write_text("\n".join([*lines, "samples = 20", "workers = 0", 'start = "2024-01-20"']))
    assert cli("what-if", "study.toml", "--out=run", "--no-report").status == 0
    run = wardcast.open_run("run")
    assert (run.effects()["difference"] > 0).all()
    assert str(run.origins[0])[:10] == "2024-03-20", "start is a backtest's key"
    assert "changes nothing" in cli("what-if", "beds.csv").err
