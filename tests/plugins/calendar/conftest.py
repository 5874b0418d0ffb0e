from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from wardcast import LEVELS
from wardcast.scores import wis
from wardcast.testing import make_request
from wardcast_calendar.method import Calendar


@pytest.fixture(scope="session")
def predict():
    """Run `calendar` on arrays over (location, date), whose last `horizon` dates are held back.

    The first series is the target, and any others are plans.
    """

    def run(dates, *, horizon=28, holidays="none", codes=None, options=None, samples=400, **series):
        target, *plans = series
        arrays = {name: np.atleast_2d(values).astype(float) for name, values in series.items()}
        coords = {"location": [f"place {row:02}" for row in range(len(arrays[target]))], "date": dates}
        data = xr.Dataset({name: (("location", "date"), values) for name, values in arrays.items()}, coords)
        if codes:
            data, holidays = data.assign_coords(holidays=("location", codes)), None
        method, settings = Calendar(**options or {}), {"holidays": holidays, "known": plans or None}
        request = make_request(
            method, data, target=target, origin=dates[-1 - horizon], horizon=horizon, samples=samples, **settings
        )
        made = method.forecast(request)
        paths, observed = made.values[target], arrays[target][:, -horizon:]
        quantiles = np.moveaxis(np.quantile(paths, LEVELS, axis=-1), 0, -1)
        return SimpleNamespace(
            paths=paths,
            median=pd.DataFrame(quantiles[..., 11].T, dates[-horizon:]),
            wis=np.nanmean(wis(quantiles, observed, LEVELS)),
            covered=((quantiles[..., 2] <= observed) & (observed <= quantiles[..., -3])).mean(),
            estimates=made.estimates,
            notes=made.notes,
            skipped=made.skipped,
        )

    return run
