"""Counts by day or by hour from stays or attendances, without the times that the extract covers only in part.

An extract that was cut by admission date lacks the patients who were already there when it begins. One that was cut
by discharge date lacks those who were still there when it ends. How long either gap lasts follows from the lengths of
the stays themselves.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wardcast.contracts.arrays import Dates, Floats, Integers
from wardcast.contracts.errors import InputError
from wardcast.contracts.observations import check_size
from wardcast.contracts.phrases import counted
from wardcast.tables.dates import DAY, HOUR
from wardcast.tables.settings import ReadingOptions

OPEN = 10**7
"""The last day of a stay that has not ended."""
TOLERANCE = 0.02
"""A day is kept once no more than this share of its patients can be missing."""
LEAST_STAYS = 500
"""A location with fewer takes its lengths of stay from all locations."""
BUSY = 10
UNLIKELY_SILENCE = 3.0
"""If so many patients were to be expected after the last row, the extract ends before they came."""
FAR_AHEAD = 3 * 365
"""Some systems give a stay that goes on an end that lies years ahead."""


@dataclass(frozen=True)
class Counted:
    dates: Dates
    series: dict[str, Floats]
    """Over (group, date)."""
    notes: list[str]
    stays: Spells | None = None
    """Of each whole stay. Its times are in days."""


class Spells(NamedTuple):
    """Stretches of time in a bed: each one's group, and when it begins and ends, in seconds since 1970."""

    group: Integers
    start: Integers
    end: Integers


@dataclass(frozen=True)
class Grid:
    """How the patients of a table are to be counted. Times are in seconds."""

    step: int
    start_of_day: int
    source: str

    @classmethod
    def of(cls, options: ReadingOptions, timed: bool, source: str) -> Grid:
        if not timed and (options.hours or options.day_starts):
            wish = f"--period {options.period}" if options.hours else "--day-starts"
            raise InputError(f"{source}: {wish} needs the times of day at which patients came and left. Export them.")
        return cls(HOUR if options.hours else DAY, options.start_of_day or 0, source)

    def days(self, moments: Integers) -> Integers:
        return (moments - self.start_of_day) // DAY


