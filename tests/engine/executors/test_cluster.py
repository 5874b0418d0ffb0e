"""A scheduler and two workers, as separate programs on loopback, each in a folder of its own."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from distributed import Client

from wardcast import InputError


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    programs = []

    def start(*arguments):
        folder = tmp_path_factory.mktemp("node")
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host=127.0.0.1",
            "--no-dashboard",
            "--dashboard-address=127.0.0.1:0",
        ]
        programs.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL, start_new_session=True))
        return folder

    try:
        file = start("scheduler", "--port=0", "--scheduler-file=address.json") / "address.json"
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert programs[0].poll() is None
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads=1")
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
            yield client
    finally:
        for program in programs:
            os.killpg(program.pid, signal.SIGKILL)
            program.wait()


def test_results_equal_a_local_run(cluster, quick):
    options = {"models": "baseline,bayes_lr_admissions"}
    remote, local = quick(workers=None, scheduler=cluster.scheduler.address, **options), quick(**options)
    assert remote.failures().empty
    for model in local.models:
        assert remote.forecasts(model).equals(local.forecasts(model))
    assert not any(cluster.run(lambda dask_worker: [p for p in dask_worker.plugins if "wardcast" in p]).values())


@pytest.mark.parametrize(
    ("change", "message"), [("lacks", "lacks the plugin for the method flat"), ("differs", "has version 9")]
)
def test_a_worker_that_differs_is_named_first(cluster, quick, tmp_path, change, message):
    def alter():
        from dataclasses import replace

        from wardcast.plugins import installed

        offer = installed().methods.pop("flat")
        if change == "differs":
            installed().methods["flat"] = replace(offer, version="9")

    odd = min(cluster.nthreads())
    cluster.run(alter, workers=[odd])
    try:
        with pytest.raises(InputError, match=f"{odd} {message}"):
            quick(workers=None, scheduler=cluster, out=tmp_path)
    finally:
        cluster.run(lambda: sys.modules["wardcast.plugins"].installed.cache_clear())
    assert not (tmp_path / "results").exists()


def test_a_worker_killed_in_the_middle_of_a_task(cluster, quick, tmp_path):
    marker = tmp_path / "killed"

    def assassin(request):
        if not marker.exists():
            marker.touch()
            os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(60)
        return request.rng.poisson(request.latest, (request.steps, request.samples))

    before = set(cluster.nthreads())
    remote = quick(models=assassin, workers=None, scheduler=cluster)
    assert before - set(cluster.nthreads())
    assert remote.failures().empty
    np.testing.assert_array_equal(remote.forecasts()["hospital"], quick(models=assassin).forecasts()["hospital"])
