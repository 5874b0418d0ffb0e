"""What each member adds to an ensemble: the ensemble is run again without it, on the stored forecasts of the others."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from wardcast.catalog.entries import Model
from wardcast.catalog.registry import ORACLE, Registry
from wardcast.contracts.errors import InputError
from wardcast.engine.executors.choice import Resources
from wardcast.engine.planning.model_graph import Graph
from wardcast.engine.planning.run_spec import RunSpec
from wardcast.engine.planning.settings import Settings
from wardcast.engine.run import carry_out
from wardcast.ranking.ensembles import parts
from wardcast.ranking.leaderboard import pairwise
from wardcast.ranking.tally import tally
from wardcast.storage.folder import RunFolder
from wardcast.storage.reader import StoredRun
from wardcast.storage.submitted import Submitted
from wardcast.study.foresight import foreseeing
from wardcast.study.options import TIME_LIMIT


def contributions(run: StoredRun, model: str, scale: str, workers: int | None) -> pd.DataFrame:
    manifest, tree = run.manifest, parts(run, model)
    ensembles = [name for name in tree if name in manifest.definitions and manifest.definitions[name].members]
    completed = any(manifest.definitions[name].nowcast for name in ensembles)
    stored = {name.removesuffix(ORACLE): _stored(run, name, completed) for name in tree if name not in ensembles}
    given = {name: held for name, held in stored.items() if held}
    if len(given) < 2:
        raise InputError(f"{model} combines fewer than two models in this run, so none can be left out.")
    if any(manifest.definitions[name].method is None or manifest.definitions[name].drivers for name in ensembles):
        raise InputError(f"{model} has drivers, or a method that no plugin offers, so it cannot be run again.")
    registry = Registry()
    variants = {_variant(run, registry, model, member, set(given)): member for member in ["", *given]}
    settings = Settings(
        targets=tuple(manifest.targets),
        locations=run.locations,
        origins=tuple(map(np.datetime64, manifest.origins)),
        horizons=range(manifest.horizons[0], manifest.horizons[1] + 1),
        first_forecast=manifest.first_forecast,
        samples=manifest.samples,
        seed=manifest.seed,
        since=None if manifest.since is None else np.datetime64(manifest.since),
        window=manifest.window,
        refit=manifest.refit,
        keep_samples=False,
    )
    names = [name for name in variants if name is not None]
    graph, store = Graph(registry, foreseeing(run.archive, manifest.foreknown), given), RunFolder(None)
    spec = RunSpec(data=run.observations, graph=graph, settings=settings, models=names, baseline=names[0])
    carry_out(spec, store, Resources(workers, time_limit=TIME_LIMIT, progress=True))
    again = StoredRun(store)
    table = pairwise(again, tally(again, [()], scale)[0])
    table = table[(table["against"] == names[0]) & (table["model"] != names[0])]
    table = table.assign(member=table["model"].map(variants), model=model)
    columns = ["model", "member", "target", "n", "wis_ratio", "lower", "upper"]
    return table[columns].sort_values(["target", "wis_ratio"], ascending=[True, False], ignore_index=True)


def _stored(run: StoredRun, model: str, completed: bool) -> dict[tuple[str, np.datetime64], list[Submitted]]:
    origins = {record.origin for record in run.records if record.model == model}
    found = {
        (t, origin): run.find(model, t, origin, True, completed) for t in run.manifest.targets for origin in origins
    }
    return {
        (target, np.datetime64(origin)): [
            Submitted.read_by(partial(run.store.read, r.file, run.store.path(r.file, ".samples").exists()))
            for r in records
        ]
        for (target, origin), records in found.items()
        if records
    }


def _variant(run: StoredRun, registry: Registry, model: str, without: str, leaves: set[str]) -> str | None:
    """Register the model with one member gone at every depth, on its own random streams. None if nothing is left."""
    definitions, plain = run.manifest.definitions, model.removesuffix(ORACLE)
    about = definitions.get(model) or definitions.get(plain)
    if about is None or not about.members:
        return plain if plain in leaves and plain != without else None
    inner = [_variant(run, registry, member + model[len(plain) :], without, leaves) for member in about.members]
    members = [member for member in inner if member is not None]
    if not members:
        return None
    name = f"{plain} without {without}" if without else f"{plain} with all"
    registry.add(name, Model(method=about.method, options=about.options, members=members, nowcast=about.nowcast))
    registry.add(name, replace(registry.entry(name), stream=plain))
    return name
