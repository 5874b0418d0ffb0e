"""The default model, as the hub sees it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import PositiveFloat, field_validator

from wardcast import Floats, Request
from wardcast.series import Shocks, daily_request
from wardcast_ensembles.auto import remarks
from wardcast_ensembles.auto.blend import Constants, Evidence, shares_of, sides, starting_weights
from wardcast_ensembles.auto.constants import FITTED
from wardcast_ensembles.auto.demand import everyday_need, wave_need
from wardcast_ensembles.auto.indicators import led
from wardcast_ensembles.auto.rise import rise_of
from wardcast_ensembles.auto.signs import common, gap_of, lead_of, read_signs
from wardcast_ensembles.auto.weeks import Weeks, mean_of_known
from wardcast_ensembles.calibration import misfit
from wardcast_ensembles.combination import Combined
from wardcast_ensembles.method import Trained
from wardcast_ensembles.panel import Panel
from wardcast_ensembles.record import POWER, Record
from wardcast_ensembles.totals import adding_up
from wardcast_ensembles.weights import learn_weights

SCARCE_DAYS = 300
INDEPENDENT_LOCATIONS = 9
"""Locations err together. So n of them say as much of the spread as √n would, up to this many."""
CALM_SPACING = 2
"""Calm forecasts a week apart err almost alike, so every second one makes as good a track record."""
SPACED_LOCATIONS = 8
"""With fewer, the track record is small enough to need every week, and costs little."""


class Auto(Trained):
    """The recommended forecast: it weighs models of everyday demand against models of an epidemic wave."""

    prior: dict[str, PositiveFloat] = {}
    """Each member's weight before there is a track record. Those not named have their fitted weight, or else 1."""
    scarce_prior: dict[str, PositiveFloat] = {}
    """Added to `prior` where there is little to learn from. It halves with each 300 days that locations reported."""
    everyday: tuple[str, ...] = ("calendar", "wardcast_calendar")
    """The members to rely on in ordinary times. The others are for waves."""
    everyday_spread: PositiveFloat | None = None
    """The factor on the lower half of the everyday forecast, where that has several members. Fitted by default."""
    on_demand: tuple[str, ...] = ()
    """Members that are not run at an origin where daily data are plainly of the other regime at every location."""
    constants: dict[str, float] = {}
    """Values to use in place of the fitted constants."""

    always_paths = True

    @field_validator("constants")
    @classmethod
    def _known(cls, constants: dict[str, float]) -> dict[str, float]:
        unknown = sorted(set(constants) - set(FITTED))
        if unknown:
            raise ValueError(f"there is no constant {unknown[0]}. The constants are {', '.join(FITTED)}")
        return constants

    def _constants(self) -> Constants:
        constants = FITTED | self.constants
        constants |= {f"prior:{name}": weight for name, weight in self.prior.items()}
        constants |= {f"scarce_prior:{name}": weight for name, weight in self.scarce_prior.items()}
        return constants | {"everyday_spread": self.everyday_spread or constants["spread"]}

    def _needs(self, members: Sequence[str], series: Floats, period: float) -> Floats:
        """Over (member, location). A member that is not on demand is always needed, and so is a side that is alone."""
        needs, is_everyday = np.ones((len(members), len(series))), np.isin(members, self.everyday)
        if self.on_demand and period <= 1 and is_everyday.any() and not is_everyday.all():
            weeks, on_demand = _weeks(series, period), np.isin(members, self.on_demand)
            needs[on_demand & is_everyday] = everyday = everyday_need(weeks)
            needs[on_demand & ~is_everyday] = 1 - everyday * (1 - wave_need(weeks)) if everyday else 1
        return needs

    def idle_members(self, members: Sequence[str], series: Floats, period: float) -> list[str]:
        needs = self._needs(members, series, period)
        return [name for name, need in zip(members, needs, strict=True) if not need.any()]

    def record_spacing(self, series: Floats, period: float) -> int:
        if period > 7:
            return self.weeks + 1  # Forecasts of a year from the last few months have few outcomes yet.
        thinned = self.on_demand and period <= 1 and self.weeks >= 4 * CALM_SPACING and len(series) >= SPACED_LOCATIONS
        return CALM_SPACING if thinned and not wave_need(_weeks(series, period)).any() else 1

    def cohere(self, request: Request, values: dict[str, Floats], paths: bool) -> tuple[dict[str, Floats], list[str]]:
        return adding_up(request, values) if request.must_add_up else super().cohere(request, values, paths)

    def combine(self, request: Request, target: str, panel: Panel) -> Combined:
        if request.time.frequency == "monthly":
            return self._of_months(request, target, panel)
        spacing = self.record_spacing(request.series(target), request.period)
        record = Record.of(request, target, list(panel.members), spacing)
        evidence, shocks = self.evidence(request, target, panel, record)
        everyday, wave = sides(evidence, self._constants())
        shares = everyday.weight * everyday.shares + wave.weight * wave.shares
        used = [side for side in (everyday, wave) if side.weight.any()]
        quantiles = sum(side.part(panel.powered_mean(side.shares, POWER, np.float32)) for side in used) ** (1 / POWER)
        paths = panel.arrange(quantiles, shares, request.stream("paths"))
        paths, on_indicators = led(request, target, paths, everyday.weight)
        paths = paths.round() if request.is_count(target) else paths

        notes = [remarks.choice(target, record.members, shares, record.weeks() // spacing), *on_indicators]
        if (everyday.shares.any() and wave.shares.any()) or self.on_demand:
            notes.append(remarks.regimes(target, everyday.weight, request.locations, shares.sum(axis=0) > 0))
        if request.explaining:
            notes += remarks.warnings(_in_days(request), target, shocks, everyday.weight, evidence.rise)
        below, above = everyday.factors**everyday.weight
        return Combined(paths, shares, {"stretch_below": below, "stretch_above": above}, tuple(notes))

    def _of_months(self, request: Request, target: str, panel: Panel) -> Combined:
        """A wave is over within a few months, so there is no regime to tell. The members keep their first weights."""
        prior = starting_weights(tuple(panel.members), np.zeros(1), self._constants())[:, 0]
        shares = panel.shares(dict(zip(panel.members, prior, strict=True)))
        paths = panel.arrange(panel.mean(shares, POWER), shares, request.stream("paths"))
        paths, notes = led(request, target, paths, np.ones(len(paths)))
        notes += remarks.short_histories(request, target) if request.explaining else []
        return Combined(paths.round() if request.is_count(target) else paths, shares, notes=tuple(notes))

    def evidence(self, request: Request, target: str, panel: Panel, record: Record) -> tuple[Evidence, Shocks | None]:
        """All that the blend rests on. Without a member for everyday demand, nobody looks for shocks."""
        series, count, constants = request.series(target), len(request.locations), self._constants()
        is_everyday = np.isin(record.members, self.everyday)
        needs = dict(zip(request.member_names, self._needs(request.member_names, series, request.period), strict=True))
        # Where no other member has a forecast, any will do.
        usable = panel.present * np.array([needs[name] for name in record.members])
        usable = np.where(usable.any(axis=0), usable, panel.present)
        scarcity = np.full(count, 0.5 ** (np.isfinite(series).sum() * request.period / SCARCE_DAYS))
        prior = starting_weights(record.members, scarcity, constants)[:, 0]
        weights = np.ones(len(prior))
        for side in (is_everyday, ~is_everyday):
            if side.any():
                weights[side] = learn_weights(record.among(side), prior[side], self.shrinkage)

        days = _in_days(request)
        shocks = Shocks.of(days, target) if is_everyday.any() else None
        shocked = shocks.chance() if shocks else np.zeros(count)
        steady = Weeks(shocks.without_jumps() if shocks else days.series(target), days.period, days.is_count(target))
        judged = [weights * self._standing(record.members, side) for side in (is_everyday, ~is_everyday)]
        past = [record.mean(side) for side in judged]
        gap = gap_of(*(panel.hub_mean(shares_of(side[:, np.newaxis] * panel.present)) for side in judged))

        whole, upper, weeks = misfit(record, record.mean(weights * is_everyday), count)
        # Beds are planned on the upper half, so that also widens when it alone has been too short.
        factors = np.nan_to_num([common(whole), np.maximum(common(whole), common(upper))])
        evidence = Evidence(
            members=record.members,
            is_everyday=is_everyday,
            usable=usable,
            merit=np.outer(weights / prior, np.ones(count)),
            scarcity=scarcity,
            signs=read_signs(steady, lead_of(record, past[0], past[1], count), gap, shocked),
            rise=rise_of(steady),
            misfit=factors * (1 - shocked),
            misfit_weeks=weeks * np.sqrt(min(count, INDEPENDENT_LOCATIONS)),
        )
        return evidence, shocks

    def _standing(self, members: Sequence[str], side: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The members by which a side is judged: those that always run, if it has any."""
        standing = side & ~np.isin(members, self.on_demand)
        return standing if standing.any() else side


def _in_days(request: Request) -> Request:
    """Waves and shocks are judged on whole days."""
    return daily_request(request) if request.time.per_day else request


def _weeks(series: Floats, period: float) -> Weeks:
    """Periods under a day are taken in runs of 24 hours, back from the last."""
    counts = not (series % 1 > 0).any()
    if period < 1:
        per_day = round(1 / period)
        series = np.pad(series, ((0, 0), (-series.shape[1] % per_day, 0)), constant_values=np.nan)
        days = series.reshape(len(series), -1, per_day)
        series = np.where(np.isnan(days).mean(axis=-1) < 0.25, per_day * mean_of_known(days), np.nan)
    return Weeks(series, max(int(period), 1), counts)
