from dataclasses import replace

import numpy as np

from wardcast import LEVELS, Prediction
from wardcast.storage.folder import RunFolder
from wardcast.storage.result import Result
from wardcast.storage.result_file import decode
from wardcast.storage.submitted import Submitted

QUANTILES = np.arange(4.0 * len(LEVELS)).reshape(1, 2, 2, -1)
MADE = Prediction.from_quantiles(QUANTILES, LEVELS)
RESULT = Result(np.datetime64("2024-01-06"), ("icu",), ("A", "B"), np.arange(2), MADE)


def test_every_part_of_a_forecast_enters_its_fingerprint():
    others = [
        replace(RESULT, origin=np.datetime64("2024-01-13")),
        replace(RESULT, targets=("ward",)),
        replace(RESULT, locations=("B", "A")),
        replace(RESULT, horizons=np.arange(1, 3)),
        *(
            replace(RESULT, prediction=replace(MADE, **{name: np.nan_to_num(getattr(MADE, name)) + 0.001}))
            for name in ("levels", "quantiles", "median", "mean")
        ),
        *(replace(RESULT, prediction=replace(MADE, samples=QUANTILES + shift)) for shift in (0, 1)),
    ]
    assert len({Submitted.of(result).fingerprint for result in (RESULT, *others)}) == 1 + len(others)
    assert Submitted.of(decode(Submitted.of(RESULT).encoded())).fingerprint == Submitted.of(RESULT).fingerprint


def test_a_deferred_result_is_written_when_the_folder_is_asked_for():
    store = RunFolder(None, deferring=True)
    store.receive("team/result", Submitted.of(RESULT))
    before = store.read("team/result", True)
    assert not store.path("team/result").exists()
    after = RunFolder(store.settled()).read("team/result", True)
    assert before == after
    np.testing.assert_array_equal(decode(after).prediction.quantiles, QUANTILES)
