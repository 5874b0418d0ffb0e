"""Finding plugins through entry points, and collecting what they offer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import pluggy

from wardcast.catalog import hooks
from wardcast.contracts.dataset import DataSet
from wardcast.contracts.method import Method
from wardcast.fingerprint.edits import forget_packages, note_package

NEWER_NAMES = (
    *("calendar", "seasonal_naive", "ets", "arima", "mstl", "prophet", "chronos", "auto_chronos", "program"),
    *("castile", "germany_icu", "wales_ed", "chile", "example_everyday"),
    *("nowcast", "flow", "ensemble_top"),
)
"""Ours since after the first release. A user who had one first keeps it, and ours gets `ASIDE` in front."""
ASIDE = "wardcast_"


@dataclass(frozen=True)
class Offer:
    """A method, score or data set, with the plugin that offers it."""

    thing: Any
    plugin: str
    module: str
    version: str
    distribution: str = ""


@dataclass
class Plugins:
    methods: dict[str, Offer] = field(default_factory=dict)
    scores: dict[str, Offer] = field(default_factory=dict)
    datasets: dict[str, Offer] = field(default_factory=dict)
    adapters: list[Callable[..., Method | None]] = field(default_factory=list)
    """Each plugin's `wardcast_adapt`. The built-in ones come last, so that a user's can take their place."""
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
    forget_packages(but=(point.module.partition(".")[0] for point in points))
    note_package("wardcast")
    for point in sorted(points, key=lambda p: (getattr(p.dist, "name", "") != "wardcast", p.name)):
        try:
            package = point.module.partition(".")[0]
            note_package(package)  # So that it counts as a plugin even if it fails to load.
            module = point.load()
            offered = _offered(module)
            note_package(package)
        except (Exception, SystemExit) as error:
            found.problems.append(f"The plugin {point.name} could not be loaded: {type(error).__name__}: {error}")
            continue
        found.adapters.insert(0, _hooks_of(module).wardcast_adapt)
        release = getattr(point.dist, "version", ""), getattr(point.dist, "name", "")
        for kind, name, thing in offered:
            known = getattr(found, kind)
            if name in NEWER_NAMES and name in known and ASIDE + name not in known:
                known[ASIDE + name] = known.pop(name)
            if name in known:
                found.problems.append(f"The plugin {point.name} offers {name}, but so does {known[name].plugin}.")
            else:
                known[name] = Offer(thing, point.name, point.module, *release)
    return found


def _hooks_of(module: object) -> pluggy.HookRelay:
    manager = pluggy.PluginManager("wardcast")
    manager.add_hookspecs(hooks)
    manager.register(module)
    manager.check_pending()
    return manager.hook


def _offered(module: object) -> list[tuple[str, str, Any]]:
    offered, relay = [], _hooks_of(module)
    for kind, fits in _FITS.items():
        for answer in getattr(relay, f"wardcast_{kind}")():
            for name, thing in answer.items():
                if not fits(thing):
                    raise TypeError(f"wardcast_{kind} gives {thing!r} for {name}")
                offered.append((kind, name, thing))
    return offered
