"""The commands of the worked study, at a small size."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import wardcast

EXAMPLE = Path(__file__).parents[2] / "examples" / "study"
SMALL = "start = 2024-08-04\nend = 2024-08-18\nhorizon = 7\nsamples = 50\n"


@pytest.mark.end_to_end
def test_the_worked_study_ends_in_figures_and_repeats_itself(tmp_path):
    (about := tmp_path / "site" / "wardcast_network-0.1.0.dist-info").mkdir(parents=True)
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: wardcast-network\nVersion: 0.1.0\n")
    (about / "entry_points.txt").write_text("[wardcast]\nnetwork = wardcast_network\n")
    shutil.copy(EXAMPLE / "wardcast_network.py", about.parent)
    small = wardcast.load("example").isel(as_of=-1, drop=True).isel(location=slice(3))
    small.sel(date=slice("2024-04-21", "2024-08-25")).to_netcdf(tmp_path / "small.nc")
    study = (EXAMPLE / "study.toml").read_text().replace('"example"', '"small.nc"')
    (tmp_path / "study.toml").write_text(SMALL + study)

    environment = {**os.environ, "PYTHONPATH": str(about.parent)}
    for line in re.findall(r"^    wardcast (.*)", (EXAMPLE / "README.md").read_text(), re.MULTILINE):
        command = [sys.executable, "-m", "wardcast", *shlex.split(line)]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"

    board = wardcast.open_run(tmp_path / "run").leaderboard()
    papers = {"aced_hmm", "covidnearterm", "immigration_death", "dice", "clinical_pathways"}
    assert set(board["model"]) == {"baseline", "auto", "network_tuned", *papers}
    pd.testing.assert_frame_equal(wardcast.open_run(tmp_path / "again").leaderboard(), board, check_exact=True)
    methods = (tmp_path / "paper" / "methods.md").read_text("utf-8")
    assert "once every 4 origins" in methods and "decay=0.001" in methods and "Visani et al. (2021)" in methods
    assert (tmp_path / "paper" / "choices_of_network_tuned-icu.pdf").exists()
