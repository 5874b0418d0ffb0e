"""A simulated line list whose truth is known, with the daily counts that it implies."""

import numpy as np
import pandas as pd
import xarray as xr

from wardcast import Floats, InputError
from wardcast_data import places
from wardcast_data.epidemic import FIRST_DATE, incidence

RUN_IN_DAYS = 56
MISSING_ONSETS = 0.2

# The truth. Nine figures are for the ages 0-9, 10-19, ..., 80+, and three for 0-39, 40-69 and 70+.
FIRST_AGE_MIX = np.array([10, 16, 22, 17, 12, 9, 7, 4, 3]) / 100
LAST_AGE_MIX = np.array([8, 9, 12, 13, 13, 13, 12, 11, 9]) / 100
"""The age mix of cases moves in a straight line from the first date to the last."""
HOSPITAL_RISK = np.array([2, 1, 2, 3, 4, 6, 10, 18, 30]) / 100
BAND_OF_AGE = np.array([0, 0, 0, 0, 1, 1, 1, 2, 2])
MOVES = {
    "onset_to_ward": ((1, 1, 1), (5.0, 6.0, 5.5), 2.0),
    "ward_to_discharge": ((0.91, 0.79, 0.72), (3.0, 5.0, 9.0), 1.5),
    "ward_to_death": ((0.01, 0.03, 0.14), (8.0, 9.0, 10.0), 1.5),
    "ward_to_icu": ((0.08, 0.18, 0.14), (1.5, 2.0, 2.5), 1.0),
    "icu_to_discharge": ((0.25, 0.15, 0.10), (4.0, 5.0, 6.0), 1.5),
    "icu_to_death": ((0.05, 0.15, 0.30), (9.0, 11.0, 10.0), 1.5),
    "icu_to_posticu": ((0.70, 0.70, 0.60), (5.0, 8.0, 7.0), 1.5),
    "posticu_to_discharge": ((0.98, 0.95, 0.90), (4.0, 6.0, 8.0), 2.5),
    "posticu_to_death": ((0.02, 0.05, 0.10), (5.0, 5.0, 5.0), 2.5),
}
"""For each move, its chance and mean days by age band, and its gamma shape."""


def simulate_line_list(locations: int = 2, days: int = 150, population: int = 600_000, seed: int = 0) -> pd.DataFrame:
    """One row for each simulated case in places of this `population`, as known on the last of `days` dates.

    Cases begin eight weeks before the first date, so that the beds are already in use. `count_line_list` gives the
    daily counts that go with it.
    """
    if min(locations, days, population) < 1:
        raise InputError("cannot simulate a line list without a location, a day and a resident. Ask for at least one.")
    rng = np.random.default_rng(seed)
    cases = incidence(rng, RUN_IN_DAYS + days, np.zeros(locations, dtype=int)) * population
    progress = np.clip((np.arange(RUN_IN_DAYS + days) - RUN_IN_DAYS) / max(days - 1, 1), 0, 1)[:, None, None]
    counts = rng.poisson(cases[..., None] * (FIRST_AGE_MIX + progress * (LAST_AGE_MIX - FIRST_AGE_MIX)))
    day, place, age_group = np.unravel_index(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape)
    onset = day - RUN_IN_DAYS + rng.random(len(day))
    times = {
        "onset_date": np.where(rng.random(len(day)) < MISSING_ONSETS, np.nan, onset),
        "notification_date": onset + rng.binomial(2, 0.5, len(day)),
        **_pathways(rng, onset, age_group),
    }
    rows = pd.DataFrame(
        {
            "id": [f"SIM{number:07}" for number in range(1, len(day) + 1)],
            "location": np.array(places.names(places.HOSPITALS, locations))[place],
            "age": 10 * age_group + rng.integers(10, size=len(day)),
        }
    )
    for column, time in times.items():
        rows[column] = FIRST_DATE + pd.to_timedelta(np.where(time < days, np.floor(time), np.nan), unit="D")
    return rows[rows["notification_date"].notna()].reset_index(drop=True)


def _pathways(rng: np.random.Generator, onset: Floats, age_group: np.ndarray) -> dict[str, Floats]:
    band = BAND_OF_AGE[age_group]

    def leave(compartment: str, entry: Floats) -> list[Floats]:
        """For each move out of the compartment, its time for those who make it, and NaN for the others."""
        luck, times = rng.random(len(entry)), []
        for move, (chances, means, shape) in MOVES.items():
            if move.startswith(f"{compartment}_to"):
                chance = np.array(chances)[band]
                taken = (luck >= 0) & (luck < chance)
                times.append(np.where(taken, entry + rng.gamma(shape, np.array(means)[band] / shape), np.nan))
                luck = luck - chance
        return times

    (admitted,) = leave("onset", np.where(rng.random(len(onset)) < HOSPITAL_RISK[age_group], onset, np.nan))
    ward_home, ward_death, icu_in = leave("ward", admitted)
    icu_home, icu_death, returned = leave("icu", icu_in)
    later_home, later_death = leave("posticu", returned)
    return {
        "admission_date": admitted,
        "icu_admission_date": icu_in,
        "icu_discharge_date": np.fmin.reduce([icu_home, icu_death, returned]),
        "discharge_date": np.fmin.reduce([ward_home, icu_home, later_home]),
        "death_date": np.fmin.reduce([ward_death, icu_death, later_death]),
    }


def count_line_list(rows: pd.DataFrame) -> xr.Dataset:
    """The daily cases, flows and beds of a simulated line list, over (location, date)."""
    place, names = pd.factorize(rows["location"], sort=True)
    dates = pd.date_range(FIRST_DATE - np.timedelta64(RUN_IN_DAYS, "D"), rows.select_dtypes("datetime").max().max())

    def daily(column: str) -> Floats:
        counts, day = np.zeros((len(names), len(dates))), dates.get_indexer(rows[column])
        np.add.at(counts, (place[day >= 0], day[day >= 0]), 1)
        return counts

    series = {
        "cases": daily("notification_date"),
        "admissions": daily("admission_date"),
        "icu_admissions": daily("icu_admission_date"),
        "discharges": daily("discharge_date"),
        "deaths": daily("death_date"),
    }
    series["hospital"] = (series["admissions"] - series["discharges"] - series["deaths"]).cumsum(axis=1)
    series["icu"] = (series["icu_admissions"] - daily("icu_discharge_date")).cumsum(axis=1)
    return xr.Dataset(
        {name: (("location", "date"), values[:, RUN_IN_DAYS:]) for name, values in series.items()},
        coords={"location": np.array(names, dtype=object), "date": dates[RUN_IN_DAYS:].to_numpy("datetime64[ns]")},
        attrs={"title": "The counts of a simulated line list (no real places or patients)"},
    )
