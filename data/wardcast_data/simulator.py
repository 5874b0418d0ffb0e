"""The built-in example: a simulated health system. No real place or patient is behind it."""

import numpy as np
import xarray as xr

from wardcast import Floats, InputError
from wardcast_data import places
from wardcast_data.epidemic import FIRST_DATE, drift, incidence
from wardcast_data.patients import count_line_list, simulate_line_list
from wardcast_data.wards import occupy

__all__ = ["count_line_list", "simulate", "simulate_line_list"]

RUN_IN_DAYS = 56
"""Whole weeks simulated before the first date, to fill the beds."""
TESTS_BY_WEEKDAY = np.array([1.25, 1.15, 1.1, 1.05, 1.0, 0.8, 0.65])
ADMISSIONS_BY_WEEKDAY = np.array([1.1, 1.08, 1.04, 1.02, 1.02, 0.88, 0.86])
ADMISSIONS_PER_CASE = 0.06
REPORTED_WITHIN = {"admissions": (0.85, 0.94, 0.98), "cases": (0.75, 0.9, 0.96, 0.99)}
"""The share of a day's events that is known on that day, a day later, and so on."""


def simulate(
    hospitals: int = 8, regions: int = 2, days: int = 420, seed: int = 0, revisions: bool = True
) -> xr.Dataset:
    """Daily counts of simulated hospitals, over (location, date).

    Each day's change in `hospital` is exactly `admissions - discharges - deaths`. With `revisions` there is a
    version (`as_of`) for each Sunday, in which the latest admissions and cases are still incomplete, and a complete
    one for the last date, which equals the data without revisions.
    """
    if days < 1 or not 1 <= regions <= hospitals:
        raise InputError(
            f"cannot simulate {hospitals} hospitals in {regions} regions for {days} days. "
            "Ask for at least one day, one region, and one hospital in each region."
        )
    rng = np.random.default_rng(seed)
    region_of = np.arange(hospitals) * regions // hospitals
    population = np.round(rng.permutation(np.geomspace(1_400_000, 90_000, hospitals)), -3)
    weekday = np.arange(RUN_IN_DAYS + days) % 7
    expected = incidence(rng, len(weekday), region_of) * population
    admissions = _admissions(rng, expected, weekday)
    series = {**occupy(rng, admissions, weekday), "admissions": admissions}
    series |= _testing(rng, expected, population, weekday)
    dates = FIRST_DATE + np.arange(days).astype("timedelta64[D]")
    data = xr.Dataset(
        {name: (("location", "date"), series.pop(name)[RUN_IN_DAYS:].T.copy()) for name in list(series)},
        coords={
            "location": np.array(places.names(places.HOSPITALS, hospitals), dtype=object),
            "date": dates.astype("datetime64[ns]"),
            "parent": ("location", np.array(places.names(places.REGIONS, regions), dtype=object)[region_of]),
            "population": ("location", population),
        },
        attrs={"title": "A simulated health system (no real places or patients)"},
    )
    return _versions(rng, data) if revisions else data


def _admissions(rng: np.random.Generator, cases: Floats, weekday: np.ndarray) -> Floats:
    """Admissions follow the expected cases by about five days, with a severity that drifts."""
    days, hospitals = cases.shape
    lag = np.arange(15)
    weights = lag**2 * np.exp(-lag / 1.7)
    padded = np.pad(cases, ((lag[-1], 0), (0, 0)), mode="edge")
    due = np.lib.stride_tricks.sliding_window_view(padded, len(lag), axis=0) @ (weights / weights.sum())[::-1]
    severity = ADMISSIONS_PER_CASE * np.exp(drift(rng, days, 1, 0.15, 60) + rng.normal(0, 0.15, hospitals))
    return _counts(rng, due * severity * ADMISSIONS_BY_WEEKDAY[weekday, None], size=150)


def _testing(rng: np.random.Generator, cases: Floats, population: Floats, weekday: np.ndarray) -> dict[str, Floats]:
    """Some cases test positive twice, and negative tests rise more slowly than cases."""
    effort = TESTS_BY_WEEKDAY[weekday, None]
    found = _counts(rng, cases * effort, size=80)
    positives = found + rng.binomial(found.astype(np.int64), 0.08)
    negatives = _counts(rng, (0.002 * population + 2.5 * cases) * effort, size=120)
    return {"cases": found, "tests": positives + negatives, "positives": positives}


def _counts(rng: np.random.Generator, mean: Floats, size: float) -> Floats:
    return rng.negative_binomial(size, size / (size + mean)).astype(float)


def _versions(rng: np.random.Generator, data: xr.Dataset) -> xr.Dataset:
    day = np.arange(data.sizes["date"])
    issued = np.union1d(day[6::7], day[-1:])
    versions = {}
    for name, final in data.data_vars.items():
        known = np.where(day[:, None] <= issued, final.values[:, :, None], np.nan)
        for age, share in enumerate(REPORTED_WITHIN.get(str(name), ())):
            recent = (slice(None), issued[:-1] - age, np.arange(len(issued) - 1))
            known[recent] = rng.binomial(known[recent].astype(np.int64), share)
        versions[name] = (("location", "date", "as_of"), known)
    return xr.Dataset(versions, {**data.coords, "as_of": data["date"].values[issued]}, data.attrs)
