"""Every registered model keeps the contract, and the contract can be broken."""

import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from wardcast import FREQUENCIES, InputError, Method, Needs
from wardcast.catalog.plugins import installed
from wardcast.catalog.registry import Registry
from wardcast.testing import check_model
from wardcast.testing.contract import contract

pytestmark = pytest.mark.end_to_end


def test_every_plugin_loads():
    assert installed().problems == []


@pytest.mark.parametrize("model", Registry().names)
def test_a_registered_model(model):
    if command := Registry().install_command(model):
        pytest.skip(f"needs an extra: {command}")
    check_model(model)


def test_a_careless_method_is_caught():
    def careless(request):
        noise = np.random.default_rng().random((request.steps, request.samples))
        return noise + request.series()[-14:].mean() / request.latest

    broken = {check for check, problem in contract(careless).items() if problem}
    assert {"seeding", "gaps", "zeros"} <= broken
    assert "shapes" not in broken


FITS = {}


def repeat(request, level):
    return np.full((request.steps, request.samples), float(level))


def test_a_fit_kept_in_a_module_is_caught():
    def fits_once(request):
        return repeat(request, FITS.setdefault((request.location, request.target), request.latest))

    problems = contract(fits_once)
    assert "order in which the origins were run" in problems["order"] and problems["seeding"] is None


def test_a_fit_kept_in_a_file_is_caught(tmp_path):
    def renews_its_file(request):
        file = tmp_path / f"{request.location}-{request.target}.npy"
        if not file.exists() or len(np.load(file)) < len(request.series()):
            np.save(file, request.filled())
        return repeat(request, np.load(file)[-1])

    problems = contract(renews_its_file)
    assert "order in which the origins were run" in problems["order"] and problems["seeding"] is None


def test_a_cache_by_the_data_passes_and_warnings_are_shown(caplog):
    def remembers_answers(request):
        warnings.warn("a doubtful fit", stacklevel=1)
        return repeat(request, FITS.setdefault(request.filled().tobytes(), request.latest))

    check_model(remembers_answers)
    assert "a doubtful fit (test_contract.py" in caplog.text


def needs_staff(request):
    return repeat(request, np.nan_to_num(request.filled("staff")[-1]))


needs_staff.needs = Needs(variables=("staff",), frequencies=FREQUENCIES)


@pytest.mark.parametrize(("period", "frequency"), [(None, "D"), (None, "W"), ("hour", "h"), ("month", "MS")])
def test_the_checks_run_on_the_authors_own_data(period, frequency):
    own = pd.DataFrame({"date": pd.date_range("2015-01-01", periods=96, freq=frequency), "calls": 9, "staff": 4})
    check_model(needs_staff, data=own, target="calls", period=period)
    with pytest.raises(InputError, match="these data: the data have no staff"):
        check_model(needs_staff, data=own.drop(columns="staff"), period=period)


def test_a_fault_that_only_the_authors_data_show(cli, beds):
    beds.assign(hospital=beds["hospital"] + 0.5).to_csv("beds.csv", index=False, sep=";")
    Path("models.toml").write_text('[models.mine]\nextends = "random_walk"\n')
    assert cli("plugin", "check", "mine", "--registry", "models.toml", "--data", "beds.csv").status == 0
    assert "Add --data" in cli("plugin", "check", "baseline", "--target", "icu").err

    def whole_numbers_only(request):
        return repeat(request, int(f"{request.latest:g}"))

    with pytest.raises(AssertionError, match="shapes: ValueError"):
        check_model(whole_numbers_only, data="beds.csv")


def test_a_state_that_suits_only_its_own_origin_is_caught():
    class Brittle(Method):
        def fit_state(self, request):
            return request.filled()

        def forecast(self, request):
            return repeat(request, np.abs(request.filled() - request.state).mean())

    assert [check for check, problem in contract(Brittle()).items() if problem] == ["earlier fit"]


def test_a_new_plugin_with_a_state_passes_its_own_tests(cli):
    cli("plugin", "new", "my_fit", "--fitted")
    done = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd="my_fit", capture_output=True, text=True)
    assert "2 passed" in done.stdout, done.stdout
