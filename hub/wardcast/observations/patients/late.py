"""Rows of patients that also say when each was reported. They are counted as versions."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from wardcast.contracts.arrays import Dates, Floats, Integers
from wardcast.observations.columns import holds_dates
from wardcast.tables.dates import DAY
from wardcast.tables.table import Table
from wardcast.tables.words import Header

LEAST_REPORTS = 5
"""A column with fewer dates says when the file was made."""
MOSTLY = 0.9


def report_column(table: Table, event: str, mapped: Mapping[str, str]) -> str | None:
    if "as_of" in mapped:
        return None if mapped["as_of"] == "none" else mapped["as_of"]
    for column in table.columns:
        if column != event and Header.of(column).says("report") and holds_dates(table, column):
            happened, reported = table.try_dates(event)[0], table.try_dates(column)[0]
            varies = len(np.unique(reported)) >= LEAST_REPORTS and (reported > happened).any()
            if varies and (reported >= happened).mean() >= MOSTLY:
                return column
    return None


def versions(group: Integers, began: Integers, reported: Dates, weights: Mapping[str, Floats]) -> pd.DataFrame:
    """Indexed by group, date and report: each series' count as that report left it. None comes before its event."""
    dates = (began // DAY).astype("datetime64[D]")
    rows = pd.DataFrame(dict(weights), dtype=float).groupby([group, dates, np.maximum(reported, dates)])
    return rows.sum().groupby(level=[0, 1]).cumsum()
