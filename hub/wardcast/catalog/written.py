"""A registry entry as a file would give it."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wardcast.catalog.entries import Model
from wardcast.catalog.plugins import installed
from wardcast.contracts.method import Method


def written(model: Model, files: Mapping[str, Path]) -> dict[str, Any] | None:
    """None if no plugin offers its method, or a file cannot hold an option. `files` are the options that name files."""
    entry = dict(model)
    method, options = entry["method"], entry["options"]
    if isinstance(method, Method):
        options = {key: value for key, value in method if key in method.model_fields_set} | options
        method = type(method)
    for name, offer in installed().methods.items():
        method = name if offer.thing is method else method
    entry |= {"method": method, "options": options | dict(files)}
    try:
        return {key: _plain(value) for key, value in entry.items() if value != Model.model_fields[key].default}
    except TypeError:
        return None


def _plain(value: Any) -> Any:
    """Raises `TypeError` for what both JSON and TOML cannot hold."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, Path):
        return str(value.absolute())
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return {str(key): _plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(part) for part in value]
    raise TypeError
