"""The kinds of value that options hold.

Editors see all that Python may pass. At run time each is what a study file may hold, and no large library is loaded.
"""

import datetime
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import xarray as xr

    from wardcast.catalog.entries import ModelLike as ModelLike
    from wardcast.observations.futures import Source

    DataLike: TypeAlias = str | Path | pd.DataFrame | xr.Dataset
    Names: TypeAlias = str | Iterable[str] | None
    Date: TypeAlias = str | datetime.date | np.datetime64
    Origins: TypeAlias = Iterable[Date] | None
    Horizon: TypeAlias = int | range | None
    Models: TypeAlias = ModelLike | Iterable[ModelLike] | Mapping[str, ModelLike] | None
    Files: TypeAlias = str | Path | Iterable[str | Path] | None
    Indicators: TypeAlias = DataLike | list[DataLike] | None
    Folder: TypeAlias = str | Path | None
    Futures: TypeAlias = Mapping[str, Source] | None
    Capacity: TypeAlias = Mapping[str, float | str | Mapping[str, Any]] | str | Path | pd.DataFrame | None
    Dated: TypeAlias = Date | Iterable[Any] | Mapping[str, Any] | None
    Scheduler: TypeAlias = Any
else:
    DataLike = ModelLike = str
    Names = Models = Files = Indicators = list[str] | str | None
    Date = datetime.date | str
    Origins = list[Date] | None
    Horizon = int | None
    Folder = Scheduler = str | None
    Futures = dict[str, str] | None
    Capacity = dict[str, float | str | dict[str, Any]] | str | None
    Dated = list[Date] | dict[str, Date | list[Date]] | Date | None

Changes: TypeAlias = Mapping[str, Any] | None
