"""Finding plugins through entry points, and collecting what they offer."""

from __future__ import annotations

import hashlib
import sys
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import pluggy

from wardcast import hooks
from wardcast.contracts.dataset import DataSet
from wardcast.contracts.method import Method

NEWER_NAMES = ("calendar", "seasonal_naive", "castile", "germany_icu", "wales_ed", "chile", "example_everyday")
"""Ours since after the first release. A user who had one first keeps it, and ours gets `ASIDE` in front."""
ASIDE = "wardcast_"


@dataclass(frozen=True)
class Offer:
    """A method, score or data set, with the plugin that offers it."""

    thing: Any
    plugin: str
    module: str
    version: str

    @property
    def code(self) -> str:
        """Changes whenever the plugin's version or source does, so that no stale result is reused."""
        return f"{self.version}+{_source_digest(self.module)}"


@dataclass
class Plugins:
    methods: dict[str, Offer] = field(default_factory=dict)
    scores: dict[str, Offer] = field(default_factory=dict)
    datasets: dict[str, Offer] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


_FITS = {
    "methods": lambda thing: isinstance(thing, type) and issubclass(thing, Method),
    "scores": callable,
    "datasets": lambda thing: isinstance(thing, DataSet | Path),
}


@cache
def installed() -> Plugins:
    """Every plugin that loads. One that does not is listed in `problems`, and so is a name offered twice."""
    found = Plugins()
    points = entry_points(group="wardcast")
    for point in sorted(points, key=lambda p: (getattr(p.dist, "name", "") != "wardcast", p.name)):
        try:
            offered = _offered(point.load())
        except (Exception, SystemExit) as error:
            found.problems.append(f"The plugin {point.name} could not be loaded: {type(error).__name__}: {error}")
            continue
        for kind, name, thing in offered:
            known = getattr(found, kind)
            if name in NEWER_NAMES and name in known and ASIDE + name not in known:
                known[ASIDE + name] = known.pop(name)
            if name in known:
                found.problems.append(f"The plugin {point.name} offers {name}, but so does {known[name].plugin}.")
            else:
                known[name] = Offer(thing, point.name, point.module, getattr(point.dist, "version", ""))
    return found


def _offered(module: object) -> list[tuple[str, str, Any]]:
    manager = pluggy.PluginManager("wardcast")
    manager.add_hookspecs(hooks)
    manager.register(module)
    manager.check_pending()
    offered = []
    for kind, fits in _FITS.items():
        for answer in getattr(manager.hook, f"wardcast_{kind}")():
            for name, thing in answer.items():
                if not fits(thing):
                    raise TypeError(f"wardcast_{kind} gives {thing!r} for {name}")
                offered.append((kind, name, thing))
    return offered


@cache
def _source_digest(module: str) -> str:
    loaded = sys.modules[module]
    file = Path(loaded.__file__ or "")
    digest = hashlib.sha256()
    for source in sorted(file.parent.rglob("*.py")) if loaded.__package__ else [file]:
        if source.is_file():
            digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]
