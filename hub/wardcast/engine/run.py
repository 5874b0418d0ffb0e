"""A run from start to end: plan it, describe it in its folder, and compute what the folder lacks."""

from __future__ import annotations

import logging
import shutil
from collections.abc import Iterable, Sequence
from contextlib import closing, nullcontext
from typing import NamedTuple

from wardcast.contracts.errors import Skip
from wardcast.contracts.forecast import LEVELS
from wardcast.engine.executors.choice import Executor, Resources, executor_for
from wardcast.engine.ledger import Ledger
from wardcast.engine.planning.model_graph import Node
from wardcast.engine.planning.plan import Plan, Task
from wardcast.engine.planning.reasons import reasons
from wardcast.engine.planning.run_spec import RunSpec, manifest_of, records_of
from wardcast.engine.planning.settings import Settings
from wardcast.engine.remarks import remarks_on
from wardcast.storage import observations_file
from wardcast.storage.earlier import left_by, with_earlier
from wardcast.storage.folder import RunFolder
from wardcast.storage.kept import issue_time, keep, place_of
from wardcast.storage.manifest import FORMAT, Manifest, Role

log = logging.getLogger("wardcast")
method_log = logging.getLogger("wardcast.methods")
"""For scripts, which print nothing of a run by themselves. The commands say the same at their end."""
_OTHER_DATA = "The earlier results of {} in this folder come from other data. To rank them too, run them again."


class Outcome(NamedTuple):
    computed: int = 0
    reused: int = 0
    recomputed: Sequence[str] = ()
    """Why results that the folder held were not reused."""


def carry_out(spec: RunSpec, store: RunFolder, resources: Resources, prune: bool = False) -> Outcome:
    """A folder that holds a run stays as it is until the first new result arrives."""
    plan, tasks, manifest, observations = _planned(spec)
    with store.writing() as before:
        empty = store.has_no_work
        missing = [task for task in tasks if empty or not store.holds(task.file, task.keep_samples)]
        own, recomputed = [task for task in missing if task.given is None], []
        needed = _distinct(
            [source for task in own for parts in task.inputs.values() for source in parts if source.fits]
        )
        fits = [task for task in needed if not store.states.holds(task.file)]
        if manifest.kind == "forecast" and not spec.settings.tables:
            manifest.issued = issue_time(before, manifest, is_new=bool(own))
        if before is not None:
            recomputed = reasons(own, with_earlier(before), manifest, plan.footings)
            manifest.earlier, dropped = (None, []) if prune else left_by(before, manifest, spec.graph.archive, store)
            if dropped:
                manifest.warnings.append(_OTHER_DATA.format(", ".join(dropped)))
            if before.wardcast_format < FORMAT:
                place = place_of(before, store.folder)
                recomputed.append(f"The run that an earlier release left in this folder stays whole in {place}.")

        def begin(complete: bool = False) -> None:
            if before is not None and store.manifest() == before:
                keep(before, store)
            for task in missing:
                if task.given is not None:
                    store.receive(task.file, task.given)
            store.describe(manifest.model_copy(update={"complete": complete}), observations)

        if own:
            with closing(executor_for(plan, resources)) as executor:
                for sentence in recomputed:
                    log.log(logging.WARNING if resources.progress else logging.INFO, "%s", sentence)
                _warn_of_space(own, spec.settings, store)
                if before is None:
                    store.describe(manifest, observations)
                manifest.warnings += _work(executor, Ledger([*fits, *own], store, begin), resources.progress)
            missing = []
        remarks = remarks_on(manifest, store)
        manifest.failures = remarks.failures
        manifest.warnings += [*remarks.raised, *remarks.others]
        for sentence in [*remarks.failures, *remarks.raised]:
            method_log.log(logging.WARNING if resources.progress else logging.INFO, "%s", sentence)
        begin(complete=True)
        keep(manifest.model_copy(update={"complete": True}), store)
        store.tidy(manifest, prune)
        states = {task.file for planned in plan.fits.values() for task in planned}
        if prune:
            store.states.prune(states)
    computed = len(own) + len(fits)
    return Outcome(computed, sum(task.given is None for task in tasks) + len(states) - computed, recomputed)


def _planned(spec: RunSpec) -> tuple[Plan, list[Task], Manifest, bytes]:
    """The last is the file of the observations."""
    roots, unsuited = _roots(spec, spec.models)
    checked, _ = _roots(spec, [*spec.models, spec.baseline] if spec.check_origins else [])
    plan, with_paths = Plan(spec.graph, spec.settings, [*roots, *checked]), spec.settings.keep_samples
    roles: dict[Task, Role] = {}
    for origin in spec.check_origins:
        roles |= {task: "check" for node in checked for task in plan.add(node, origin, False)}
    for origin in spec.settings.origins:
        roles |= {task: "result" for node in roots for task in plan.add(node, origin, with_paths)}
    for task, role in roles.items():
        task.scored = "samples" if with_paths and role == "result" else "quantiles"
    tasks = _distinct([task for tasks in plan.tasks.values() for task in tasks])
    name, observations = observations_file.encode(spec.data)
    return plan, tasks, manifest_of(spec, plan, name, unsuited, records_of(plan, roles, with_paths)), observations


def _work(executor: Executor, ledger: Ledger, progress: bool) -> list[str]:
    """Returns warnings."""
    total = len(ledger.waiting)
    try:
        with ledger.progress_bar() if progress else nullcontext():
            executor.run(ledger)
    except KeyboardInterrupt:
        log.warning("Stopped with %d of %d tasks done. The same command resumes.", total - len(ledger.waiting), total)
        raise
    return ledger.warnings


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
        first = by_file.setdefault(task.file, task)
        first.keep_samples, first.scored = first.keep_samples or task.keep_samples, first.scored or task.scored
    return list(by_file.values())


def disk_bytes(tasks: Iterable[Task], settings: Settings) -> int:
    """About the most that these tasks' results and scores can take."""
    summary, paths = 4 * len(LEVELS) + 16, 4 * settings.samples + 200
    cells = [(len(t.node.targets) * len(t.locations) * len(settings.horizons), t.keep_samples) for t in tasks]
    return sum(count * (summary + paths * with_paths) for count, with_paths in cells)


def _warn_of_space(tasks: list[Task], settings: Settings, store: RunFolder) -> None:
    needed, free = disk_bytes(tasks, settings), shutil.disk_usage(store.folder).free
    if needed > free:
        log.warning(
            "This run may need %.1f GB, and %s has %.1f GB free. Use --keep quantiles, or fewer --samples.",
            needed / 1e9,
            store.folder,
            free / 1e9,
        )
