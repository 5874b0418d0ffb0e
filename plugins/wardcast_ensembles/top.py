"""The few members with the best record, among members that come and go."""

from __future__ import annotations

import numpy as np
from pydantic import PositiveInt

from wardcast import LEVELS, Floats, Request, scores
from wardcast_ensembles.combination import Combined
from wardcast_ensembles.method import Learning
from wardcast_ensembles.panel import Panel
from wardcast_ensembles.record import Record

DOUBT = 0.1
"""Each record also gets this share of all cases with a middling error, so that a short one proves little."""


class Top(Learning):
    """The median of the members with the best recent record. Until there is a record, of all."""

    count: PositiveInt = 5
    """How many members to take at each location."""
    weeks: PositiveInt = 12

    def combine(self, request: Request, target: str, panel: Panel) -> Combined:
        record, chosen = Record.of(request, target, list(panel.members)), panel.present.copy()
        if len(record.observed):
            order = np.argsort(relative_errors(record), kind="stable")
            chosen[order] &= chosen[order].cumsum(axis=0) <= self.count
        shares = chosen / chosen.sum(axis=0).clip(min=1)
        return Combined(panel.arrange(panel.median(shares), shares, request.stream("paths")), shares)


def relative_errors(record: Record) -> Floats:
    """Each member's WIS over that of the middling member, on the cases that it forecast."""
    errors = np.where(record.present, scores.wis(record.quantiles, record.observed, LEVELS), np.nan) * record.recency
    middling = np.nanmedian(errors, axis=0)
    doubt = DOUBT * middling.sum() + 1e-300
    return (np.nansum(errors, axis=1) + doubt) / (record.present @ middling + doubt)
