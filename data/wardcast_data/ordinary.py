"""The second built-in example: simulated hospitals in ordinary years. No real place or patient is behind it."""

import numpy as np
import xarray as xr

from wardcast import Floats, InputError
from wardcast_data import places
from wardcast_data.epidemic import drift

FIRST_DATE = np.datetime64("2022-01-03")
HOLIDAYS = "GB-ENG"
RUN_IN_DAYS, PLANNED_DAYS = 56, 28
ARRIVALS_BY_WEEKDAY = np.array([1.14, 1.03, 1.0, 0.98, 0.98, 0.92, 0.95])
BOOKINGS_BY_WEEKDAY = np.array([1.4, 1.4, 1.35, 1.3, 1.0, 0.25, 0.3])
LEAVING_BY_WEEKDAY = np.array([0.2, 0.22, 0.22, 0.22, 0.26, 0.13, 0.1])
ADMITTED_PER_ARRIVAL, BOOKED_WHO_COME = 0.2, 0.95


def simulate_ordinary(hospitals: int = 4, days: int = 1095, seed: int = 0) -> xr.Dataset:
    """Daily `arrivals`, `admissions` and `hospital` over (location, date), ruled by weekdays, holidays and winter.

    About half of the admissions are booked. `planned_admissions` holds the bookings, up to four weeks past the counts.
    """
    if days < 1 or hospitals < 1:
        raise InputError(f"cannot simulate {hospitals} hospitals for {days} days. Ask for at least one of each.")
    rng = np.random.default_rng(seed)
    dates = FIRST_DATE + np.arange(-RUN_IN_DAYS, days + PLANNED_DAYS).astype("timedelta64[D]")
    weekday, holiday = np.arange(len(dates)) % 7, _holidays(dates)
    like = np.where(holiday, 6, np.where(np.roll(holiday, 1) & (weekday < 5), 0, weekday))
    from_christmas = ((dates - np.datetime64("2000-12-25")).astype(float) + 182.6) % 365.25 - 182.6
    size = np.geomspace(320, 70, hospitals)

    winter = 0.05 * np.cos(2 * np.pi * (from_christmas - 20) / 365.25) + 0.08 * np.exp(
        -(((from_christmas - 14) / 14) ** 2)
    )
    wander = drift(rng, len(dates), 1, 0.025, 20) + drift(rng, len(dates), hospitals, 0.02, 40)
    arrivals = rng.poisson(size * (ARRIVALS_BY_WEEKDAY[like] * np.exp(winter))[:, None] * np.exp(wander))
    theatres = BOOKINGS_BY_WEEKDAY[like] * np.where(np.abs(from_christmas - 2) < 6, 0.35, 1)
    lists = rng.gamma(12, 1 / 12, (len(dates), hospitals)) * np.exp(drift(rng, len(dates), hospitals, 0.12, 7))
    booked = rng.poisson(ADMITTED_PER_ARRIVAL * size * theatres[:, None] * lists)
    admissions = rng.binomial(arrivals, ADMITTED_PER_ARRIVAL) + rng.binomial(booked, BOOKED_WHO_COME)
    beds = admissions.copy()
    for day in range(1, len(dates)):
        beds[day] += rng.binomial(beds[day - 1], 1 - LEAVING_BY_WEEKDAY[like[day]])

    counted = (np.arange(len(dates)) < RUN_IN_DAYS + days)[:, None]
    counts = {"hospital": beds, "admissions": admissions, "arrivals": arrivals}
    series: dict[str, Floats] = {name: np.where(counted, values, np.nan) for name, values in counts.items()}
    series["planned_admissions"] = booked.astype(float)
    return xr.Dataset(
        {name: (("location", "date"), values[RUN_IN_DAYS:].T.copy()) for name, values in series.items()},
        coords={
            "location": np.array(places.names(places.HOSPITALS, hospitals), dtype=object),
            "date": dates[RUN_IN_DAYS:].astype("datetime64[ns]"),
            "holidays": HOLIDAYS,
        },
        attrs={"title": "Simulated hospitals in ordinary years (no real places or patients)"},
    )


def _holidays(dates: np.ndarray) -> np.ndarray:
    import holidays

    country, part = HOLIDAYS.split("-")
    known = holidays.country_holidays(country, subdiv=part)
    return np.array([date in known for date in dates.tolist()])
