"""The `growth` method."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import PositiveFloat

from wardcast import Estimate, Floats, Forecast, Method, Needs, Request
from wardcast.series import by_day, weekday_factors
from wardcast_growth.reporting import without_dumps

if TYPE_CHECKING:
    from wardcast_growth.model import Dynamics

HISTORY_DAYS = 365
FILTERED_PERIODS = 140


class Growth(Method):
    """Damped exponential growth with weekday effects, for any series."""

    ceiling: PositiveFloat | None = None
    """The largest value that the series can take. `positivity` has a ceiling of 1 without being told."""

    needs = Needs(history=3, univariate=True, frequencies=("subdaily", "daily", "weekly"))

    def forecast(self, request: Request) -> Forecast:
        from wardcast_growth.model import Dynamics

        if request.time.frequency == "subdaily":
            return by_day(self.model_copy(update={"ceiling": None}), request, self.ceiling)
        paths, growth = project(
            request.series(),
            request.is_count(),
            request.period,
            request.steps,
            request.samples,
            request.rng,
            Dynamics(),
        )
        is_share = request.target == "positivity" and np.nanmax(request.series()) <= 1
        ceiling = self.ceiling or (1.0 if is_share else np.inf)
        notes = [f"The forecast of {request.target} is capped at {ceiling:g}."] if (paths > ceiling).any() else []
        estimates = {"daily_growth": Estimate.from_draws(growth)}
        return request.paths(paths.clip(0, ceiling), estimates=estimates, notes=notes)


def project(
    values: Floats, counts: bool, period: int, steps: int, samples: int, rng: np.random.Generator, dynamics: Dynamics
) -> tuple[Floats, Floats]:
    """Paths over (step, sample), and draws of today's growth rate per day."""
    from wardcast_growth.fit import fit
    from wardcast_growth.model import simulate

    values = values[-(HISTORY_DAYS // period) :]
    values = np.maximum(values[np.argmax(~np.isnan(values)) :], 0)
    # Other series have no natural unit, so they are treated as counts that average 100.
    unit = 1.0 if counts else float(np.nanmean(values)) / 100 or 1.0
    recent = values[-FILTERED_PERIODS:]
    factors = np.roll(weekday_factors(recent, unit), -len(recent)) if period == 1 else np.ones(7)
    exposure = factors[np.arange(-len(values), 0) % 7]
    adjusted = np.divide(values, exposure, out=np.full(len(values), np.nan), where=exposure > 0)
    z = np.log(without_dumps(adjusted, unit, period) / unit + dynamics.offset)
    reported = np.flatnonzero(~np.isnan(z))
    first = reported[np.searchsorted(reported, reported[-1] - FILTERED_PERIODS)]
    posterior = fit(z[first:], exposure[first:], period, dynamics, samples, rng)
    usual = np.log(np.exp(z[reported]).mean())
    ahead = factors[np.arange(steps) % 7]
    paths = simulate(posterior.level, posterior.growth, posterior.noises, usual, ahead, period, dynamics, rng)
    np.exp(paths.clip(-np.inf, z[reported].max() + np.log(100), out=paths), out=paths)
    paths -= dynamics.offset
    paths *= unit * ahead[:, np.newaxis]
    paths.clip(0, np.inf, out=paths)
    return paths.round(out=paths) if counts else paths, np.expm1(posterior.growth / period)
