"""What all ensembles share: gather the members, combine each target, order the beds, and account for the weights."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from wardcast import FREQUENCIES, Floats, Forecast, Method, Needs, Request, Skip
from wardcast_ensembles.coherence import nesting, order_beds
from wardcast_ensembles.panel import Panel

MOST_NAMED = 12
CLOSED = "it has stopped reporting, and so counts as closed in its totals"


@dataclass(frozen=True)
class Combined:
    """One target: `values` over (location, step, path or level), and the members' `shares` over (member, location)."""

    values: Floats
    shares: Floats
    estimates: Mapping[str, Floats | float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


class Combination(Method):
    """A method whose forecast is made from its members' forecasts."""

    needs = Needs(members=True, pooled=True, joint=True, frequencies=FREQUENCIES)
    always_paths: ClassVar[bool] = False
    """Otherwise the forecast is quantiles when no member has paths."""

    @abstractmethod
    def combine(self, request: Request, target: str, panel: Panel) -> Combined: ...

    def cohere(self, request: Request, values: dict[str, Floats], paths: bool) -> tuple[dict[str, Floats], list[str]]:
        """The targets made consistent with one another, and any notes on that."""
        nested = nesting({target: request.series(target) for target in values})
        return order_beds(values, nested, request.stream("beds") if paths else None)

    def forecast(self, request: Request) -> Forecast:
        members = {target: found for target in request.targets if (found := request.members(target))}
        if not members:
            raise Skip(f"none of its members ({', '.join(request.member_names)}) has a forecast")
        sampled = any(made.samples is not None for found in members.values() for made in found.values())
        samples = request.samples if sampled or self.always_paths else None
        panels = {target: Panel(found, samples) for target, found in members.items()}
        parts = {target: self.combine(request, target, panel) for target, panel in panels.items()}

        covered = {target: part.shares.sum(axis=0) > 0 for target, part in parts.items()}
        values = {target: np.where(covered[target][:, None, None], parts[target].values, np.nan) for target in parts}
        values, notes = self.cohere(request, values, samples is not None)
        for target, part in parts.items():
            idle = self.idle_members(request.member_names, request.series(target), request.period)
            notes += [
                *part.notes,
                *_absences(target, panels[target], [n for n in request.member_names if n not in idle]),
            ]
        give = request.quantiles if samples is None else request.paths
        nowhere = np.flatnonzero(np.all([np.isnan(made[:, 0, 0]) for made in values.values()], axis=0))
        had_one = np.any(list(covered.values()), axis=0)
        return give(
            values,
            estimates=_estimates(request, parts),
            weights={target: dict(zip(panels[target].members, parts[target].shares, strict=True)) for target in parts},
            notes=notes,
            skipped={request.locations[row]: CLOSED if had_one[row] else "no member has a forecast" for row in nowhere},
        )


def _estimates(request: Request, parts: Mapping[str, Combined]) -> dict[str, Any]:
    estimates: dict[str, Any] = {}
    for target, part in parts.items():
        prefix = f"{target}_" if len(request.targets) > 1 else ""
        estimates |= {prefix + name: value for name, value in part.estimates.items()}
    return estimates


def _absences(target: str, panel: Panel, expected: list[str]) -> list[str]:
    wanted = panel.present.any(axis=0)
    gaps = {name: int((wanted & ~present).sum()) for name, present in zip(panel.members, panel.present, strict=True)}
    missing = [
        f"{name} at {gaps[name]} of {wanted.sum()} locations" if name in gaps else name
        for name in expected
        if gaps.get(name, 1)
    ]
    named = missing if len(missing) <= MOST_NAMED else [*missing[:MOST_NAMED], f"and {len(missing) - MOST_NAMED} more"]
    return [f"Left out, having no forecast of {target}: {', '.join(named)}."] if missing else []
