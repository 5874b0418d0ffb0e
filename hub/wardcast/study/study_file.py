"""A study file: the data and the options of a run, in TOML."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from wardcast.catalog.entries import merged_options
from wardcast.catalog.plugins import installed
from wardcast.contracts.errors import InputError
from wardcast.contracts.options import Options
from wardcast.study.options import Loading, Study
from wardcast.study.spelling import beside
from wardcast.tables.database import is_address
from wardcast.tables.toml import checked, read_toml


def study_of(shape: type[Options], data: Any, options: Mapping[str, Any]) -> Study:
    """What a command of this class is asked."""
    data, options = with_file(data, options, keys_of(shape))
    study = Study.of(**options).changed(data=data)
    if study.workers is not None and study.scheduler is not None:
        raise InputError("Both workers and a scheduler are given. Keep one.")
    return study


def keys_of(shape: type[Options]) -> list[str]:
    return [name for name, (_, option) in shape.declared().items() if option.in_files]


def with_file(data: Any, options: Mapping[str, Any], keys: Collection[str]) -> tuple[Any, dict[str, Any]]:
    """The data and the options, with these keys of a study file if `data` is one. The given options win."""
    written = _read(data)
    if written is None:
        return data, dict(options)
    taken = {*keys, *Loading.declared()}
    if "workers" in options or "scheduler" in options:
        taken -= {"workers", "scheduler"}
    merged = {key: value for key, value in written.items() if key in taken} | dict(options)
    for key in {"future", "options", "tune"} & written.keys() & options.keys():
        merged[key] = merged_options(written[key], options[key] or {})
    return written["data"], merged


def _read(data: Any) -> dict[str, Any] | None:
    """None for data that are no study file, such as a description of files."""
    if not isinstance(data, str | Path) or Path(data).suffix.lower() != ".toml" or not Path(data).is_file():
        return None
    content, folder = read_toml(Path(data)), Path(data).parent
    if "files" in content:
        return None
    written = checked(Study, content, str(data)).model_dump(exclude_unset=True)
    if "data" not in written:
        raise InputError(f"{data}: data is missing. Add it.")
    is_named = written["data"] in installed().datasets and not beside(written["data"], folder).is_file()
    if not (is_named or is_address(written["data"])):
        written["data"] = beside(written["data"], folder)
    for name, (_, option) in Study.declared().items():
        if name in written and option.locate is not None:
            written[name] = option.locate(written[name], folder)
    return written
