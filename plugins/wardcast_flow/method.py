"""The flow model, as the hub sees it."""

from __future__ import annotations

import datetime
from functools import cached_property

import numpy as np
from pydantic import BaseModel, NonNegativeFloat, NonNegativeInt, PositiveFloat

from wardcast import FREQUENCIES, Estimate, Floats, Forecast, InputError, Method, Needs, Request
from wardcast.series import carry_forward, daily_request

WITHIN = {
    "hospital": ("hospital", "ward", "icu", "ventilator"),
    "ward": ("ward",),
    "icu": ("icu", "ventilator"),
    "ventilator": ("ventilator",),
}
"""Each kind of bed, with the kinds that are part of it."""
ADMISSIONS, FOLLOWING = "admissions", ("discharges", "deaths")
LEAST_DAYS = 0.1
LEAST_ICU_STAY = 1.5
"""With fewer ICU bed-days for each admission, the admissions are those of the whole hospital."""


class Change(BaseModel):
    of: str
    """A series, or for a stay the kind of bed."""
    factor: NonNegativeFloat = 1.0
    days: float = 0.0
    """For a stay, added to its mean."""
    ramp: NonNegativeInt = 0
    """The periods over which the factor is reached."""
    series: tuple[str, ...] | None = None
    """The locations or parts that it applies to. By default all."""


class Flow(Method):
    """One model's forecast with more or fewer admissions, or with other stays for those who are admitted."""

    scale: tuple[Change, ...] = ()
    stay: tuple[Change, ...] = ()
    start: datetime.date | None = None
    end: datetime.date | None = None
    """The last day on which admissions are affected."""
    mean_stay: PositiveFloat | None = None
    """In days, for beds whose admissions are not known."""
    staying: dict[str, tuple[float, ...]] = {}
    """By location, as rows of stays show it: the share of patients who are in a bed so many days after admission."""

    needs = Needs(members=True, pooled=True, joint=True, frequencies=FREQUENCIES)

    def forecast(self, request: Request) -> Forecast:
        if len(request.member_names) != 1:
            raise InputError("this method changes one model's forecast. List one member.")
        scenario, values = _Scenario(self, request), {}
        for target in request.targets:
            made = request.members(target).get(request.member_names[0])
            if made is not None and not (target in FOLLOWING and scenario.moves_beds):
                paths = made.paths(request.samples, request.stream("paths")).astype(float)
                values[target] = (paths + scenario.changes(target, paths)).clip(min=0)
        return request.paths(values, estimates={name: Estimate(days) for name, days in scenario.mean_stays.items()})