def last_real_day(starts: Integers) -> int:
    """The last on which patients came, apart from strays."""
    return _span(starts[:: len(starts) // 100_000 + 1])[1]


def _date(day: int) -> np.datetime64:
    return np.datetime64(int(day), "D")


def _minute(seconds: int) -> np.datetime64:
    return np.datetime64(int(seconds) // 60, "m")


def _span(days: Integers) -> tuple[int, int]:
    """The first and last day, apart from a few strays that an improbable gap parts from the rest."""
    distinct, counts = np.unique(days, return_counts=True)
    before, few = np.cumsum(counts)[:-1], max(0.01 * len(days), 2 * (len(days) > 50))
    low, high = np.quantile(days, [0.05, 0.95])
    wide = np.diff(distinct) > max(5, 12 * (high - low) / len(days))
    early, late = np.flatnonzero(wide & (before <= few)), np.flatnonzero(wide & (len(days) - before <= few))
    return int(distinct[early[-1] + 1 if len(early) else 0]), int(distinct[late[0] if len(late) else -1])


def _staying(lengths: Integers) -> Floats:
    """For each number of days, the share of stays that are longer. The very longest may be mistakes, and are capped."""
    lengths = np.minimum(lengths, np.quantile(lengths, 0.998, method="lower"))
    return 1 - np.cumsum(np.bincount(lengths)) / len(lengths)


def _settling(staying: Floats) -> int:
    """The days until a count from an empty hospital is right, both for beds and for those who leave."""
    later = np.cumsum(staying[::-1])[::-1] - staying
    return int(((later <= TOLERANCE * staying.sum()) & (staying <= TOLERANCE)).argmax())


class Events:
    """The beginning of each stay or attendance, in seconds since 1970, and its group from 0."""

    def __init__(self, group: Integers, groups: int, began: Integers, weights: Floats | None, grid: Grid):
        self.group, self.groups, self.began, self.weights, self.grid = group, groups, began, weights, grid
        self.start, self.source = grid.days(began), grid.source
        self.first, self.last = _span(self.start)
        self.days, self.steps_a_day = np.arange(self.first, self.last + 1), DAY // grid.step
        check_size(self.source, locations=self.groups, dates=len(self.days) * self.steps_a_day, series=3)
        self.begun, self.notes = self._count(group, began, weights, DAY)[:, 1:], list[str]()
        seconds = (began - grid.start_of_day) % DAY
        self.whole_days = self._whole_days(seconds.astype(float) if np.ptp(seconds) else None)
        self.covered = self._covered()

    def _count(self, group: Integers, moments: Integers, weights: Floats | None, step: int) -> Floats:
        """Over (group, 1 + day or hour). The first column counts all that came before."""
        width = len(self.days) * DAY // step + 2
        steps = (moments - self.grid.start_of_day - self.first * DAY) // step
        cells = group * width + (steps + 1).clip(0, width - 1)
        return np.bincount(cells, weights, self.groups * width).reshape(self.groups, width)[:, :-1].astype(float)

    def _counted(self, counts: dict[str, Floats], kept: dict[str, np.ndarray]) -> Counted:
        """`counts` are over (group, day or hour), and `kept` over (group, day)."""
        series = {}
        for name, values in counts.items():
            known = (kept[name] & self.whole_days).repeat(self.steps_a_day, axis=1)
            series[name] = np.where(known, values, np.nan)
        if self.steps_a_day == 1:
            return Counted(self.days.astype("datetime64[D]"), series, self.notes)
        starts = self.first * DAY + self.grid.start_of_day + HOUR * np.arange(len(self.days) * self.steps_a_day)
        hours = self._whole_hours(starts)
        return Counted(starts[:hours].astype("datetime64[s]"), {n: v[:, :hours] for n, v in series.items()}, self.notes)

    def _whole_hours(self, starts: Integers) -> int:
        """How many of them had ended when the extract was made. That was soon after its last patient came."""
        latest = self.began[self.start <= self.last].max()
        last = int((latest - starts[0]) // HOUR)
        by_hour = np.bincount(((self.began - starts[0]) // HOUR)[(self.start >= self.first) & (self.start < self.last)])
        rates = np.array([by_hour[hour % 24 :: 24][-28:].mean() if len(by_hour) > 24 else np.inf for hour in range(24)])
        rest = starts[last] + HOUR - latest
        missed = rates[last % 24] * rest / HOUR
        if missed + rates[last % 24 + 1 :].sum() < UNLIKELY_SILENCE:
            return len(starts)
        if missed < UNLIKELY_SILENCE and rest <= HOUR / 6:
            return last + 1
        self.notes.append(f"the rows cover only part of the hour from {_minute(starts[last])}, which was left out.")
        return last

    def _note_strays(self, end: Integers, noun: str) -> None:
        """A long stay that began early and reaches the other rows is no stray, and fills its bed."""
        for strays, side, edge in (
            (end < self.first, "before", f"begin on {_date(self.first)}"),
            (self.start > self.last, "after", f"end on {_date(self.last)}"),
        ):
            if strays.any():
                first, last = (str(_date(day))[:4] for day in (self.start[strays].min(), self.start[strays].max()))
                years = first if first == last else f"{first} to {last}"
                self.notes.append(
                    f"left out {counted(strays.sum(), noun)} of {years}, well {side} the others, which {edge}."
                )

    def _covered(self) -> np.ndarray:
        """A busy location that begins late or stops early was not in the extract then. A quiet one had nobody."""
        seen = self.begun > 0
        inside = np.logical_or.accumulate(seen, axis=1), np.logical_or.accumulate(seen[:, ::-1], axis=1)[:, ::-1]
        rate = self.begun.sum(axis=1) / np.maximum((inside[0] & inside[1]).sum(axis=1), 1)
        silences = [(~side).sum(axis=1) for side in inside]
        quiet = [((silence * rate < BUSY) | (silence <= 4))[:, np.newaxis] for silence in silences]
        return (inside[0] | quiet[0]) & (inside[1] | quiet[1])

    def _whole_days(self, seconds: Floats | None) -> np.ndarray:
        """Over days: false for a first or last one whose times show that the extract holds only part of it."""
        whole = np.ones(len(self.days), dtype=bool)
        if seconds is None or len(self.days) < 8:
            return whole
        ends = [(0, slice(1, 57), "first", -seconds), (-1, slice(-57, -1), "last", seconds)]
        for end, beside, name, times in ends if self.steps_a_day == 1 else ends[:1]:
            near = (np.abs(self.start - self.days[end]) < 57) & (self.start >= self.first) & (self.start <= self.last)
            furthest = np.full(len(self.days), -np.inf)
            np.fmax.at(furthest, self.start[near] - self.first, times[near])
            if furthest[end] < np.quantile(furthest[beside], 0.05, method="lower") - 3600:
                whole[end] = False
                self.notes.append(
                    f"the rows cover only part of the {name} day, {_date(self.days[end])}, which was left out."
                )
        return whole

    def _holes(self) -> np.ndarray:
        """Over days: those without any row, though that weekday is always busy."""
        total, holes = self.begun.sum(axis=0), np.zeros(len(self.days), dtype=bool)
        for weekday in range(min(7, len(total))):
            own = total[weekday::7]
            holes[weekday::7] = (own == 0) & (np.quantile(own, 0.25) >= 1.5 * BUSY)
        if holes.any():
            self.notes.append(
                f"there is no row at all on {counted(holes.sum(), 'day')}, first {_date(self.days[holes][0])}; "
                "such a day counts as not reported."
            )
        return holes

    def attendances(self, kinds: dict[str, np.ndarray]) -> Counted:
        """For each series, `kinds` marks the attendances that it counts."""
        self._note_strays(self.start, "attendance")
        reported, counts = self.covered & ~self._holes(), {}
        for name, rows in kinds.items():
            weights = rows if self.weights is None else rows * self.weights
            counts[name] = self._count(self.group, self.began, weights, self.grid.step)[:, 1:]
        return self._counted(counts, dict.fromkeys(counts, reported))

    def stays(self, ended: Integers, last_group: Integers, spells: Spells) -> Counted:
        """Each stay `ended` in its `last_group`. The `spells` are where patients lay. Beds count as a period ends."""
        end, step = self.grid.days(ended), self.grid.step
        self._note_strays(end, "stay")
        closed = end < self.last + FAR_AHEAD
        if not closed.any():
            raise InputError(f"{self.source}: no stay has ended. Name the column with --column discharge_date=NAME.")
        left, lengths = self._count(last_group, ended, self.weights, step), (end - self.start)[closed]
        filled, emptied = (self._count(spells.group, times, self.weights, step) for times in (spells.start, spells.end))
        beds = np.cumsum(filled - emptied, axis=1)[:, 1:]
        staying, (first_out, last_out) = _staying(lengths), _span(end[closed])
        settling = self._settling_by_group(self.group[closed], lengths, _settling(staying))
        opening = self.days[(self.covered & self.whole_days).argmax(axis=1)][:, np.newaxis]

        full = self.covered & (self.days >= np.maximum(opening + settling, first_out * (settling > 0)))
        admitted = self.covered & ~self._holes()
        ready = _date(max(opening.min() + settling.max(), first_out))
        if not self._begins_abruptly(first_out):
            admitted &= self.days >= first_out
            self.notes.append(
                f"the first days hold only the patients who stayed until {_date(first_out)}, "
                f"so beds count from {ready}."
            )
        elif settling.any():
            self.notes.append(
                "the extract seems cut by admission date: it lacks the patients who came before "
                f"{_date(self.first)}, so its first days have too few. Beds and discharges count from {ready}."
            )
        ending = self.days <= last_out - settling
        if (
            self._lacks_present_patients(
                end, last_out, staying, beds.sum(axis=0)[self.steps_a_day - 1 :: self.steps_a_day]
            )
            and not ending.all()
        ):
            self.notes.append(
                "the extract seems cut by discharge date: it lacks the patients who were still in hospital on "
                f"{_date(last_out)}, so its last days have too few. Beds and admissions count up to about "
                f"{_date(last_out - settling.max())}. For a forecast from today, export the open stays too, with an "
                "empty discharge date."
            )
        else:
            ending = np.ones_like(ending)
        stale = ~closed & (self.last - self.start > max(lengths.max(), 90))
        if stale.any():
            self.notes.append(
                f"the beds include {counted(stale.sum(), 'open stay')} that lasted longer than any that ended. "
                "Check whether a discharge is missing."
            )
        if not (full & ending & self.whole_days).any():
            self.notes.append("the extract is too short, beside its stays, to give the beds on any day.")
        kept = {"hospital": full & ending, "admissions": admitted & ending, "discharges": full}
        begun = self.begun if step == DAY else self._count(self.group, self.began, self.weights, step)[:, 1:]
        counts = self._counted({"hospital": beds, "admissions": begun, "discharges": left[:, 1:]}, kept)
        return replace(counts, stays=Spells(self.group, self.start, end) if self.weights is None else None)

    def _settling_by_group(self, group: Integers, lengths: Integers, usual: int) -> Integers:
        """Over (group, 1)."""
        parts = np.split(
            lengths[np.argsort(group.astype(np.min_scalar_type(self.groups)), kind="stable")],
            np.cumsum(np.bincount(group, minlength=self.groups))[:-1],
        )
        return np.array([[_settling(_staying(part)) if len(part) >= LEAST_STAYS else usual] for part in parts])

    def _begins_abruptly(self, first_out: int) -> bool:
        """Admissions start at their full rate if they chose the stays. If discharges did, they build up."""
        total, wait = self.begun.sum(axis=0), first_out - self.first
        return (
            wait <= 3 or wait >= len(total) or total[: max(wait // 4, 3)].mean() >= 0.4 * total[wait : wait + 28].mean()
        )

    def _lacks_present_patients(self, end: Integers, last_out: int, staying: Floats, beds: Floats) -> bool:
        """Whether far fewer of the latest patients are still there on the last day than their lengths of stay imply."""
        recent = (self.start <= last_out) & (last_out - self.start < len(staying))
        weights = np.ones(int(recent.sum())) if self.weights is None else self.weights[recent]
        expected, present = weights @ staying[last_out - self.start[recent]], weights @ (end[recent] > last_out)
        return bool(expected >= max(1, 0.1 * beds[-len(staying) :].max()) and present < expected / 4)
