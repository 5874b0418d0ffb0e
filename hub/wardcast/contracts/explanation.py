"""A method's fit to the history, and its other tables."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wardcast.contracts.arrays import Dates
from wardcast.contracts.errors import InvalidForecast
from wardcast.contracts.forecast import FIT


def fit_table(draws: Mapping[str, ArrayLike], locations: Sequence[str], dates: Dates) -> pd.DataFrame:
    """From each target's draws over (location, last dates, draw): their median and central 95%."""
    parts = []
    for target, given in draws.items():
        held = np.asarray(given, dtype=float)
        if held.ndim != 3 or len(held) != len(locations) or not held.size:
            raise InvalidForecast(f"the fit of {target} must be over (date, draw), for each location")
        held = held[:, -len(dates) :]
        index = pd.MultiIndex.from_product(
            [locations, [target], dates[-held.shape[1] :]], names=["location", "target", "date"]
        )
        figures = np.quantile(held, [0.5, 0.025, 0.975], axis=-1).reshape(3, -1).T
        parts.append(pd.DataFrame(figures, index, ["estimate", "lower", "upper"]).dropna().reset_index())
    return pd.concat(parts, ignore_index=True)


def located(name: str, table: pd.DataFrame, locations: Sequence[str], pooled: bool) -> pd.DataFrame:
    """With `location` as its first column."""
    if not re.fullmatch(r"\w+", name) or name == FIT or not isinstance(table, pd.DataFrame):
        raise InvalidForecast(f'the table "{name}" must be a DataFrame, and its name one word other than {FIT}')
    if pooled and "location" not in table:
        raise InvalidForecast(f"the table {name} needs a column location")
    table = table.rename(columns=str) if pooled else table.rename(columns=str).assign(location=locations[0])
    return table[list(dict.fromkeys(["location", *table.columns]))]
