"""Markdown tables, printed row by row so that a long benchmark shows its progress."""

from collections.abc import Mapping, Sequence

import pandas as pd


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*names: str) -> None:
    print()
    print_row(*names)
    print_row(*["---"] * len(names))


def print_by_model(title: str, models: Sequence[str], columns: Mapping[str, pd.Series]) -> None:
    """A row for each model that has a cell in any column."""
    print_header(title, *columns)
    for model in models:
        if any(cells := [column.get(model, "") for column in columns.values()]):
            print_row(f"`{model}`", *cells)
