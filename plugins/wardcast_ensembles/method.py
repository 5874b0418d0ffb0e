"""The ensembles, and the two wrappers of a single model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from wardcast import Floats, InputError, Needs, Request
from wardcast_ensembles.calibration import TAILS, Stretch
from wardcast_ensembles.combination import Combination, Combined
from wardcast_ensembles.panel import Panel
from wardcast_ensembles.record import POWER, Record, leads
from wardcast_ensembles.totals import adding_up
from wardcast_ensembles.weights import learn_weights


class Weighed(Combination):
    """A combination with fixed weights."""

    weights: dict[str, NonNegativeFloat] = {}
    """By member. They need not add up to 1, and a member that is not named gets none. By default all weigh the same."""

    def shares(self, panel: Panel) -> Floats:
        return panel.shares({name: self.weights.get(name, 0.0 if self.weights else 1.0) for name in panel.members})


class Median(Weighed):
    """The median of the members' quantiles, level by level."""

    def combine(self, request: Request, target: str, panel: Panel) -> Combined:
        shares = self.shares(panel)
        return Combined(panel.arrange(panel.median(shares), shares, request.stream("paths")), shares)


class Mean(Weighed):
    """The mean of the members' quantiles, level by level."""

    def combine(self, request: Request, target: str, panel: Panel) -> Combined:
        shares = self.shares(panel)
        return Combined(panel.arrange(panel.mean(shares), shares, request.stream("paths")), shares)


class Pool(Weighed):
    """A linear pool: an equal number of whole paths from each member."""

    always_paths = True

    def combine(self, request: Request, target: str, panel: Panel) -> Combined:
        shares = self.shares(panel)
        return Combined(panel.pool(shares, request.samples, request.stream("paths")), shares)


class Learning(Combination):
    """A combination that learns from its members' track record."""

    weeks: PositiveInt = 8
    """Learn from the forecasts of this many earlier origins, a week apart."""

    def declare(self) -> Needs:
        return replace(self.needs, track_record=self.weeks)


class Trained(Learning):
    """A weighted mean of the members' quantiles, with weights learned from their recent errors."""

    shrinkage: PositiveFloat = 1.0
    """How strongly the weights are held to where they start."""

    def combine(self, request: Request, target: str, panel: Panel) -> Combined:
        record = Record.of(request, target, list(panel.members))
        weights = learn_weights(record, np.ones(len(record.members)), self.shrinkage)
        shares = panel.shares(dict(zip(record.members, weights, strict=True)))
        return Combined(panel.arrange(panel.mean(shares, POWER), shares, request.stream("paths")), shares)


class Recalibrated(Learning):
    """One model's forecast, with its intervals widened or narrowed to match its recent errors."""

    weeks: PositiveInt = 16

    def combine(self, request: Request, target: str, panel: Panel) -> Combined:
        name = _only_member(request)
        shares, record = panel.shares({name: 1.0}), Record.of(request, target, [name])
        stretch = Stretch.fit(record, record.quantiles[0], int(leads(request)[-1]) + 1)
        # A week's factor applies in full on its middle day, so that paths have no jump between weeks.
        weeks = (np.arange(request.steps) - (request.time.cycle - 1) / 2) / request.time.cycle
        stretched = stretch.apply(panel.quantiles(name), panel.levels, weeks)
        means = zip(TAILS, stretch.factors.mean(axis=0), strict=True)
        estimates = {f"stretch_{100 - 200 * tail:.0f}": factor for tail, factor in means}
        return Combined(panel.arrange(stretched, shares, request.stream("paths")), shares, estimates)


class Reconciled(Combination):
    """One model's paths, adjusted so that parts add up to their totals and each kind of bed fits in the next."""

    always_paths = True

    def combine(self, request: Request, target: str, panel: Panel) -> Combined:
        name = _only_member(request)
        return Combined(panel.members[name].paths(request.samples, request.stream("paths")), panel.shares({name: 1.0}))

    def cohere(self, request: Request, values: dict[str, Floats], paths: bool) -> tuple[dict[str, Floats], list[str]]:
        return adding_up(request, values)


def _only_member(request: Request) -> str:
    if len(request.member_names) != 1:
        raise InputError(
            f"this method adjusts one model, but its members are {', '.join(request.member_names)}. "
            "List one member, which may be an ensemble."
        )
    return request.member_names[0]
