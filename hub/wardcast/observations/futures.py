"""The user's own forecast or plan of a driver: a table of paths, quantiles or single values."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from wardcast.contracts.errors import InputError
from wardcast.contracts.method import Attachment
from wardcast.contracts.snapshot import BEDS, EVENTS

if TYPE_CHECKING:
    import pandas as pd

    from wardcast.tables.table import Table

Source: TypeAlias = "str | Path | pd.DataFrame"
HEADERS = {
    "issued": ("issued", "issue_date", "forecast_date", "reference_date", "origin", "as_of"),
    "date": ("date", "target_end_date", "target_date"),
    "location": ("location", "region", "parent"),
    "target": ("target", "variable"),
    "output_type": ("output_type",),
    "output_type_id": ("output_type_id",),
    "sample": ("sample", "path"),
    "quantile": ("quantile",),
}
PREFERRED = ("sample", "quantile", "median", "mean", "")


def name_of(source: Source) -> str:
    return Path(source).name if isinstance(source, str | Path) else "the given table"


def read_future(source: Source, names: Sequence[str], date_order: str | None = None) -> Attachment:
    """`names` are those of the driver. The rows have a location and a target ("" for any), issued, date and value.

    Paths also have a column `sample`, and quantiles a column `quantile`.
    """
    import pandas as pd

    from wardcast.tables.frames import table_of_frame
    from wardcast.tables.reader import read_file
    from wardcast.tables.settings import ReadingOptions

    options = ReadingOptions.of(date_order=date_order)
    table = read_file(Path(source), options) if isinstance(source, str | Path) else table_of_frame(source, options)
    found = {name: column for name, headers in HEADERS.items() if (column := table.find(*headers))}
    others = [column for column in table.columns if column not in found.values()]
    value = table.find("value", "forecast", *names) or (others[0] if len(others) == 1 else None)
    if value is None or "date" not in found:
        raise InputError(f"{table.source} needs the columns date and value, but has {', '.join(table.columns)}.")
    table, member = _of_one_kind(table, found)

    def texts(name: str) -> np.ndarray | str:
        return table.text(found[name]) if name in found else ""

    dates: dict[str, Any] = {
        name: table.dates(found[name]).astype("datetime64[s]") for name in ("issued", "date") if name in found
    }
    seconds = table._moments(found["date"])[2]
    if seconds is not None and np.ptp(np.nan_to_num(seconds)) > 3600:  # A future of hours or shifts.
        dates["date"] += np.nan_to_num(seconds).astype("timedelta64[s]")
    rows = pd.DataFrame(
        {"location": texts("location"), "target": texts("target"), "issued": np.datetime64(0, "s"), **dates}
    )
    if rows["target"].nunique() == 1 and rows["target"][0] not in (*BEDS, *EVENTS):
        rows["target"] = ""  # A hub has its own words for the one series in the file.
    for kind, column in member.items():
        rows[kind] = table.labels(column)[1] if kind == "sample" else table.numbers(column)
    keys, rows["value"] = list(rows), table.numbers(value)
    given = rows["value"].notna()
    for faulty, problem in (
        (rows[list(dates)].isna().any(axis=1), "a date is missing. Fill it in"),
        (~rows["value"].between(0, 1e12), "{} is {:g}, which is no number of patients. Correct it"),
        (~rows.get("quantile", given * 0.5).between(0, 1), "the quantile is no level from 0 to 1. Correct it"),
        (rows[given].duplicated(keys), "an earlier row has the same place, issue and date. Keep one forecast for each"),
    ):
        faulty = faulty & given
        if faulty.any():
            row = faulty.idxmax()
            raise InputError(f"{table.where(row)}: {problem.format(value, rows.at[row, 'value'])}.")
    if not given.any() or ("quantile" in rows and not rows["quantile"].min() <= 0.5 <= rows["quantile"].max()):
        raise InputError(f"{table.source} holds no forecast. Give values, paths, or quantiles around the median.")
    rows = rows[given].sort_values(keys, ignore_index=True).astype({"location": "category", "target": "category"})
    return Attachment(rows, known_from="issued" if "issued" in found else None)


def _of_one_kind(table: Table, found: dict[str, str]) -> tuple[Table, dict[str, str]]:
    """The most telling rows of a hubverse table, and the column that sets apart its paths or its quantiles."""
    if "output_type" not in found:
        return table, {
            kind: found[kind] for kind in PREFERRED[:2] if kind in found and any(table.labels(found[kind])[0])
        }
    kinds = table.text(found["output_type"])
    best = next((kind for kind in PREFERRED if (kinds == kind).any()), None)
    if best is None:
        raise InputError(f"{table.source} has no row whose output_type is sample, quantile, median or mean.")
    if best in PREFERRED[:2] and (column := found.get("output_type_id", found.get(best))):
        return table.take(kinds == best), {best: column}
    return table.take(kinds == best), {}
