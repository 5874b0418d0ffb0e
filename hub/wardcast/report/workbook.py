"""A run as a workbook, for people who plan in a spreadsheet."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import xlsxwriter

from wardcast.contracts.errors import InputError
from wardcast.report.prose.words import series_name
from wardcast.tables.files import replacing

MOST_ROWS, MOST_LETTERS = 1_048_575, 32_767
"""What a sheet and a cell can hold."""
NUMBER, SHARE = "General", "0.0%"


class Heading(NamedTuple):
    words: str
    meaning: str = ""
    style: str = NUMBER


HEADINGS = {
    "model": Heading("Model"),
    "target": Heading("What is counted"),
    "location": Heading("Location"),
    "origin": Heading("Data up to", "The last date of the data that the forecast was made from."),
    "issued_on": Heading("Issued on", "The day on which the forecast was made, in UTC."),
    "issued_at": Heading("Issued at (UTC)", "The time at which the forecast was made."),
    "date": Heading("Date"),
    "horizon": Heading("Periods ahead", "Counted from the end of the data."),
    "median": Heading("Expected", "The outcome is as likely to be above this as below."),
    "lower_50": Heading("50% interval from", "Half of the outcomes should lie in this interval."),
    "upper_50": Heading("50% interval to"),
    "lower_90": Heading("90% interval from", "Nine outcomes in ten should lie in this interval."),
    "upper_90": Heading("90% interval to"),
    "capacity": Heading("Capacity", "The count above which the unit is full. For a span of dates, the lowest."),
    "chance": Heading("Chance over capacity", "On that date, or for a span of dates on any of them.", SHARE),
    "chance_so_far": Heading("Chance over capacity by then", "On that date or any earlier one.", SHARE),
    "holiday": Heading("Holiday"),
    "observed": Heading("Happened", "What was later reported, if the data have it."),
    "latest": Heading("Latest report"),
    "peak": Heading("Peak", "The highest value to expect. It can be above every date's expected value."),
    "peak_lower": Heading("Peak: 90% interval from"),
    "peak_upper": Heading("Peak: 90% interval to"),
    "peak_date": Heading("Peak around", "The date with the highest expected value."),
    "first_day": Heading("First over capacity", "The likely first date, if the capacity is passed at all."),
    "beds_needed": Heading("Capacity needed", "What the peak passes only with the accepted risk."),
    "days_over": Heading("Days over capacity", "The number to expect on average."),
    "beds_to_open": Heading("Beds to open", "What to add to the capacity to keep the accepted risk."),
    "start": Heading("From"),
    "end": Heading("To"),
    "sum": Heading("Sum", "Over the dates of the row. For beds, these are bed-days."),
    "sum_lower": Heading("Sum: 90% interval from"),
    "sum_upper": Heading("Sum: 90% interval to"),
    "scenario_name": Heading("Scenario"),
    "status_quo": Heading("Status quo", "The mean without the change."),
    "scenario": Heading("With the change"),
    "difference": Heading("Difference"),
    "lower": Heading("Difference: 90% interval from"),
    "upper": Heading("Difference: 90% interval to"),
    "level": Heading("Level"),
    "n": Heading("Forecasts scored"),
    "relative_wis": Heading("Relative error", "The WIS over the baseline's. Lower is better."),
    "wis": Heading("WIS", "The error of the whole forecast, with its intervals."),
    "mae": Heading("Mean absolute error"),
    "coverage_90": Heading("In the 90% interval", "The share of the outcomes that lay in it.", SHARE),
}
"""The columns that are saved, besides the splits."""


def write_workbook(path: Path, sheets: Mapping[str, pd.DataFrame], splits: Sequence[str], about: Sequence[str]) -> Path:
    """The last sheet has the sentences `about` the run, and explains the columns."""
    headings = HEADINGS | {name: Heading(name) for name in splits}
    tables = {
        name: table[[c for c in table if c in headings]].dropna(axis=1, how="all") for name, table in sheets.items()
    }
    for name, table in tables.items():
        if len(table) > MOST_ROWS:
            raise InputError(
                f"The sheet {name} would have {len(table):,} rows, too many for a workbook. Export a .csv."
            )
    with replacing(path) as unfinished, xlsxwriter.Workbook(unfinished, {"constant_memory": True}) as book:
        for name, table in tables.items():
            _write_table(book, name, table.assign(target=table["target"].map(series_name)), headings)
        used = dict.fromkeys(headings[column] for table in tables.values() for column in table)
        _write_about(book, about, [heading for heading in used if heading.meaning])
    return path


def _write_table(book: Any, name: str, table: pd.DataFrame, headings: Mapping[str, Heading]) -> None:
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True, "text_wrap": True, "valign": "top"})
    writers = []
    for place, (column, values) in enumerate(table.items()):
        heading = headings[str(column)]
        write, style, width = _writer(sheet, values, heading)
        sheet.set_column(place, place, width, book.add_format({"num_format": style}))
        sheet.write_string(0, place, heading.words, bold)
        writers.append((write, book.add_format({"num_format": style})))
    for row, cells in enumerate(table.itertuples(index=False), 1):
        for place, (cell, (write, look)) in enumerate(zip(cells, writers, strict=True)):
            if not pd.isna(cell):
                write(row, place, cell, look)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)


def _writer(sheet: Any, values: pd.Series, heading: Heading) -> tuple[Callable[..., Any], str, int]:
    """How to write a column's cells, their style and their width. Text is never read as a formula or a link."""
    if values.dtype.kind == "M":
        is_timed = (values > values.dt.normalize()).any()
        return sheet.write_datetime, "yyyy-mm-dd hh:mm" if is_timed else "yyyy-mm-dd", 17 if is_timed else 12
    if values.dtype.kind in "fiu":
        is_rough = heading.style == NUMBER and (values % 1 > 0).any() and values.abs().max() >= 10
        return sheet.write_number, "0.0" if is_rough else heading.style, 13
    return sheet.write_string, "@", min(max(values.str.len().max(), 10) + 2, 45)


def _write_about(book: Any, sentences: Sequence[str], headings: Sequence[Heading]) -> None:
    sheet = book.add_worksheet("About")
    bold, wrapped = book.add_format({"bold": True, "valign": "top"}), book.add_format({"text_wrap": True})
    sheet.set_column(0, 0, 30)
    sheet.set_column(1, 1, 110)
    rows = [("In short" if not row else "", text) for row, text in enumerate(sentences)]
    for row, (label, text) in enumerate([*rows, ("", ""), *(heading[:2] for heading in headings)]):
        sheet.write_string(row, 0, label, bold)
        sheet.write_string(row, 1, text[:MOST_LETTERS], wrapped)
