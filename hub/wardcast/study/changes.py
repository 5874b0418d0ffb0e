"""What `--set`, `--tune` and `--future` change in the models of a run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from wardcast.catalog.entries import Model
from wardcast.catalog.registry import ORACLE, Registry, driver_names
from wardcast.catalog.tuning import TUNED
from wardcast.contracts.errors import InputError, unknown
from wardcast.engine.planning.model_graph import Graph
from wardcast.study.checks import unsuited
from wardcast.study.kinds import Changes


def split_options(options: Changes, known: Registry, models: Sequence[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options that are given by themselves, and those that are given under a model's name."""
    if options is not None and not isinstance(options, Mapping):
        raise InputError(f'options is {options!r}. Give a dict, such as {{"window": 28}}.')
    given = dict(options or {})
    own = set().union(*(known.options_of(name) for name in models if name in known.names and given))
    named = [key for key, held in given.items() if key in known.names and key not in own and isinstance(held, Mapping)]
    return {key: held for key, held in given.items() if key not in named}, {key: given[key] for key in named}


def set_options(options: Changes, known: Registry, chosen: Sequence[str]) -> list[str]:
    """An option goes to each chosen model that has it. Returns the models that were changed by name."""
    models = list(dict.fromkeys(name.removesuffix(ORACLE) for name in chosen))
    plain, named = split_options(options, known, models)
    offered = {name: known.options_of(name) for name in models if name in known.names and plain}
    for key in plain:
        if not any(key in names for names in offered.values()):
            valid = sorted(set().union(*offered.values()))
            raise unknown("option", key, valid, f"Model{'s' if len(models) > 1 else ''} {', '.join(models)}")
    changes = [(name, {key: plain[key] for key in plain if key in names}) for name, names in offered.items()]
    for name, changed in (*changes, *named.items()):
        if changed:
            known.add(name, Model(extends=name, options=dict(changed)))
    return list(named)


def add_tuned(tune: Changes, known: Registry) -> list[str]:
    """Returns the names of the new models."""
    tables = tune.values() if isinstance(tune, Mapping) else [tune]
    if tune is not None and not all(isinstance(table, Mapping) and table for table in tables):
        raise InputError('tune must name each model and its options, as in {"growth": {"window": [14, 28, 56]}}.')
    for name, grid in (tune or {}).items():
        if name not in known.names:
            raise unknown("model", name, known.names, "--tune")
        if name + TUNED in known.names:
            raise InputError(f"There is a model named {name}{TUNED} already. Rename it, or give it the grid as tune.")
        known.add(name + TUNED, Model(extends=name, tune=dict(grid)))
    return [name + TUNED for name in tune or {}]


def check_used(graph: Graph, models: Sequence[str], targets: tuple[str, ...], named: Sequence[str]) -> None:
    """A change that reaches no model is a mistake."""
    known, used = graph.registry, graph.blank()
    for name in models if named or known.futures else ():
        unsuited(used, name, targets)
    entries = {name: known.entry(name) for name in (n.removesuffix(ORACLE) for n in models) if name in known.names}
    entries |= used.entries
    for name in named:
        if not any(name in known.lineage(model) for model in entries):
            raise InputError(f"Options are set for {name}, which has no part in this run. Add it to the models.")
    drivers = {
        n
        for entry in entries.values()
        for key, driver in entry.needs.drivers.items()
        for n in driver_names(key, driver)
    }
    for name in known.futures:
        if name not in drivers:
            others = f"Their drivers are {', '.join(sorted(drivers))}." if drivers else "They have none."
            raise InputError(f"No model of this run has a driver {name}. {others} For a column of plans, use --known.")
