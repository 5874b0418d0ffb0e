"""The built-in data sets: descriptions of public data, and two simulated examples."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from wardcast import DataSet, hookimpl

if TYPE_CHECKING:
    import xarray as xr


def _example() -> xr.Dataset:
    from wardcast_data.simulator import simulate

    return simulate().assign_coords(holidays="none")


def _ordinary_example() -> xr.Dataset:
    from wardcast_data.ordinary import simulate_ordinary

    return simulate_ordinary()


@hookimpl
def wardcast_datasets() -> dict[str, DataSet | Path]:
    ours = "wardcast (simulated)", "MIT"
    return {
        "example": DataSet("A simulated health system", _example, *ours),
        "example_everyday": DataSet("Simulated hospitals in ordinary years", _ordinary_example, *ours),
        **{path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))},
    }
