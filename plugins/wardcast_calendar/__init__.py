"""A model of everyday demand: weekdays, holidays, the year, level shifts and plans."""

from wardcast import Method, hookimpl
from wardcast_calendar.method import Calendar


@hookimpl
def wardcast_methods() -> dict[str, type[Method]]:
    return {"calendar": Calendar}
