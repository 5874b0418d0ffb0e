"""A fault loses no finished work, and never passes for a result."""

import errno
import os
import random
import signal
import subprocess
import sys
import time
from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest

import wardcast
from wardcast import InputError
from wardcast.storage.folder import RunFolder


def faulty(fault):
    def method(request):
        paths = np.ones((request.steps, request.samples))
        return fault(paths) if request.location == "B" else paths

    return method


FAULTS = {
    "raises": (lambda paths: 1 / 0, "error", "ZeroDivisionError"),
    "exits": (lambda paths: sys.exit(3), "error", "SystemExit"),
    "nan": (lambda paths: paths * np.nan, "invalid", "NaN"),
    "infinite": (lambda paths: paths * np.inf, "invalid", "infinite"),
    "negative": (lambda paths: -paths, "invalid", "negative"),
    "shape": (lambda paths: paths[1:], "invalid", "shape"),
    "nothing": (lambda paths: print("noise"), "invalid", "no numbers"),
    "crashes": (lambda paths: os.kill(os.getpid(), signal.SIGKILL), "crash", "status -9"),
    "hangs": (lambda paths: time.sleep(600), "timeout", "time limit"),
}


def test_each_fault_is_recorded_and_the_rest_go_on(quick, tmp_path):
    models = {name: faulty(fault) for name, (fault, _, _) in FAULTS.items()}
    run = quick(models=models, origins=["2024-02-11"], workers=2, time_limit=3, out=tmp_path)
    failures = run.failures().set_index("model")
    for name, (_, kind, reason) in FAULTS.items():
        assert (failures.loc[name, "location"], failures.loc[name, "kind"]) == ("B", kind)
        assert reason in failures.loc[name, "reason"]
    assert run.leaderboard()["n"].tolist() == [14] * len(FAULTS)
    del models["hangs"]
    assert quick(models=models, origins=["2024-02-11"], workers=1, out=tmp_path).computed == 1


def test_a_worker_killed_once_costs_no_forecast(quick, tmp_path):
    def once(paths):
        if not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return paths

    assert quick(models=faulty(once), workers=1).failures().empty
    assert (tmp_path / "killed").exists()


@pytest.mark.parametrize("pattern", ["*[0-9a-f].nc", "*.samples.nc"])
@pytest.mark.parametrize(
    "damage", [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b[:-40] + bytes([b[-40] ^ 1]) + b[-39:]]
)
def test_a_damaged_file_is_detected_and_recomputed(quick, tmp_path, pattern, damage):
    quick(out=tmp_path)
    path = next(tmp_path.glob(f"results/baseline/{pattern}"))
    whole = path.read_bytes()
    path.write_bytes(damage(whole))
    with pytest.raises(InputError, match="damaged"):
        wardcast.open_run(tmp_path).leaderboard()
    assert quick(out=tmp_path).computed == 1
    assert path.read_bytes() == whole


def test_a_full_disk_keeps_what_was_done(cli, beds, tmp_path, monkeypatch):
    beds.to_csv("beds.csv")
    command = [
        "backtest",
        "beds.csv",
        "--models=baseline",
        "--target=icu",
        "--horizon=7",
        "--start=2024-02-04",
        "--workers=0",
    ]
    write, room = Path.write_bytes, iter(range(5))

    def filling(path, content):
        if next(room, None) is None:
            write(path, content[:10])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", filling)
        full = cli(*command)
    assert (full.status, "make room" in full.err) == (1, True)
    assert not list(tmp_path.glob("runs/beds/results/*/.*"))
    assert "4 computed, 2 reused" in cli(*command, "--no-report").err


def test_a_run_that_will_not_fit_is_announced(quick, monkeypatch, caplog):
    monkeypatch.setattr("shutil.disk_usage", lambda path: namedtuple("Usage", "free")(1000))
    quick()
    assert "--keep quantiles" in caplog.text


@pytest.mark.parametrize("name", ["thesis.docx", "run.json", "results/mine.nc"])
def test_a_folder_of_other_files_is_left_untouched(quick, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("{}")
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(InputError, match="other files"):
        quick(out=tmp_path, prune=True)
    assert (sorted(tmp_path.rglob("*")), (tmp_path / name).read_text()) == (before, "{}")


def test_a_second_run_on_one_folder_is_refused(quick, tmp_path):
    with RunFolder(tmp_path).writing(), pytest.raises(InputError, match="Another run"):
        quick(out=tmp_path)
    assert quick(out=tmp_path).computed == 5


def test_a_manifest_cannot_point_outside_its_folder(quick, tmp_path):
    quick(out=tmp_path)
    manifest = tmp_path / "run.json"
    manifest.write_text(manifest.read_text().replace('"baseline/', '"../../'))
    with pytest.raises(InputError, match="damaged"):
        wardcast.open_run(tmp_path)


def test_interrupted_at_random_moments_then_resumed(quick, beds, tmp_path):
    import psutil

    beds.to_csv(tmp_path / "beds.csv")
    out, rng = tmp_path / "run", random.Random(0)
    options = {
        "models": "baseline,random_walk",
        "start": "2024-01-10",
        "end": "2024-03-10",
        "every": 1,
        "samples": 50,
    }
    flags = [
        f"--{key}={value}"
        for key, value in {**options, "target": "hospital", "horizon": 7, "workers": 2, "out": out}.items()
    ]
    command = [sys.executable, "-m", "wardcast", "backtest", tmp_path / "beds.csv", *flags]

    def done():
        return len(list(out.glob("results/*/*[0-9a-f].nc")))

    for blow, status in ((signal.SIGKILL, -9), (signal.SIGINT, 130), (signal.SIGKILL, -9)):
        goal = done() + rng.randint(1, 12)
        default = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler)}
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **default) as client:
            while done() < goal and client.poll() is None:
                time.sleep(0.01)
            workers = psutil.Process(client.pid).children()
            client.send_signal(blow)
            # The workers share the pipe, so it closes only when they have gone too.
            assert "Traceback" not in client.communicate(timeout=120)[1]
        assert (client.returncode, bool(workers)) == (status, True)
        assert "interrupted" in wardcast.open_run(out).warnings[-1]
    resumed, unbroken = (quick(out=folder, **options) for folder in (out, None))
    assert resumed.reused >= 3
    for model in unbroken.models:
        assert resumed.forecasts(model).equals(unbroken.forecasts(model))
