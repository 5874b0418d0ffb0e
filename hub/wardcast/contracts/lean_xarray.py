"""xarray loads `dask.array` just to learn that an array is not one of dask's. That takes half a second."""

from __future__ import annotations

import sys
from typing import Any

from xarray.core import variable


def postpone_dask() -> None:
    """No array can be of a class that has not been loaded, so xarray's answers stay the same."""
    if (array_type := getattr(variable, "array_type", None)) is None:
        return

    def loaded_type(library: str) -> Any:
        return () if library == "dask" and "dask.array" not in sys.modules else array_type(library)

    vars(variable)["array_type"] = loaded_type
