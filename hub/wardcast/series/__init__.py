"""Tools for the histories that methods are given: gaps, weekdays, hours, sudden changes and leading series."""

from wardcast.contracts.gaps import carry_forward, fill_by_weekday, interpolate_gaps, weekday_offsets
from wardcast.series.days import by_day, daily_request
from wardcast.series.leads import Leads
from wardcast.series.shocks import Shock, Shocks
from wardcast.series.weekdays import weekday_factors

__all__ = [
    "Leads",
    "Shock",
    "Shocks",
    "by_day",
    "carry_forward",
    "daily_request",
    "fill_by_weekday",
    "interpolate_gaps",
    "weekday_factors",
    "weekday_offsets",
]