class _Scenario:
    def __init__(self, options: Flow, request: Request) -> None:
        self.options, self.request, time = options, request, request.time
        self.ends = np.cumsum(time.lengths(request.dates))
        """Of the steps, in days from the end of the history."""
        days = time.first_day(request.dates[0]) + np.arange(int(np.ceil(self.ends[-1] - 1e-9)))
        self.active = (days >= np.datetime64(options.start or days[0])) & (
            days <= np.datetime64(options.end or days[-1])
        )
        self.moves_beds = bool(options.stay) or any(change.of == ADMISSIONS for change in options.scale)
        self.mean_stays: dict[str, Floats] = {}
        self._found: dict[tuple[str, int], Floats] = {}

    @cached_property
    def _in_days(self) -> Request:
        return daily_request(self.request) if self.request.time.per_day else self.request

    def _daily(self, name: str, row: int) -> Floats:
        """Weeks and months are spread evenly over their days."""
        request = self._in_days
        lengths = request.time.lengths(request.history_dates).astype(int)
        return np.repeat(request.series(name)[row] / (1 if name in WITHIN else lengths), lengths)

    def changes(self, target: str, paths: Floats) -> Floats:
        """Over (location, step, path). A total changes by as much as its parts, if they all have a forecast."""
        known, added = np.isfinite(paths[:, 0, 0]), np.zeros(paths.shape)
        sums = {total: parts for total, parts in self.request.totals.items() if known[parts].all()}
        for row in np.flatnonzero(known):
            if row not in sums:
                added[row] = self._change(target, int(row), paths[row])
        for total, parts in sums.items():
            added[total] = added[parts].sum(axis=0)
        return added

    def _change(self, target: str, row: int, paths: Floats) -> Floats:
        from wardcast_flow.beds import Ward, changes, implied_admissions

        request, days = self.request, np.arange(len(self.active) + 1)
        rng, counts = request.stream(target, request.locations[row]), request.is_count(target)
        own = self._factors(ADMISSIONS if target == "icu_admissions" else target, row)
        direct = np.diff(np.interp(np.r_[0, self.ends], days, np.r_[0, own.cumsum()])) / np.diff(np.r_[0, self.ends])
        ratios, memory = direct[np.newaxis], 0.0
        inflow, stretch = self._factors(ADMISSIONS, row), self._stretch(target, row)
        if target in WITHIN and ((inflow != 1).any() or (stretch != 1).any()):
            curves, beds = self._curves(target, row), self._daily(target, row)
            expected = np.interp(days[1:], self.ends, paths.mean(axis=1))
            admissions = self._daily(self._inflow_of(target), row)
            if not np.nansum(admissions) and request.period <= 1:
                admissions = implied_admissions(beds, curves.mean(axis=0))
            ward = Ward(curves, admissions, carry_forward(beds)[-1], expected)
            by_day = ward.ratios(inflow, self.active, stretch)
            ratios = ratios * [np.interp(self.ends, days, np.r_[1, each]) for each in by_day]
            memory = float(np.exp(-request.period * curves.max() / curves.sum(axis=1).mean()))
        return changes(paths, ratios.round(9), memory, counts, rng)

    def _rows(self, change: Change, row: int) -> list[int]:
        """Those that a change applies to, of a series or of a total's parts."""
        rows = self.request.totals.get(row, [row])
        return [each for each in rows if change.series is None or self.request.locations[each] in change.series]

    def _share(self, change: Change, row: int, name: str) -> Floats:
        """Over the days ahead: of a series, the share that a change applies to."""
        from wardcast_flow.beds import usual_admissions

        rows, days = self._rows(change, row), len(self.active)
        if len(rows) in (0, len(self.request.totals.get(row, [row]))):
            return np.full(days, float(bool(rows)))
        if np.isnan(self.request.series(name)[rows]).all():
            raise InputError(
                f"the data have no {name} for {self.request.locations[rows[0]]}, which the scenario needs."
            )
        part = sum(usual_admissions(self._daily(name, each), days) for each in rows)
        return (part / (usual_admissions(self._daily(name, row), days) + 1e-9)).clip(max=1)

    def _factors(self, name: str, row: int) -> Floats:
        """Over the days ahead."""
        factors, since = np.ones(len(self.active)), np.cumsum(self.active)
        for change in (change for change in self.options.scale if change.of == name):
            reached = (since / max(change.ramp * self.request.period, 1)).clip(max=1)
            factors *= 1 + (change.factor - 1) * reached * self.active * self._share(change, row, name)
        return factors

    def _stretch(self, target: str, row: int) -> Floats:
        """For each curve, the factor on the stay in these beds. A change of a part counts by its share of the beds."""
        stretch = np.ones(1)
        for change in self.options.stay if target in WITHIN else ():
            if not self._rows(change, row) or not (target in WITHIN[change.of] or change.of in WITHIN[target]):
                continue
            factor, share = np.array([change.factor]), self._share(change, row, change.of).mean()
            if change.days:
                means = self._curves(change.of, row).sum(axis=1)
                factor = (means + change.days).clip(min=LEAST_DAYS) / means
            if target not in WITHIN[change.of]:
                part, whole = (np.nanmean(self._daily(name, row)[-91:]) for name in (change.of, target))
                share *= np.nan_to_num(part / whole) if whole else 0
            stretch = stretch * (1 + (factor - 1) * share)
        return stretch

    def _inflow_of(self, beds: str) -> str:
        return "icu_admissions" if beds in WITHIN["icu"] and "icu_admissions" in self.request.variables else ADMISSIONS

    def _mean_stay(self, beds: str, row: int) -> float:
        """NaN for beds that only some of the admissions reach: then how the beds move has to tell."""
        from wardcast_flow.stays import mean_stay

        counts, inflow = self._daily(beds, row), self._inflow_of(beds)
        is_widest = beds == next(name for name in WITHIN if name in self.request.variables)
        if is_widest and self.options.mean_stay:
            return self.options.mean_stay
        mean = mean_stay(counts, self._daily(inflow, row))
        if is_widest and np.isnan(mean) and np.nansum(counts):
            place = self.request.locations[row]
            raise InputError(f"the data have no admissions for {place}. Give its mean stay with --mean-stay DAYS.")
        all_reach_them = beds not in WITHIN["icu"] or (beds, inflow) == ("icu", "icu_admissions")
        return mean if all_reach_them or (is_widest and mean >= LEAST_ICU_STAY) else np.nan

    def _curves(self, beds: str, row: int) -> Floats:
        from wardcast_flow.stays import CURVES, DAYS, plausible_curves

        if (beds, row) in self._found:
            return self._found[beds, row]
        known = self.options.staying.get(self.request.locations[row]) if beds == "hospital" else None
        if known:
            curves = np.tile(np.pad(known, (0, DAYS))[:DAYS], (CURVES, 1))
        else:
            by_day = self._daily(beds, row) * (1 if self.request.period <= 1 else np.nan)
            curves = plausible_curves(self._mean_stay(beds, row), by_day, self._daily(self._inflow_of(beds), row))
        stays = self.mean_stays.setdefault(f"stay_days_{beds}", np.full(len(self.request.locations), np.nan))
        stays[row], self._found[beds, row] = curves.sum(axis=1).mean(), curves
        return curves
