"""Workers that start before the run is planned."""

import os
import subprocess
import sys
from contextlib import suppress

import psutil
import xarray as xr

from wardcast.engine.executors.child import children_started_early


def workers():
    found = set()
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            found |= {child.pid} if any("serve(True)" in part for part in child.cmdline()) else set()
    return found


def told(request):
    return request.paths([[float(os.environ.get("LEVEL_OF_TEST", 1))] * request.samples] * request.steps)


def test_a_run_takes_them_and_the_rest_are_ended(quick, tmp_path):
    def witness(request):
        (tmp_path / str(os.getpid())).touch()
        return request.rng.poisson(request.latest, (request.steps, request.samples))

    with children_started_early(2) as start_the_rest:
        start_the_rest()
        early = workers()
        made = quick(models=witness, workers=1)
    assert len(early) == 2
    assert {
        int(path.name) for path in tmp_path.iterdir()
    } < early or os.name == "nt"  # There, a launcher stands between.
    assert not workers()
    xr.testing.assert_identical(made.forecasts(), quick(models=witness).forecasts())


def test_one_that_missed_a_change_of_the_environment_is_not_used(quick, monkeypatch):
    with children_started_early(1) as start_the_rest:
        start_the_rest()
        monkeypatch.setenv("LEVEL_OF_TEST", "7")
        assert (quick(models=told, workers=1).forecasts()["hospital"] == 7).all()


def test_a_forecast_leaves_numba_to_the_workers(beds, tmp_path):
    beds.to_csv(tmp_path / "beds.csv")
    script = "import sys, atexit, wardcast.cli as c; atexit.register(lambda: print('numba' in sys.modules)); c.main()"
    command = [sys.executable, "-c", script, "forecast", "beds.csv", "--models=random_walk", "--samples=50"]
    assert subprocess.check_output(command, cwd=tmp_path, text=True).split()[-1] == "False"


def test_a_worker_starts_without_the_libraries_for_tables():
    script = (
        "import sys, wardcast_calendar.forecast, wardcast_pooled, wardcast_ensembles\n"
        "from wardcast.engine.executors.process_main import load_libraries\n"
        "load_libraries(); print(*sorted({'numba', 'pandas', 'xarray', 'dask'} & sys.modules.keys()))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["numba"]


def test_numpys_tools_wait_until_a_method_uses_them():
    script = (
        "import sys, numpy; from wardcast.engine.executors.process_main import load_libraries; load_libraries()\n"
        "assert 'scipy.special' in sys.modules and 'numpy.f2py.crackfortran' not in sys.modules\n"
        "from numpy.testing import assert_equal; assert_equal(1, 1); assert numpy.f2py.get_include()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
