"""Every registered model keeps the contract, and the contract can be broken."""

import numpy as np
import pytest

from wardcast.plugins import installed
from wardcast.registry import Registry
from wardcast.testing import check_model
from wardcast.testing.contract import contract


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
