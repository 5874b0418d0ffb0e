"""Forecast hospital demand, and see which method to believe.

The names in `__all__`, with the modules `wardcast.scores`, `wardcast.series`, `wardcast.plots` and `wardcast.testing`,
are the public interface. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wardcast.api.backtest import backtest as backtest
    from wardcast.api.catalog import check_data as check_data
    from wardcast.api.catalog import datasets as datasets
    from wardcast.api.catalog import describe_data as describe_data
    from wardcast.api.catalog import models as models
    from wardcast.api.comparison import Comparison as Comparison
    from wardcast.api.explain import explain as explain
    from wardcast.api.forecast import forecast as forecast
    from wardcast.api.hub import close_round as close_round
    from wardcast.api.hub import hub_site as hub_site
    from wardcast.api.hub import new_hub as new_hub
    from wardcast.api.hub import update_hub as update_hub
    from wardcast.api.run import Run as Run
    from wardcast.api.run import open_run as open_run
    from wardcast.api.score import score as score
    from wardcast.api.what_if import what_if as what_if
    from wardcast.catalog.entries import Model as Model
    from wardcast.catalog.hooks import hookimpl as hookimpl
    from wardcast.contracts.arrays import Dates as Dates
    from wardcast.contracts.arrays import Floats as Floats
    from wardcast.contracts.arrays import Integers as Integers
    from wardcast.contracts.arrays import in_order_of as in_order_of
    from wardcast.contracts.dataset import DataSet as DataSet
    from wardcast.contracts.errors import InputError as InputError
    from wardcast.contracts.errors import Skip as Skip
    from wardcast.contracts.forecast import LEVELS as LEVELS
    from wardcast.contracts.forecast import Estimate as Estimate
    from wardcast.contracts.forecast import Forecast as Forecast
    from wardcast.contracts.forecast import Prediction as Prediction
    from wardcast.contracts.forecast import TrackRecord as TrackRecord
    from wardcast.contracts.method import Attachment as Attachment
    from wardcast.contracts.method import Driver as Driver
    from wardcast.contracts.method import Method as Method
    from wardcast.contracts.method import Needs as Needs
    from wardcast.contracts.notes import Note as Note
    from wardcast.contracts.observations import Observations as Observations
    from wardcast.contracts.request import Request as Request
    from wardcast.contracts.scores import Score as Score
    from wardcast.contracts.scores import Scores as Scores
    from wardcast.contracts.time_axis import FREQUENCIES as FREQUENCIES
    from wardcast.contracts.time_axis import TimeAxis as TimeAxis
    from wardcast.fingerprint.kernels import kernel as kernel
    from wardcast.hubverse.validation import validate as validate
    from wardcast.study.load import load as load
    from wardcast.tables.reader import read_table as read_table
    from wardcast.tables.table import Table as Table

__version__ = "0.1.0"

_HOMES = {
    "api.backtest": "backtest",
    "study.load": "load",
    "api.explain": "explain",
    "api.forecast": "forecast",
    "api.hub": "close_round hub_site new_hub update_hub",
    "api.what_if": "what_if",
    "api.catalog": "check_data datasets describe_data models",
    "api.comparison": "Comparison",
    "api.run": "Run open_run",
    "api.score": "score",
    "contracts.arrays": "Dates Floats Integers in_order_of",
    "contracts.dataset": "DataSet",
    "contracts.errors": "InputError Skip",
    "contracts.forecast": "LEVELS Estimate Forecast Prediction TrackRecord",
    "contracts.method": "Attachment Driver Method Needs",
    "contracts.observations": "Observations",
    "contracts.request": "Request",
    "contracts.scores": "Score Scores",
    "catalog.hooks": "hookimpl",
    "contracts.notes": "Note",
    "contracts.time_axis": "FREQUENCIES TimeAxis",
    "fingerprint.kernels": "kernel",
    "hubverse.validation": "validate",
    "tables.reader": "read_table",
    "tables.table": "Table",
    "catalog.entries": "Model",
}

__all__ = sorted(name for names in _HOMES.values() for name in names.split())


def __getattr__(name: str) -> Any:
    if name in ("scores", "series", "plots", "testing"):
        return import_module(f"wardcast.{name}")
    for module, names in _HOMES.items():
        if name in names.split():
            globals()[name] = getattr(import_module(f"wardcast.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'wardcast' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "scores", "series", "plots", "testing", "__version__"]
