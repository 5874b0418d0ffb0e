"""The versions of the installed libraries that some code imports."""

from __future__ import annotations

import hashlib
import re
from functools import cache
from importlib import metadata
from pathlib import Path

NUMERICAL = ("numba", "numpy", "pandas", "scipy", "xarray")
"""Every result passes through these."""


def is_installed(file: Path) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(file.parts)


def version(distribution: str) -> str | None:
    """As first seen by this process, since that is the one it has loaded. None if it is not installed."""
    try:
        return _version(distribution)
    except metadata.PackageNotFoundError:
        return None


@cache
def _version(distribution: str) -> str:
    found = metadata.distribution(distribution)
    origin = found.read_text("direct_url.json")
    if distribution == "wardcast" or origin is None or re.search(r'"editable":\s*true', origin):
        return found.version
    # One installed from a folder or a repository can change without a new number.
    files = re.findall(r"^[^,\n]+\.py,sha256=[^,]+", found.read_text("RECORD") or "", re.MULTILINE)
    return f"{found.version}+{hashlib.sha256(repr(sorted(files)).encode()).hexdigest()[:8]}"


def providers(package: str) -> list[str]:
    """The distributions that hold a top-level package."""
    if version(package) is not None:
        return [normal(package)]
    if package not in _by_package():
        _by_package.cache_clear()
    return sorted(map(normal, _by_package().get(package, [])))


_by_package = cache(metadata.packages_distributions)


def with_requirements(distribution: str) -> dict[str, str]:
    """Its version and those of all it requires on every platform. The search ends at wardcast's own requirements."""
    found: dict[str, str] = {}
    waiting = [normal(distribution)]
    while waiting:
        if (name := waiting.pop()) not in found and (number := version(name)) is not None:
            found[name] = number
            waiting += () if name == "wardcast" or name in _requirements("wardcast") else _requirements(name)
    return found


@cache
def _requirements(distribution: str) -> tuple[str, ...]:
    lines = (metadata.requires(distribution) or []) if version(distribution) else []
    return tuple(normal(re.split(r"[^\w.-]", line)[0]) for line in lines if ";" not in line)


def normal(distribution: str) -> str:
    return re.sub(r"[-_.]+", "-", distribution).lower()
