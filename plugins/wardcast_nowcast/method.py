"""The nowcast, as the hub sees it."""

from __future__ import annotations

import numpy as np

from wardcast import Estimate, Forecast, Method, Needs, Request


class Nowcast(Method):
    """What the latest counts will become, from the way in which earlier ones filled in."""

    needs = Needs(nowcasts=True, pooled=True, frequencies=("daily", "weekly", "monthly"))

    def forecast(self, request: Request) -> Forecast:
        from wardcast_nowcast.delays import Delays
        from wardcast_nowcast.errors import Errors, usual_error
        from wardcast_nowcast.finals import expectation
        from wardcast_nowcast.triangle import Triangle

        triangle = Triangle.of(request.reports(), 7 if request.time.has_weekdays else 1, request.is_count())
        if not triangle.depth:
            reports = np.nan_to_num(request.series()[:, -request.steps :, np.newaxis]).clip(min=0)
            return request.paths(reports.repeat(request.samples, axis=-1))
        delays = Delays(triangle)
        now = expectation(triangle, delays, triangle.today)
        (net, gross), reports = now.change(-1), np.nan_to_num(now.report)[..., np.newaxis]
        errors = Errors.of(triangle, delays).draws(request.samples, request.rng)
        paths = reports + net[..., np.newaxis] + usual_error(gross, triangle.counts)[..., np.newaxis] * errors
        paths = np.maximum(paths, reports if delays.only_grows else 0)
        if triangle.counts:
            # Rounding each value alone would lose the many late reports that have a small chance each.
            paths = np.floor(paths + request.rng.random(paths.shape))
        week = np.arange(min(triangle.cycle, triangle.depth))
        share = now.reported[:, week, week].mean(axis=1)
        return request.paths(paths[:, ::-1], estimates={"share_reported": Estimate(share)})
