"""A cluster gives what a local run gives, whoever joins or leaves it."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import wardcast
from wardcast import InputError
from wardcast.storage.folder import RunFolder
from wardcast.storage.result_scores import Scorer

pytestmark = pytest.mark.end_to_end

IN_PROCESS = {"processes": False, "host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
DAILY = {"start": "2024-02-01", "every": 1, "locations": "A", "workers": None}
MIX = wardcast.Model(extends="ensemble_trained", members=["baseline", "random_walk"])
PLUGIN = """
import pathlib, time, numpy as np, wardcast
class Mine(wardcast.Method):
    def forecast(self, request):
        while pathlib.Path({gate!r}).exists():
            time.sleep(0.05)
        return np.full((request.steps, request.samples), {level})
@wardcast.hookimpl
def wardcast_methods():
    return dict(mine=Mine)
"""


def held(client):
    """What the cluster keeps of any run: plugins on its workers and its scheduler, and tasks."""
    names = [name for names in client.run(lambda dask_worker: list(dask_worker.plugins)).values() for name in names]
    names += client.run_on_scheduler(lambda dask_scheduler: [*dask_scheduler.plugins, *dask_scheduler.worker_plugins])
    tasks = client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.tasks))
    return [name for name in names if name.startswith("wardcast")] + tasks


def cleared(cluster):
    with suppress(AssertionError):
        cluster.until(lambda: not held(cluster.client), 30)
    assert held(cluster.client) == []


@contextmanager
def extra_worker(cluster, **options):
    before, program = set(cluster.client.nthreads()), cluster.worker(**options)
    try:
        cluster.client.wait_for_workers(len(before) + 1, timeout=300)
        yield (set(cluster.client.nthreads()) - before).pop(), program
    finally:
        if program.poll() is None:
            program.kill()
        cluster.until(lambda: set(cluster.client.nthreads()) == before)


def plugin(folder, level, gate=""):
    (about := folder / "mine-1.dist-info").mkdir(parents=True)
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[wardcast]\nmine = plug\n")
    (folder / "plug.py").write_text(PLUGIN.format(level=level, gate=str(gate)))
    return {"folder": folder, "PYTHONPATH": str(folder)}


def test_results_equal_a_local_run_and_come_scored(cluster, quick, tmp_path, monkeypatch):
    options = {"models": {"mix": MIX, "baseline": "baseline", "driven": "bayes_lr_admissions"}}
    local = quick(**options)
    boards = {scale: local.leaderboard(scale=scale) for scale in ("natural", "log")}
    read, reads = RunFolder.read, []
    monkeypatch.setattr(RunFolder, "read", lambda self, *asked: reads.append(asked) or read(self, *asked))
    monkeypatch.setattr(Scorer, "compute", None)
    remote = quick(workers=None, scheduler=cluster.address, out=tmp_path / "run", **options)
    assert not any(samples for _, samples in reads), "members' paths went through the client"
    for scale, board in boards.items():
        pd.testing.assert_frame_equal(remote.leaderboard(scale=scale), board, check_exact=True)
    for model in local.models:
        xr.testing.assert_identical(remote.forecasts(model), local.forecasts(model))
    assert not list(remote.path.glob(".wardcast-*"))
    cleared(cluster)


@pytest.mark.parametrize("stored", [[], ["baseline"]])
def test_small_windows_give_the_same(cluster, quick, tmp_path, monkeypatch, stored):
    monkeypatch.setattr("wardcast.engine.executors.cluster.WINDOW", 0)
    if stored:
        monkeypatch.setattr("wardcast.engine.executors.cluster.WINDOW_BYTES", 3000)
        quick(models=stored, out=tmp_path / "run")
    remote = quick(models={"mix": MIX}, workers=None, scheduler=cluster.client, out=tmp_path / "run")
    assert bool(remote.reused) == bool(stored)
    xr.testing.assert_identical(remote.forecasts("mix"), quick(models={"mix": MIX}).forecasts("mix"))
    cleared(cluster)


def test_a_default_client_changes_nothing(cluster, quick, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    expected = quick().forecasts().compute()
    with Client(cluster.address) as client:
        for number, where in enumerate([{}, {"scheduler": client, "workers": None}]):
            quick(out=f"run{number}", **where)
            run = wardcast.open_run(f"run{number}")
            xr.testing.assert_identical(run.forecasts().compute(), expected)
            assert run.observations["hospital"].shape == (3, 80)


def test_a_worker_with_other_code_is_named_before_anything_is_written(cluster, quick, tmp_path):
    (about := tmp_path / "other/scipy-0.1.dist-info").mkdir(parents=True)
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: scipy\nVersion: 0.1\n")
    with (
        extra_worker(cluster, PYTHONPATH=str(about.parent)) as (address, _),
        pytest.raises(InputError, match=f"{address} has version 0.1 of scipy"),
    ):
        quick(workers=None, scheduler=cluster.client, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_another_python_is_sent_no_code(cluster, quick, monkeypatch):
    versions = cluster.client.get_versions(packages=["wardcast"])
    next(iter(versions["workers"].values()))["packages"]["python"] = "3.99.0.final.0"
    monkeypatch.setattr(cluster.client, "get_versions", lambda **_: versions)
    monkeypatch.setattr(cluster.client, "run", None)
    with pytest.raises(InputError, match=r"has version 3\.99 of Python"):
        quick(workers=None, scheduler=cluster.client)


def test_losing_a_worker_changes_no_result(cluster, quick, tmp_path, monkeypatch):
    monkeypatch.setattr("wardcast.engine.executors.cluster.WINDOW", 4)

    def member(request):
        time.sleep(0.02)
        return request.rng.poisson(request.latest, (request.steps, request.samples))

    def holds_paths(address):
        return any(key[0].startswith("member") for key in cluster.client.has_what([address])[address])

    models = {"member": member, "mix": MIX.model_copy(update={"members": ["member", "train_median"]})}
    options = {"models": models, "start": "2024-01-14", "end": "2024-03-10", "every": 2, "locations": "A"}
    local, out = quick(**options), tmp_path / "run"
    with extra_worker(cluster) as (address, program), ThreadPoolExecutor(1) as thread:
        running = thread.submit(quick, workers=None, scheduler=cluster.client, out=out, **options)
        cluster.until(lambda: len(list(out.glob("results/member/*[0-9a-f].nc"))) >= 10 and holds_paths(address))
        program.kill()
        assert not running.done()
        remote = running.result(300)
    xr.testing.assert_identical(remote.forecasts("mix"), local.forecasts("mix"))
    cleared(cluster)


def test_a_task_that_kills_its_worker_is_done_by_another(cluster, quick, tmp_path):
    def assassin(request):
        if os.getppid() == victim:
            os.kill(victim, signal.SIGKILL)
            time.sleep(60)
        return request.rng.poisson(request.latest, (request.steps, request.samples))

    with extra_worker(cluster) as (_, program):
        victim = program.pid
        remote = quick(models=assassin, workers=None, scheduler=cluster.client)
        assert program.wait(60) == -signal.SIGKILL
    xr.testing.assert_identical(remote.forecasts(), quick(models=assassin).forecasts())
    cleared(cluster)


def test_a_task_that_kills_every_worker_is_a_failure_and_its_ensemble_goes_on(cluster, quick, monkeypatch):
    def fatal(run, call, *inputs):
        import pickle
        from types import SimpleNamespace

        from distributed import KilledWorker, get_worker

        from wardcast.engine.executors.cluster_side import do

        job = pickle.loads(call).job
        if (job.node.name, str(job.origin)) == ("random_walk", "2024-03-03"):
            raise KilledWorker(get_worker().get_current_task(), SimpleNamespace(address="a worker"), 3)
        return do(run, call, *inputs)

    monkeypatch.setattr("wardcast.engine.executors.cluster.do", fatal)
    run = quick(models={"mix": MIX, "random_walk": "random_walk"}, workers=None, scheduler=cluster.client)
    assert set(run.failures()["reason"]) == {"every worker that took the task died"}
    assert run.forecasts("mix")["hospital"].notnull().all()
    cleared(cluster)


def test_a_killed_client_leaves_nothing_behind_and_loses_nothing(cluster, quick, beds, tmp_path):
    beds.to_csv(tmp_path / "beds.csv")
    flags = ["--models=random_walk", "--target=hospital", "--horizon=7", "--samples=50", "--start=2024-01-10"]
    script = (
        "import sys, time, wardcast.storage.folder as f; from wardcast.cli import main; write = f.RunFolder.write\n"
        "f.RunFolder.write = lambda *given: (write(*given), time.sleep(600)); main(sys.argv[1:])"
    )
    command = ["-c", script, "backtest", "beds.csv", *flags, "--out=run", f"--scheduler={cluster.address}"]
    user = cluster.start(*command, folder=tmp_path)

    def state():
        children = [(child.pid, child.status()) for child in cluster.steady.children()]
        return (
            f"The cluster holds {held(cluster.client)}, and the worker's children are {children}.\n"
            f"The client's {cluster.account_of(user)}\nThe worker's {cluster.account_of(cluster.steady)}"
        )

    cluster.until(lambda: user.poll() is not None or list(tmp_path.glob("run/results/*/*[0-9a-f].nc")), why=state)
    assert user.poll() is None and held(cluster.client) and cluster.steady.children(), state()
    user.kill()
    user.wait(60)
    cluster.until(lambda: not held(cluster.client) and not cluster.steady.children(), 60, why=state)
    assert quick(tmp_path / "beds.csv", models="random_walk", start="2024-01-10", out=tmp_path / "run").reused == 1
    assert not list(tmp_path.glob("run/.wardcast-*"))


def test_a_late_worker_with_other_code_gets_no_work_and_a_lost_scheduler_is_named(programs, beds, tmp_path):
    (gate := tmp_path / "gate").touch()
    scheduler, ours = programs.scheduler(), plugin(tmp_path / "ours", 10, gate)
    beds.to_csv(ours["folder"] / "beds.csv")
    command = ["-m", "wardcast", "backtest", "beds.csv", "--models=mine", "--every=1", "--start=2024-02-01"]
    command += ["--horizon=7", "--samples=5", "--no-report", f"--scheduler={programs.address}"]
    programs.worker(**ours)
    with Client(programs.address, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=300)
        user = programs.start(*command, "--out=a", **ours)
        programs.until(lambda: held(client))
        late = programs.worker(**plugin(tmp_path / "theirs", 500, gate))
        erred = lambda dask_scheduler: sum(p.state_counts["erred"] for p in dask_scheduler.task_prefixes.values())  # noqa: E731
        programs.until(lambda: client.run_on_scheduler(erred))
        gate.unlink()
        assert user.wait(300) == 0
        run = wardcast.open_run(ours["folder"] / "a")
        assert (run.forecasts().to_array() == 10).all()
        assert "has another version of the plugin plug, so it was given no work" in run.warnings[-1]
        late.kill()
        gate.touch()
        programs.until(lambda: len(client.nthreads()) == 1 and not held(client))
        user = programs.start(*command, "--out=b", **ours)
        programs.until(lambda: client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
    scheduler.kill()
    assert user.wait(300) == 2


@pytest.mark.skipif(os.name == "nt", reason="clusters are tested on Linux")
def test_a_cluster_grows_from_nothing_and_is_kept_full(quick, tmp_path):
    def meeting(request):
        """Returns only once three calls are under way together."""
        (tmp_path / str(os.getpid())).touch()
        while len(list(tmp_path.iterdir())) < 3:
            time.sleep(0.05)
        return np.ones((request.steps, request.samples))

    with (
        LocalCluster(n_workers=0, threads_per_worker=1, **IN_PROCESS) as local,
        Client(local, set_as_default=False) as client,
    ):
        local.adapt(minimum=0, maximum=3, interval="100ms")
        run = quick(models=meeting, scheduler=client, time_limit=120, **DAILY)
    assert run.failures().empty


class Remembering(wardcast.Method):
    def fit_state(self, request):
        return request.latest + request.rng.random()

    def forecast(self, request):
        return np.full((request.steps, request.samples), request.state)


def test_a_fitted_state_travels_between_workers_and_from_the_folder(cluster, quick, tmp_path):
    options = {"models": {"mine": Remembering()}, "refit": 4}
    remote = options | {"scheduler": cluster.client, "workers": None, "out": tmp_path}
    quick(start="2024-02-04", end="2024-02-11", **remote)
    resumed = quick(**remote)
    assert resumed.computed == 4
    xr.testing.assert_identical(resumed.forecasts(), quick(**options).forecasts())
