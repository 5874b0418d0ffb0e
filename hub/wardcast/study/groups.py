"""Groups of models, such as `papers`: what each stands for on the data at hand."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from wardcast.catalog.registry import EVERY, ORACLE, Registry
from wardcast.contracts.errors import InputError, unknown
from wardcast.engine.planning.model_graph import Graph
from wardcast.study.checks import unsuited


def expanded(names: Sequence[str], graph: Graph, targets: tuple[str, ...]) -> tuple[list[str], list[str]]:
    """The names with each group replaced by those of its models that can run, and warnings about the others."""
    known, models, warnings = graph.registry, [], []
    for name in names:
        if name in graph.given or not _is_group(name, known):
            models.append(name)
            continue
        listed = dict.fromkeys(_members(name, graph, ()))
        reasons = {model: _obstacle(model, graph, targets) for model in listed}
        left_out: dict[str, list[str]] = {}
        for model in (model for model, reason in reasons.items() if reason and model not in names):
            left_out.setdefault(reasons[model], []).append(model)
        why = "; ".join(f"{', '.join(models)} ({reason})" for reason, models in left_out.items())
        if all(reasons.values()):
            raise InputError(f"No model of the group {name} can run{': ' if why else ''}{why}. Choose other models.")
        models += [model for model, reason in reasons.items() if not reason]
        if why:
            warnings.append(f"Left out of the group {name}: {why}.")
    return list(dict.fromkeys(models)), warnings


def listed_models(names: Sequence[str], graph: Graph) -> Iterator[str]:
    """Every model that the names stand for, whether or not it can run."""
    for name in names:
        if name in graph.given or not _is_group(name, graph.registry):
            _check_known(name, graph)
            yield name
        else:
            yield from _members(name, graph, ())


def _is_group(name: str, known: Registry) -> bool:
    """A model keeps its name, even if a group has it too."""
    return name in known.groups and name not in known.names


def _check_known(name: str, graph: Graph, where: str = "") -> None:
    valid = [*graph.registry.names, *graph.given]
    if name not in valid and name.removesuffix(ORACLE) not in valid:
        raise unknown("model", name.removesuffix(ORACLE), [*valid, *graph.registry.groups], where)


def _members(group: str, graph: Graph, path: tuple[str, ...]) -> Iterator[str]:
    known = graph.registry
    if group in path:
        raise InputError(f"These groups hold each other: {' → '.join((*path, group))}. Break the circle.")
    for name in known.groups[group]:
        if name == EVERY:
            yield from (model for model in known.names if not any(needs.slow for needs in known.needs_of(model)))
        elif _is_group(name, known):
            yield from _members(name, graph, (*path, group))
        else:
            _check_known(name, graph, f"Group {group}")
            yield name


def _obstacle(model: str, graph: Graph, targets: tuple[str, ...]) -> str:
    command = graph.registry.install_command(model)
    if command:
        return f"not installed: {command}"
    reasons = unsuited(graph.blank(), model, targets)
    return reasons[targets[0]] if len(reasons) == len(targets) else ""
