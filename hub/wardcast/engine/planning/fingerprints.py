"""What a model's forecasts rest on, beside the data: its code and its options."""

from __future__ import annotations

import uuid
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType

from wardcast.catalog import adhoc
from wardcast.catalog.entries import Entry
from wardcast.catalog.plugins import installed
from wardcast.fingerprint.edits import refuse_edited
from wardcast.fingerprint.files import digest, tree_digest
from wardcast.fingerprint.sources import Basis, basis_of
from wardcast.fingerprint.values import Digester


@dataclass(frozen=True)
class Footing:
    code: Basis
    """What every process that runs the model must have as well."""
    values: dict[str, str]
    """Digests of the model as it stands in memory, by what a user would call each part."""
    modules: list[ModuleType]
    """The user's own, from which those values come."""
    doubts: list[str]
    """The kinds of value that could not be looked into. With any, nothing is ever reused."""

    @cached_property
    def digest(self) -> str:
        return uuid.uuid4().hex if self.doubts else digest(repr((self.code, self.values)).encode())


def footing(entry: Entry, attachments: int, known: dict[object, Basis]) -> Footing:
    """`known` spares models of one plugin from reading its files again."""
    method, digester = entry.method, Digester()
    values = {"its code": digester.digest(adhoc.definition(method))}
    values |= {f"its option {name}": digester.digest(value) for name, value in method if value is not _function(entry)}
    values |= {f"its attribute {name}": digester.digest(v) for name, v in (method.__pydantic_private__ or {}).items()}
    values["its members or its scenario"] = digester.digest(
        (entry.members, dict(entry.scaling), entry.scaled_steps, repr(entry.stays), entry.hindsight)
    )
    if len(digester.paths) > attachments:
        # A file that is read as an attachment counts up to each origin only, so that it may grow.
        values["a file that its options name"] = digester.digest([tree_digest([path]) for path in digester.paths])
    offers = [installed().methods[entry.method_name]] if entry.method_name else []
    key = frozenset(digester.modules | {o.module for o in offers}), tuple(o.distribution for o in offers)
    if key not in known:
        known[key] = basis_of(key[0], filter(None, key[1]))
        refuse_edited(known[key])
    short = {name: digest(value.encode()) for name, value in values.items()}
    return Footing(known[key], short, digester.python_modules(), list(dict.fromkeys(digester.doubts)))


def _function(entry: Entry) -> object:
    return entry.method.function if isinstance(entry.method, adhoc.FunctionMethod) else entry
