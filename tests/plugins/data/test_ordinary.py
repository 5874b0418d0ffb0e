import numpy as np
import pytest
import xarray as xr

import wardcast
from wardcast_data.ordinary import simulate_ordinary


def test_the_example_is_labelled_and_its_plan_runs_past_its_counts():
    data = wardcast.load("example_everyday")
    assert "Simulated" in data.attrs["title"] and data.attrs["warnings"] == ""
    assert set(data["holidays"].values) == {"GB-ENG"}
    assert data["planned_admissions"].count() == data["admissions"].count() + 28 * data.sizes["location"]
    assert 0.4 < data["planned_admissions"].mean() / data["admissions"].mean() < 0.6


def test_it_has_weekends_a_christmas_dip_and_a_january_peak():
    beds = simulate_ordinary()["hospital"].sum("location", skipna=False).to_series()
    by_weekday = beds.groupby(beds.index.day_of_week).mean()
    assert by_weekday[6] < 0.95 * by_weekday[2]
    assert beds["2023-12-24":"2023-12-30"].mean() < 0.95 * beds["2023-12-03":"2023-12-16"].mean()
    assert beds["2024-01-15":"2024-01-28"].mean() > 1.05 * beds.mean()


def test_the_seed_decides_the_data():
    xr.testing.assert_identical(simulate_ordinary(days=20), simulate_ordinary(days=20))
    assert not np.array_equal(*(simulate_ordinary(days=20, seed=seed)["arrivals"][:, :20] for seed in (0, 1)))


def test_an_empty_simulation_is_refused():
    with pytest.raises(wardcast.InputError, match="at least one of each"):
        simulate_ordinary(hospitals=0)
