"""The step between reading and forecasting: does this table mean what we took it to mean?

Each doubt is one small check. Where the table settles it, the check mends the reading and leaves a note. Where it
does not, the check raises an error that gives the cause and the flag to add.
"""

from __future__ import annotations

from collections.abc import Sequence

import xarray as xr

from wardcast.contracts.snapshot import BY_AGE
from wardcast.observations import hours, regions, shapes, splits, versions, weeks
from wardcast.observations.columns import interpret
from wardcast.observations.doubts import dates, names, rows, series, totals
from wardcast.observations.doubts.clashes import explained
from wardcast.observations.patients.counting import counted_patients
from wardcast.observations.reading import Reading
from wardcast.observations.series import Clash, to_dataset

SHAPES = (splits.declared, weeks.declared_weeks, shapes.dates_across_the_header, shapes.date_in_parts, counted_patients)
ROW_CHECKS = (
    dates.day_numbers,
    rows.merged_cells,
    rows.totals_and_remarks,
    rows.locations_of_one_row,
    rows.totals_of_several_regions,
    regions.spelled_alike,
    regions.further_regions,
    splits.into_locations,
    rows.withheld_values,
    versions.date_and_report,
    dates.midnight_in_utc,
    dates.swapped_day_and_month,
    dates.months_on_any_day,
    dates.mistyped_date,
    dates.lonely_last_date,
    dates.weeks_on_two_weekdays,
    weeks.dated_by_their_end,
    totals.totals_among_categories,
    hours.several_rows_a_day,
    versions.additions,
    rows.unused_columns,
)
SERIES_CHECKS = (
    versions.nothing_yet,
    series.negative_counts,
    names.percentages,
    names.capacities,
    names.running_totals,
    names.occupied_beds,
    series.total_among_ages,
    series.total_among_locations,
    series.change_of_frequency,
    series.closing_zeros,
    series.unfinished_last_period,
)


def understand(reading: Reading, cumulative: Sequence[str] = ()) -> xr.Dataset:
    """The table's series. What was skipped or assumed is added to the table's notes."""
    for reshape in SHAPES:
        reshape(reading)
    undivided = reading.table._with(dict.fromkeys(reading.splits.values()))
    reading.meaning = interpret(undivided, reading.mapped, reading.only_mapped)
    for check in ROW_CHECKS:
        check(reading)
    try:
        data = to_dataset(reading.table, reading.meaning, location=reading.location, add_rows=reading.add_rows)
    except Clash as clash:
        raise explained(clash, reading) from None
    for name, column in reading.sources.items():
        for series_name in {name, name + BY_AGE} & set(data):
            data[series_name].attrs["source"] = column
    data = names.differenced(splits.with_keys(data, reading), cumulative, reading)
    for mend in SERIES_CHECKS:
        data = mend(data, reading)
    if reading.weeks_given_by:
        data.attrs[weeks.GIVEN_BY] = reading.weeks_given_by
    return data.assign_attrs(roles=reading.roles_in_words())
