"""How options are spelled on the command line and in a study file, where that differs from Python."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from wardcast.contracts.errors import InputError
from wardcast.contracts.options import pairs

_NUMBER = re.compile(r"[-+\d., ]+(e[-+]?\d+)?|nan|inf")


def columns(texts: list[str]) -> Mapping[str, str]:
    return pairs(texts, "--column", 'icu="ICU beds"')


def futures(texts: list[str]) -> Mapping[str, str]:
    return pairs(texts, "--future", "admissions=planned.csv")


def stays(texts: list[str]) -> Mapping[str, str]:
    return pairs(texts, "--stay", "icu=-2")


def factors(texts: list[str]) -> dict[str, float]:
    return {name: _number(text, "--scale") for name, text in pairs(texts, "--scale", "admissions=1.2").items()}


def occupancy(texts: list[str]) -> float:
    text = texts[-1].strip()
    return _number(text.removesuffix("%"), "--occupancy") / (100 if text.endswith("%") else 1)


def ramps(texts: list[str]) -> dict[str, tuple[float, int]]:
    found = {}
    for name, text in pairs(texts, "--ramp", "admissions=0.5:14").items():
        factor, _, periods = text.partition(":")
        if not periods.isdecimal():
            raise InputError(f'--ramp has "{text}". Give the factor and the periods to reach it, as in 0.5:14.')
        found[name] = _number(factor, "--ramp"), int(periods)
    return found


def scenarios(texts: list[str]) -> dict[str, dict[str, Any]]:
    """Each is a name, a colon, and the flags of its changes."""
    found: dict[str, dict[str, Any]] = {}
    parsers: dict[str, Any] = {"--scale": factors, "--ramp": ramps, "--stay": stays, "--start": max, "--end": max}
    for text in texts:
        name, *parts = re.split(r"(?:^|(?<=[\s:]))(--[a-z]+)[ =]", text)
        name, flags = name.strip().removesuffix(":").strip(), dict[str, list[str]]()
        for flag, value in zip(parts[::2], parts[1::2], strict=True):
            flags.setdefault(flag, []).append(value.strip())
        if not name or not flags or name in found or flags.keys() - parsers.keys():
            raise InputError(
                f'--scenario is "{text}". Give each a name of its own, and then any of {", ".join(parsers)}, as in '
                '"Flu: --scale admissions=1.2".'
            )
        found[name] = {flag[2:]: parsers[flag](values) for flag, values in flags.items()}
    return found


def capacity_beside(given: Any, folder: Path) -> Any:
    """Only a table's name is a path. Any other text names a column."""
    return beside(given, folder) if isinstance(given, str) and Path(given).suffix[1:].isalpha() else given


def capacity(texts: list[str]) -> str | dict[str, dict[str, float | str]]:
    """The path of a table or the name of a column, or by target and location the beds or their column."""
    if len(texts) == 1 and "=" not in texts[0] and not _NUMBER.fullmatch(texts[0]):
        return texts[0]
    parts = []
    for text in texts:
        parts += text.split(",") if text.count("=") > 1 else [text]
    limits: dict[str, dict[str, float | str]] = {}
    for key, value in pairs(parts, "--capacity", "icu=120").items():
        target, _, location = key.partition(":")
        limits.setdefault(target, {})[location or "*"] = (
            _number(value, "--capacity") if _NUMBER.fullmatch(value) else value
        )
    return limits


def changes(texts: list[str]) -> dict[str, Any]:
    return _tables({name: _value(text) for name, text in pairs(texts, "--set", "window=28").items()}, "--set")


def grids(texts: list[str]) -> dict[str, Any]:
    found = {}
    for name, text in pairs(texts, "--tune", "growth.window=14,28,56").items():
        if "." not in name:
            raise InputError(f"--tune has {name}, which names no model. Write it as in growth.window=14,28,56.")
        values = _value(text if text.startswith("[") and "]" not in text[:-1] else f"[{text}]")
        parts = [part.strip() for part in text.split(",")]
        found[name] = values if isinstance(values, list) else [_value(part) for part in parts if part]
    return _tables(found, "--tune")


def _value(text: str) -> Any:
    """As TOML, or else as text. TOML would drop the sign of +2, which can mean "two more"."""
    try:
        return text if text.startswith("+") else tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _tables(values: Mapping[str, Any], flag: str) -> dict[str, Any]:
    """Dots in a name lead into a table."""
    options: dict[str, Any] = {}
    for name, value in values.items():
        *path, last = name.split(".")
        table = options
        for key in path:
            table = table.setdefault(key, {}) if isinstance(table, dict) else table
        if not isinstance(table, dict) or last in table:
            raise InputError(f"{flag} gives both {name} and a part of it, or the whole that it is part of. Keep one.")
        table[last] = value
    return options


def _number(text: str, flag: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f'{flag} has "{text}", which is not a number. Correct it.') from None


def beside(value: Any, folder: Path) -> Any:
    """Each text in the value as a path from the folder. It may have been written on Windows."""
    if isinstance(value, list):
        return [beside(part, folder) for part in value]
    if isinstance(value, dict):
        return {key: beside(part, folder) for key, part in value.items()}
    if isinstance(value, str):
        return folder / Path(value.replace("\\", "/")).expanduser()
    return value


def files_beside(value: Any, folder: Path) -> Any:
    """As `beside`, for those texts alone that name a file there. They stay text."""
    if isinstance(value, dict):
        return {key: files_beside(part, folder) for key, part in value.items()}
    if isinstance(value, str) and "." in value and beside(value, folder).exists():
        return str(beside(value, folder))
    return value


def holidays_beside(value: Any, folder: Path) -> list[str | Path]:
    return [beside(str(source), folder) if isinstance(source, Path) else source for source in holiday_sources(value)]


def holiday_sources(given: str | Path | Iterable[str | Path] | None) -> list[str | Path]:
    """The codes as text, and the tables as paths."""
    if isinstance(given, str) and not Path(given).is_file():
        given = [part.strip() for part in given.split(",") if part.strip()]
    sources: list[str | Path] = []
    for item in [given] if isinstance(given, str | Path) else given or ():
        if not isinstance(item, str | Path):
            raise InputError(
                f"holidays holds {item!r}. Give a code such as ES-CL, or the path of a table of special days."
            )
        is_path = any(mark in str(item) for mark in "./\\")
        sources.append(Path(item).expanduser() if is_path else item)
    return sources
