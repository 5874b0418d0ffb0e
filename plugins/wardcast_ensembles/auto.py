"""The default model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pydantic import PositiveFloat

from wardcast import LEVELS, Floats, Request
from wardcast_ensembles.calibration import gentle_factors
from wardcast_ensembles.combination import Combined
from wardcast_ensembles.demand import only_calm, only_waves
from wardcast_ensembles.method import Trained
from wardcast_ensembles.panel import Panel
from wardcast_ensembles.record import POWER, Record
from wardcast_ensembles.regime import gap_of, lead_of, read_signs
from wardcast_ensembles.weights import learn_weights

# A combination errs less than its members do, so the mean of their intervals is too wide. The lower half is drawn in
# by this factor. The upper half, on which beds are planned, is not.
LOWER_SPREAD = 0.85
SCARCE_DAYS = 300
MOST_NAMED = 3
CALM_SPACING = 2
"""Calm forecasts a week apart err almost alike, so every second one makes as good a track record."""
SPACED_LOCATIONS = 8
"""With fewer, the track record is small enough to need every week, and costs little."""


@dataclass(frozen=True)
class Side:
    """The combined forecast of the members for one regime, with values raised to `POWER`."""

    shares: Floats
    """Over (member, location), with zeros for the members of the other side."""
    values: Floats
    """Over (location, step, the panel's level); zero where the side has no member."""
    past: Floats
    """What the same weights give over the record's (case, hub level); NaN where the side had no member."""


class Auto(Trained):
    """The recommended forecast: it weighs models of everyday demand against models of an epidemic wave."""

    prior: dict[str, PositiveFloat] = {}
    """Each member's weight before there is a track record, relative to the others; 1 for those not named."""
    scarce_prior: dict[str, PositiveFloat] = {}
    """Added to `prior` where there is little to learn from. It halves with each 300 days that locations reported."""
    everyday: tuple[str, ...] = ("calendar", "wardcast_calendar")
    """The members to rely on in ordinary times. The others are for waves."""
    everyday_spread: PositiveFloat = LOWER_SPREAD
    """The factor on the lower half of the everyday forecast, where that has several members."""
    on_demand: tuple[str, ...] = ()
    """Members that are not run at an origin where daily data are plainly of the other regime at every location."""

    always_paths = True

    def idle_members(self, members: Sequence[str], series: Floats, period: int) -> list[str]:
        everyday, wave = ([name for name in members if (name in self.everyday) == calm] for calm in (True, False))
        if not (self.on_demand and everyday and wave and period == 1):
            return []
        idle = wave if only_calm(series, _whole(series)) else everyday if only_waves(series, _whole(series)) else []
        return [name for name in idle if name in self.on_demand]

    def record_spacing(self, series: Floats, period: int) -> int:
        thinned = self.on_demand and period == 1 and self.weeks >= 4 * CALM_SPACING and len(series) >= SPACED_LOCATIONS
        return CALM_SPACING if thinned and only_calm(series, _whole(series)) else 1

    def combine(self, request: Request, target: str, panel: Panel) -> Combined:
        spacing = self.record_spacing(request.series(target), request.period)
        record = Record.of(request, target, list(panel.members), spacing)
        calm = np.isin(record.members, self.everyday)
        everyday = self._side(request, target, panel, record, calm, self.everyday_spread)
        wave = self._side(request, target, panel, record, ~calm, LOWER_SPREAD)
        share = _everyday_share(request, target, panel, record, everyday, wave)
        shares = share * everyday.shares + (1 - share) * wave.shares
        # In a wave, the size of the last weeks' errors says too little about that of the next.
        then = share[record.location]
        below, above = gentle_factors(record, _own_past(then, everyday, wave), then)[:, np.newaxis] ** share
        quantiles = wave.values
        for row, part in enumerate(share.tolist()):
            blend = part * everyday.values[row] + (1 - part) * wave.values[row]
            quantiles[row] = _stretched(blend, below[row], above[row]) ** (1 / POWER)
        paths = panel.arrange(quantiles, shares, request.stream("paths"))
        paths = paths.round() if request.is_count(target) else paths
        notes = [_choice(target, panel, shares, record.weeks() // spacing)]
        if (everyday.shares.any() and wave.shares.any()) or self.on_demand:
            notes.append(_regimes(target, share, request.locations, shares.sum(axis=0) > 0))
        return Combined(paths, shares, {"stretch_below": below, "stretch_above": above}, tuple(notes))

    def _side(
        self, request: Request, target: str, panel: Panel, record: Record, chosen: NDArray[np.bool_], spread: float
    ) -> Side:
        scarcity = 0.5 ** (np.isfinite(request.series(target)).sum() * request.period / SCARCE_DAYS)
        prior = [self.prior.get(name, 1.0) + scarcity * self.scarce_prior.get(name, 0.0) for name in record.members]
        weights = np.zeros(len(chosen))
        if chosen.any():
            weights[chosen] = learn_weights(record.among(chosen), np.array(prior)[chosen], self.shrinkage)
        shares = panel.shares(dict(zip(record.members, weights, strict=True)))
        return Side(
            shares,
            _draw_in(panel.powered_mean(shares, POWER, np.float32), panel.present[chosen].sum(axis=0) > 1, spread),
            _draw_in(record.mean(weights), record.present[chosen].sum(axis=0) > 1, spread),
        )


def _whole(series: Floats) -> bool:
    return not (series % 1 > 0).any()


def _everyday_share(request: Request, target: str, panel: Panel, record: Record, everyday: Side, wave: Side) -> Floats:
    """Over locations. Where only one side has a forecast, there is nothing to choose."""
    has_everyday, has_wave = everyday.shares.sum(axis=0) > 0, wave.shares.sum(axis=0) > 0
    if not (has_everyday & has_wave).any():
        return has_everyday * 1.0
    at_hub_levels = np.searchsorted(panel.levels, LEVELS).clip(max=len(panel.levels) - 1)
    gap = gap_of(*(side.values[..., at_hub_levels] ** (1 / POWER) for side in (everyday, wave)))
    lead = lead_of(record, everyday.past, wave.past, len(request.locations))
    signs = read_signs(request.series(target), request.period, request.is_count(target), lead, gap)
    return np.where(has_everyday & has_wave, signs.everyday_share(), has_everyday)


def _own_past(share: Floats, everyday: Side, wave: Side) -> Floats:
    """What today's blend gives over the record's (case, hub level). Where a side is missing, the other stands alone."""
    part = np.where(np.isnan(wave.past), 1, np.where(np.isnan(everyday.past), 0, share[:, np.newaxis]))
    return part * np.nan_to_num(everyday.past) + (1 - part) * np.nan_to_num(wave.past)


def _stretched(values: Floats, below: float, above: float) -> Floats:
    middle = values.shape[-1] // 2
    factors = np.where(np.arange(values.shape[-1]) < middle, below, above).astype(values.dtype)
    return (values + (factors - 1) * (values - values[..., [middle]])).clip(min=0)


def _draw_in(values: Floats, rows: NDArray[np.bool_], spread: float) -> Floats:
    middle = values.shape[-1] // 2
    factor = np.where(rows, spread, 1.0).astype(values.dtype).reshape(-1, *[1] * (values.ndim - 1))
    values[..., :middle] *= factor
    values[..., :middle] += (1 - factor) * values[..., [middle]]
    return values


def _regimes(target: str, share: Floats, locations: Sequence[str], covered: NDArray[np.bool_]) -> str:
    waves = [name for name, in_wave in zip(locations, covered & (share < 0.5), strict=True) if in_wave]
    if len(waves) in (0, covered.sum()):
        regime = "an epidemic wave" if waves else "everyday demand"
    else:
        where = ", ".join(waves) if len(waves) <= MOST_NAMED else f"{len(waves)} of {covered.sum()} locations"
        regime = f"a wave in {where}, and of everyday demand elsewhere"
    return f"For the target {target}, it relies mainly on its models of {regime}."


def _choice(target: str, panel: Panel, shares: Floats, origins: int) -> str:
    overall = sorted(zip(shares.sum(axis=1) / max(shares.sum(), 1), panel.members, strict=True), reverse=True)
    chosen = ", ".join(f"{name} {share:.0%}" for share, name in overall if share > 0.005)
    basis = f"learned from {origins} earlier origin{'s' * (origins > 1)}"
    return (
        f"For the target {target}, it combines {chosen}, {basis if origins else 'with no track record to learn from'}."
    )
