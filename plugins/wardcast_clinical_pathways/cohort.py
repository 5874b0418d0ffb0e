"""A line list as it stood on one day, reduced to what the estimators need."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wardcast import Floats, Integers
from wardcast_clinical_pathways.stays import (
    AGES,
    BAND_OF_AGE,
    BANDS,
    FROM_ICU,
    FROM_POST,
    FROM_WARD,
    ONSET,
    WARD_HOME,
    WARD_ICU,
    Stays,
)
from wardcast_clinical_pathways.survival import ONGOING, Spells, fit_compartment, fit_onset_delay
from wardcast_clinical_pathways.truncation import ADMITTED, AT_HOME, CRITICAL

STAY_DAYS = 90
"""Stays are fitted to the patients of this many days."""
LEAST_SPELLS = 10
EVENTS = ("onset", "admitted", "icu_in", "icu_out", "discharged", "died")


@dataclass(frozen=True, repr=False)
class Cohort:
    """Cases of known age. Dates are days from the start of the run-in, and NaN for what has not happened."""

    age_group: Integers
    location: np.ndarray | None
    day: dict[str, Floats]
    today: int
    """The last day on which the list records anything."""
    recorded: frozenset[str]
    """The events that the file has a column for."""

    @classmethod
    def from_rows(cls, rows: pd.DataFrame, first_date: np.datetime64) -> Cohort:
        aged = rows["age"].notna().to_numpy()

        def days(event: str) -> Floats:
            if event not in rows:
                return np.full(aged.sum(), np.nan)
            return (rows[event].to_numpy()[aged] - first_date) / np.timedelta64(1, "D")

        day, notified = {event: days(event) for event in EVENTS}, days("notified")
        today = int(max(np.nanmax(values, initial=0) for values in (notified, *day.values())))
        day["onset"] = np.fmin(np.where(np.isnan(day["onset"]), notified - 1, day["onset"]), day["admitted"])
        age_group = np.minimum(rows["age"].to_numpy()[aged] // 10, AGES - 1).astype(int)
        location = rows["location"].array[aged] if "location" in rows else None
        return cls(age_group, location, day, today, frozenset(rows.columns))

    def __len__(self) -> int:
        return len(self.age_group)

    def __getitem__(self, keep: np.ndarray) -> Cohort:
        location = None if self.location is None else self.location[keep]
        day = {event: values[keep] for event, values in self.day.items()}
        return Cohort(self.age_group[keep], location, day, self.today, self.recorded)

    def at(self, *locations: str) -> np.ndarray:
        """A mask of the cases at these locations. A list without locations belongs to every one."""
        if self.location is None:
            return np.full(len(self), bool(locations))
        return pd.Series(self.location).isin(locations).to_numpy()

    @property
    def holds_only_patients(self) -> bool:
        """Whether this is a hospital's list of admissions, which says nothing of the chance of being admitted."""
        return bool(np.isfinite(self.day["admitted"]).mean() > 0.8)

    def tally(self) -> Integers:
        """Cases over (day of onset up to today, age group, furthest state)."""
        state = np.select([np.isfinite(self.day[e]) for e in ("icu_in", "admitted")], [CRITICAL, ADMITTED], AT_HOME)
        inside, shape = self.day["onset"] >= 0, (self.today + 1, AGES, 3)
        cell = np.ravel_multi_index(
            (self.day["onset"][inside].astype(int), self.age_group[inside], state[inside]), shape
        )
        return np.bincount(cell, minlength=np.prod(shape)).reshape(shape)

    def spells(self) -> list[tuple[slice, Spells]]:
        """The spells on the ward, in ICU and after it, for the compartments whose ends the file records."""
        admitted, icu_in, icu_out, home, died = (self.day[event] for event in EVENTS[1:])
        left = np.fmin(home, died)
        died = np.where(died == left, died, np.nan)
        home = np.where(np.isnan(died), home, np.nan)
        returned = np.where(icu_out == left, np.nan, icu_out)

        def spell(entry: Floats, *exits: Floats) -> Spells:
            """The last of the exits that has a date is the one taken."""
            move, end = np.full(len(entry), ONGOING), np.full(len(entry), float(self.today))
            for index, date in enumerate(exits):
                move, end = np.where(np.isnan(date), move, index), np.where(np.isnan(date), end, date)
            inside = np.isfinite(entry)
            return Spells((end - entry)[inside].astype(int), move[inside])

        if "discharged" not in self.recorded:
            return []
        # Without ICU dates, every stay counts as one on the ward, and the chance and delay of ICU are left as they are.
        ward = FROM_WARD if "icu_in" in self.recorded else slice(WARD_HOME, WARD_ICU)
        found = [(ward, spell(admitted, *(home, died, icu_in)[: ward.stop - ward.start]))]
        if "icu_out" in self.recorded:
            found += [(FROM_ICU, spell(icu_in, home, died, returned)), (FROM_POST, spell(returned, home, died))]
        return found


def fit_stays(rng: np.random.Generator, cohort: Cohort, known: Stays, sets: int, only_onset: bool = False) -> Stays:
    """Fit each age band's delays to its recent patients. Where they are too few, those of `known` remain."""
    stays, usual = known[np.arange(max(sets, len(known))) % len(known)], known.central()
    recent = cohort[cohort.day["admitted"] > cohort.today - STAY_DAYS]
    for band in range(len(BANDS)):
        ages, patients = np.flatnonzero(band == BAND_OF_AGE), recent[BAND_OF_AGE[recent.age_group] == band]
        defaults = [values[0, ages].mean(axis=0) for values in (usual.mean, usual.shape, usual.chance)]
        fits = []
        onset, admitted = (patients.day[event].astype(int) for event in ("onset", "admitted"))
        inside = onset > cohort.today - STAY_DAYS
        if "onset" in cohort.recorded and inside.sum() >= LEAST_SPELLS:
            moves, waits = slice(ONSET, ONSET + 1), ((admitted - onset)[inside], cohort.today - onset[inside])
            mean, shape, chance = (values[moves] for values in defaults)
            fits.append((moves, fit_onset_delay(rng, *waits, (mean, shape, chance), len(stays))))
        for moves, spells in [] if only_onset else patients.spells():
            if (spells.move != ONGOING).sum() >= LEAST_SPELLS:
                mean, shape, chance = (values[moves] for values in defaults)
                *delays, shares = fit_compartment(rng, spells, (mean, shape, chance), len(stays))
                fits.append((moves, (delays[0], delays[1], shares * chance.sum())))
        for moves, fit in fits:
            for values, fitted in zip((stays.mean, stays.shape, stays.chance), fit, strict=True):
                values[:, ages, moves] = fitted[:, None]
    return stays
