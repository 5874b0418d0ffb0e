"""What the user says is known of the future: holidays, special days and plans."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from wardcast.contracts.arrays import days
from wardcast.contracts.data_versions import Archive
from wardcast.contracts.errors import InputError
from wardcast.contracts.observations import Observations
from wardcast.contracts.set_apart import SetApart
from wardcast.engine.planning.settings import Settings
from wardcast.observations.holidays import days_by_location, holiday_code, read_special_days
from wardcast.storage.manifest import Foreknown
from wardcast.study import checks
from wardcast.study.kinds import Files, Names
from wardcast.study.spelling import holiday_sources

NO_CODE = (
    "No public holidays were given, so only those that show in the data are allowed for. "
    "A code such as --holidays ES-CL would help; --holidays none says that there are none."
)


def foreknown(
    data: Observations, archive: Archive, holidays: Files, known: Names, date_order: str | None = None
) -> Foreknown:
    """The checked choices. A code that the user gives replaces those in the data."""
    sources, locations = holiday_sources(holidays), archive.final.locations
    given = ",".join(source for source in sources if isinstance(source, str))
    own = data["holidays"].values if "holidays" in data.coords else [""] * len(locations)
    codes = {
        location: [holiday_code(code) for code in checks.names(given or text)]
        for location, text in zip(locations, own, strict=True)
    }
    special_days = []
    for path in (source for source in sources if isinstance(source, Path)):
        for date, name, place in read_special_days(path, date_order):
            try:
                series = checks.locations([place], archive.final.keys) if place else [""]
                special_days += [(date, name, own) for own in series]
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
    plans = checks.series("column", known, archive.targets, data)
    return Foreknown(
        holidays={location: held for location, held in codes.items() if held},
        special_days=special_days,
        plans=list(dict.fromkeys(plans)),
    )


def foreseeing(archive: Archive, told: Foreknown) -> Archive:
    """The archive with its plans marked, and with the special days of every year that a forecast can reach."""
    final = archive.final
    span = np.array([final.dates[0] - days(366), final.time.shift(final.dates[-1], final.time.longest_horizon)])
    span[1] += days(800)
    first, last = span.astype("datetime64[Y]").astype(int) + 1970
    special_days = days_by_location(told.holidays, told.special_days, final.locations, range(first, last + 1))
    return replace(
        archive,
        special_days=special_days,
        plans=tuple(told.plans),
        set_apart=SetApart(told.ignored, told.level_changes),
    )


def short_plans(archive: Archive, settings: Settings, scored_only: bool) -> list[str]:
    """A warning for each plan that ends before a forecast does. A backtest needs none past its last outcome."""
    final, warnings = archive.final, []
    ends = final.time.shift(np.array(settings.origins), settings.horizons[-1])
    if scored_only:
        ends = np.minimum(ends, archive.reported_dates(settings.targets)[-1])
    gaps: dict[str, list[tuple[np.datetime64, np.datetime64, dict[str, np.datetime64 | None]]]] = {}
    for origin, end in zip(settings.origins, ends, strict=True):
        dates = final.time.between(final.dates[0], end)
        for name, values in archive.foresight(origin, dates, settings.locations).plans.items():
            rows = np.flatnonzero(np.isnan(values[:, -1:]).any(axis=1))
            last = {settings.locations[row]: next(iter(dates[~np.isnan(values[row])][::-1]), None) for row in rows}
            if last:
                gaps.setdefault(name, []).append((origin, end, last))
    for name, short in gaps.items():
        origin, end, last = short[0]
        day = next(iter(last.values()))
        often = f" at {len(short)} of {len(ends)} origins, first {origin}" if len(ends) > 1 else ""
        warnings.append(
            f"The plan {name} stops short of the horizon{often}: it {f'ends on {day}' if day else 'is empty'}"
            f"{_where(list(last), settings.locations)}, but the forecast runs to {end}. The missing days are "
            "forecast without it. Extend the plan, or shorten --horizon."
        )
    return warnings


def _where(short: Sequence[str], locations: Sequence[str]) -> str:
    others = f" (and is short in {len(short) - 1} more)" if len(short) > 1 else ""
    return f" in {short[0]}{others}" if len(locations) > 1 else ""
