"""The user's own forecast of cases, as sample paths in a table."""

from pathlib import Path

import numpy as np
import pandas as pd

from wardcast import Attachment, Floats, InputError, Request, Skip, read_table

HEADERS = {
    "origin": ("origin", "reference_date"),
    "date": ("date", "target_end_date"),
    "sample": ("sample", "output_type_id"),
    "cases": ("cases", "value"),
}


def read_case_forecast(path: Path) -> Attachment:
    """Plain columns, or the hubverse table that `wardcast export --samples` writes."""
    table = read_table(path)
    for column, wanted in (("output_type", "sample"), ("target", "cases")):
        if table.find(column) and (column == "output_type" or len(set(table.text(column))) > 1):
            table = table.take(table.text(column) == wanted)
            if not len(table):
                raise InputError(f"{path}: no row has the {column} {wanted}. Supply sample paths of cases.")
    header = {}
    for name, choices in HEADERS.items():
        if (found := table.find(*choices)) is None:
            raise InputError(f"{path}: the case forecast has no column {' or '.join(choices)}. Add it.")
        header[name] = found
    rows = pd.DataFrame({name: table.dates(header[name]).astype("datetime64[s]") for name in ("origin", "date")})
    rows["sample"], rows["cases"] = pd.Categorical(table.text(header["sample"])), table.numbers(header["cases"])
    for name in ("origin", "date", "cases"):
        if (wrong := (~(rows[name] >= 0) if name == "cases" else rows[name].isna()).to_numpy()).any():
            problem = "empty or negative" if name == "cases" else "empty"
            raise InputError(f"{table.where(int(wrong.argmax()))}: {header[name]} is {problem}. Correct the cell.")
    if table.find("location"):
        rows["location"] = pd.Categorical(table.text("location"))
    if (twice := rows.drop(columns="cases").duplicated().to_numpy()).any():
        raise InputError(
            f"{table.where(int(twice.argmax()))}: an earlier row has the same origin, location, date and sample. "
            "Keep one model's paths, each date once."
        )
    return Attachment(rows, known_from="origin")


def case_paths(rows: pd.DataFrame, request: Request, head_start: int) -> Floats:
    """The newest forecast over (path, day), to the last step, from at most `head_start` days before the first."""
    if "location" in rows:
        rows = rows[rows["location"] == request.location]
    if rows.empty:
        raise Skip("the file of case forecasts has none for this location that was made by the origin")
    newest = rows[rows["origin"] == rows["origin"].max()].astype({"sample": str})
    wide = newest.pivot(index="sample", columns="date", values="cases")
    first = np.clip(wide.columns.to_numpy("datetime64[D]").min(), request.dates[0] - head_start, request.dates[0])
    dates = np.arange(first, request.dates[-1] + 1)
    paths = wide.reindex(columns=dates.astype("datetime64[s]")).to_numpy()
    if (lacking := np.isnan(paths).any(axis=0)).any():
        raise Skip(f"the newest case forecast in the file lacks {dates[lacking][0]}, and must run to {dates[-1]}")
    return paths[
        request.stream("case file").permutation(max(request.samples, len(paths)))[: request.samples] % len(paths)
    ]
