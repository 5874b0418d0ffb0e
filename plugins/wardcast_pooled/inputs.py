"""Choose the series of a request that the models learn from."""

from __future__ import annotations

import numpy as np

from wardcast import Request
from wardcast.series import Leads
from wardcast_pooled.backfill import backfilled
from wardcast_pooled.panel import Panel
from wardcast_pooled.series import Array, Series, without_mistakes

MAX_HISTORY_DAYS = {1: 4 * 365, 7: 15 * 365}
MAX_LAG_DAYS = 14
MAX_LEADING = 6
# Series that lead hospital demand come first. The others follow it, or repeat what another one says.
PREFERRED = ("admissions", "cases", "positivity", "positives", "hospital", "icu_admissions", "icu", "discharges")
LEFT_OUT = ("ward", "ventilator", "deaths", "tests")


def aligned(raw: Array, period: int) -> Array | None:
    """A series moved later by its present reporting lag, so that past dates know as little as today does.

    None if it is too stale to help, or is not an amount.
    """
    reported = ~np.isnan(raw)
    silence = reported[:, ::-1].argmax(axis=1)[reported.any(axis=1)]
    silence = silence[silence * period <= MAX_LAG_DAYS]
    if not len(silence) or (raw < 0).mean() > 0.01:
        return None
    lag = int(np.median(silence))
    return np.hstack([np.full((len(raw), lag), np.nan), raw[:, : raw.shape[1] - lag]])


def default_leading(request: Request) -> list[str]:
    """A series that we know nothing of must have helped in the past."""
    names = [name for name in request.variables if name != request.target and not name.endswith("_by_age")]
    others = sorted(set(names) - {*PREFERRED, *LEFT_OUT})
    helpful = [lead.series for lead in Leads(request, request.target).alone(others)] if others else []
    return [name for name in (*PREFERRED, *helpful) if name in names][:MAX_LEADING]


def read_panel(request: Request, leading: tuple[str, ...] | None) -> Panel:
    period = request.period
    recent = slice(-MAX_HISTORY_DAYS[period] // period, None)

    def beside(raw: Array) -> Series | None:
        moved = aligned(raw[:, recent], period)
        return None if moved is None else Series.clean(moved, period)

    names = default_leading(request) if leading is None else [name for name in leading if name != request.target]
    others = {name: series for name in names if (series := beside(request.series(name))) is not None}
    reported = without_mistakes(request.series()[:, recent], period)
    target = backfilled(Series.clean(reported, period), reported, request.first_reported()[:, recent])
    parent = beside(request.parent_series()) if any(request.parents) else None
    return Panel(target, request.history_dates[recent], request.population, others, parent)
