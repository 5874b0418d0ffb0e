"""A run from start to end: plan it, describe it in its folder, and compute what the folder lacks."""

from __future__ import annotations

import json
import logging
import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wardcast import __version__
from wardcast.contracts.errors import Skip
from wardcast.contracts.forecast import LEVELS
from wardcast.contracts.observations import Observations
from wardcast.engine.executors.local import Resources, execute
from wardcast.engine.planning.model_graph import Graph, Node
from wardcast.engine.planning.plan import Plan, Task
from wardcast.engine.planning.settings import Settings
from wardcast.plugins import installed
from wardcast.storage.folder import RunFolder
from wardcast.storage.manifest import Manifest, ModelRecord, Record, Role

log = logging.getLogger("wardcast")


@dataclass(frozen=True, kw_only=True)
class RunSpec:
    """All that is asked of one run."""

    data: Observations
    graph: Graph
    settings: Settings
    models: Sequence[str]
    baseline: str
    oracle: bool = False
    check_origins: Sequence[np.datetime64] = ()
    """Earlier origins at which the models and the baseline are run as well."""
    warnings: Sequence[str] = ()
    about: Mapping[str, Any] = field(default_factory=dict)
    """Further fields of the manifest."""


def carry_out(spec: RunSpec, store: RunFolder, resources: Resources, prune: bool = False) -> tuple[int, int]:
    """Returns how many tasks were computed, and how many were found done."""
    roots, unsuited = _roots(spec, spec.models)
    checked, _ = _roots(spec, [*spec.models, spec.baseline] if spec.check_origins else [])
    plan = Plan(spec.graph, spec.settings, [*roots, *checked])
    with store.writing():
        roles: dict[Task, Role] = {}
        for origin in spec.check_origins:
            roles |= {task: "check" for node in checked for task in plan.add(node, origin, False)}
        for origin in spec.settings.origins:
            keep = spec.settings.keep_samples
            roles |= {task: "result" for node in roots for task in plan.add(node, origin, keep)}
        tasks = _distinct([task for tasks in plan.tasks.values() for task in tasks])
        manifest = _manifest(spec, unsuited, _records(plan, roles, spec.settings.keep_samples))
        store.write_manifest(manifest)
        store.write_observations(spec.data, manifest.observations)
        (store.folder / "report.html").unlink(missing_ok=True)
        missing = [task for task in tasks if not store.holds(task.file, task.keep_samples)]
        for task in missing:
            if task.given is not None:
                store.write(task.file, task.given())
        if own := [task for task in missing if task.given is None]:
            _warn_of_space(own, spec.settings, store)
            execute(own, plan.context, store, resources)
        store.write_manifest(manifest.model_copy(update={"complete": True}))
        store.tidy(manifest, prune)
    return len(own), sum(task.given is None for task in tasks) - len(own)


def _roots(spec: RunSpec, models: Iterable[str]) -> tuple[list[Node], dict[str, dict[str, str]]]:
    nodes: dict[Node, None] = {}
    unsuited: dict[str, dict[str, str]] = {}
    for name in models:
        label = spec.graph.label(name, spec.oracle)
        for target in spec.settings.targets:
            try:
                nodes[spec.graph.root(label, target, spec.settings.targets)] = None
            except Skip as reason:
                if label not in spec.graph.given:
                    unsuited.setdefault(label, {})[target] = str(reason)
    return list(nodes), unsuited


def _distinct(tasks: list[Task]) -> list[Task]:
    """Two nodes can come to the same task. It is done once, and keeps its paths if either needs them."""
    by_file: dict[str, Task] = {}
    for task in tasks:
        by_file.setdefault(task.file, task).keep_samples |= task.keep_samples
    return list(by_file.values())


def _records(plan: Plan, roles: Mapping[Task, Role], keep_samples: bool) -> list[Record]:
    return [
        Record(
            model=node.name,
            targets=list(node.targets),
            origin=str(origin),
            file=task.file,
            role=(role := roles.get(task, "input")),
            samples={"result": keep_samples, "check": False, "input": task.keep_samples}[role],
            parent=node.parent,
            reach=node.reach,
        )
        for (node, origin), tasks in plan.tasks.items()
        for task in tasks
    ]


def _manifest(spec: RunSpec, unsuited: dict[str, dict[str, str]], records: list[Record]) -> Manifest:
    settings, graph = spec.settings, spec.graph
    return Manifest(
        wardcast_version=__version__,
        observations=f"observations-{graph.archive.digest()}.nc",
        models=list(dict.fromkeys(graph.label(name, spec.oracle) for name in spec.models)),
        baseline=spec.baseline,
        targets=list(settings.targets),
        locations=list(settings.locations),
        origins=list(map(str, settings.origins)),
        horizons=(settings.horizons[0], settings.horizons[-1]),
        samples=settings.samples,
        seed=settings.seed,
        since=None if settings.since is None else str(settings.since),
        window=settings.window,
        definitions=_definitions(graph),
        unsuited=unsuited,
        warnings=[*spec.data.attrs["warnings"].splitlines(), *spec.warnings, *installed().problems],
        results=records,
        **{"kind": "backtest", **spec.about},
    )


def _definitions(graph: Graph) -> dict[str, ModelRecord]:
    definitions: dict[str, ModelRecord] = {}
    for node, links in graph.links.items():
        if node.model in graph.given:
            continue
        entry = graph.entries[node.model]
        earlier = definitions[node.name].left_out if node.name in definitions else links.left_out
        definitions[node.name] = ModelRecord(
            description=entry.description,
            citation=entry.citation,
            method=entry.method_name,
            version=entry.code,
            options=json.loads(entry.method.model_dump_json(fallback=repr)) if entry.method_name else {},
            drivers={k: (f.node.name, f.variable, f.node.parent) for k, f in links.drivers.items() if f.node},
            members=list(entry.members),
            left_out={name: reason for name, reason in earlier.items() if name in links.left_out},
        )
    return definitions


def disk_bytes(tasks: Iterable[Task], settings: Settings) -> int:
    """About the most that these tasks' results and scores can take."""
    summary, paths = 4 * len(LEVELS) + 16, 4 * settings.samples + 200
    cells = [(len(t.node.targets) * len(t.locations) * len(settings.horizons), t.keep_samples) for t in tasks]
    return sum(count * (summary + paths * keep) for count, keep in cells)


def _warn_of_space(tasks: list[Task], settings: Settings, store: RunFolder) -> None:
    needed, free = disk_bytes(tasks, settings), shutil.disk_usage(store.folder).free
    if needed > free:
        log.warning(
            "This run may need %.1f GB, and %s has %.1f GB free. Use --keep quantiles, or fewer --samples.",
            needed / 1e9,
            store.folder,
            free / 1e9,
        )
