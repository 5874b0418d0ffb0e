"""What is asked of a run, and the manifest that records it."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wardcast import __version__
from wardcast.catalog.plugins import installed
from wardcast.contracts.observations import Observations
from wardcast.engine.planning.fingerprints import Footing
from wardcast.engine.planning.model_graph import Graph
from wardcast.engine.planning.plan import Plan, Task
from wardcast.engine.planning.settings import Settings
from wardcast.engine.tasks.job import FUTURE, driver_places
from wardcast.fingerprint.files import digest
from wardcast.storage.manifest import Manifest, ModelRecord, Record, Role, Time

NO_FITS = "No model of this run has a fitted state, so --refit changes nothing. Each is fitted at every origin."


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


def records_of(plan: Plan, roles: Mapping[Task, Role], keep_samples: bool) -> list[Record]:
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
            completed=bool(node.nowcast),
        )
        for (node, origin), tasks in plan.tasks.items()
        for task in tasks
    ]


def manifest_of(
    spec: RunSpec, plan: Plan, observations: str, unsuited: dict[str, dict[str, str]], records: list[Record]
) -> Manifest:
    settings, graph, time = spec.settings, spec.graph, spec.graph.archive.time
    return Manifest(
        wardcast_version=__version__,
        observations=observations,
        time=Time(frequency=time.name, first=time.labels(time.first)),
        keys=list(graph.archive.final.keys),
        totals=graph.archive.final.totalled,
        models=list(dict.fromkeys(graph.label(name, spec.oracle) for name in spec.models)),
        baseline=spec.baseline,
        targets=list(settings.targets),
        locations=list(settings.locations),
        origins=list(map(str, settings.origins)),
        horizons=(settings.horizons[0], settings.horizons[-1]),
        first_forecast=settings.first_forecast,
        samples=settings.samples,
        seed=settings.seed,
        since=None if settings.since is None else str(settings.since),
        window=settings.window,
        refit=settings.refit,
        definitions=_definitions(graph, plan.footings, settings),
        own_models=graph.registry.own_entries([*graph.entries, *unsuited]),
        unsuited=unsuited,
        warnings=[
            *spec.data.attrs["warnings"].splitlines(),
            *spec.warnings,
            *_doubts_of_tables(plan),
            *([NO_FITS] if settings.refit != 1 and not plan.fits else []),
            *installed().problems,
        ],
        results=records,
        **{"kind": "backtest", **spec.about},
    )


def _doubts_of_tables(plan: Plan) -> list[str]:
    told, settings = [], plan.settings
    for node, links in plan.graph.links.items():
        for name, feed in ((name, feed) for name, feed in links.drivers.items() if feed.table):
            future = plan.attachments[node.model][FUTURE + name]
            if future.known_from is None and len(settings.origins) > 1:
                told.append(
                    f"There is no column issued in {feed.table}, so it counts as known at every origin. "
                    "If it was not, the scores are too good."
                )
            places = set(driver_places(plan.context, feed, settings.locations)) - {""}
            if len(places) > 1 and (future.table["location"] == "").all():
                told.append(
                    f"There is no column location in {feed.table}, so {len(places)} places get the same {name}."
                )
    return list(dict.fromkeys(told))


def _definitions(graph: Graph, footings: Mapping[str, Footing], settings: Settings) -> dict[str, ModelRecord]:
    refits = {} if settings.refit == 1 else {"its schedule of fits": f"{settings.refit} from {settings.origins[0]}"}
    definitions: dict[str, ModelRecord] = {}
    for node, links in graph.links.items():
        if node.model in graph.given:
            continue
        entry, footing = graph.entries[node.model], footings[node.model]
        release = f"{installed().methods[entry.method_name].version}+" if entry.method_name else ""
        earlier = definitions[node.name].left_out if node.name in definitions else links.left_out
        definitions[node.name] = ModelRecord(
            description=entry.description,
            citation=entry.citation,
            caveat=entry.needs.caveat,
            method=entry.method_name,
            version=release + digest(repr((footing.code, footing.values["its code"])).encode())[:12],
            options=json.loads(entry.method.model_dump_json(fallback=repr)) if entry.method_name else {},
            drivers={k: (f.node.name, f.variable, f.node.parent) for k, f in links.drivers.items() if f.node},
            members=list(entry.members),
            nowcast=entry.nowcast if entry.nowcast in graph.entries else "",
            left_out={name: reason for name, reason in earlier.items() if name in links.left_out},
            fits=entry.has_state,
            settings=dict(entry.settings),
            basis=footing.code | footing.values | (refits if entry.has_state else {}),
        )
    return definitions
