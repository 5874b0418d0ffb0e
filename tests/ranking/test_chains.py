import pandas as pd
import pytest

import wardcast
from wardcast.ranking.chains import chain_errors
from wardcast.storage.folder import RunFolder
from wardcast.storage.reader import StoredRun


@pytest.mark.slow
def test_a_driver_that_also_ran_on_completed_counts_is_judged_as_its_model_saw_it(tmp_path):
    alone = {"immigration_death": "immigration_death"}
    beside = alone | {"mean": wardcast.Model(method="ensemble_mean", members=list(alone), nowcast="nowcast")}
    options = {"target": "icu", "origins": ["2024-12-01"], "samples": 50, "workers": 0, "progress": False}
    errors = []
    for name, models in (("alone", alone), ("beside", beside)):
        wardcast.backtest("example", models=models, out=tmp_path / name, report=False, **options)
        errors.append(chain_errors(StoredRun(RunFolder(tmp_path / name)), "icu"))
    assert len(errors[0]) == 16
    pd.testing.assert_frame_equal(*errors)
