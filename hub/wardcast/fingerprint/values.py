"""A digest of any value, functions and classes too, that is the same in every process.

Neither a `repr`, which shortens large tables, nor a pickle, which names a script's classes at random, would do.
"""

from __future__ import annotations

import copyreg
import dis
import hashlib
import logging
import sys
import threading
import weakref
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import BaseModel

from wardcast.fingerprint.files import absolute, locate
from wardcast.fingerprint.sources import kind_of, neighbours

_PLAIN = {type(None), bool, int, float, complex, str, type(...), type(NotImplemented), range}
_INERT = (
    *(type(threading.Lock()), type(threading.RLock()), threading.local, logging.Logger),
    *(weakref.ref, weakref.WeakSet, weakref.WeakKeyDictionary, weakref.WeakValueDictionary),
)
"""No forecast depends on what these hold."""
_BOOKKEEPING = (
    *("__dict__", "__weakref__", "__module__", "__doc__", "__annotat", "__firstlineno__", "__static_attributes__"),
    *("__slotnames__", "_abc_impl", "__abstractmethods__", "__signature__", "__pydantic_", "__class_vars__"),
    *("__orig_bases__", "__parameters__", "__dataclass_"),
)
"""How the names begin of what Python and pydantic add to a class, some of it only on first use."""
_DYNAMIC = {"import_module", "__import__", "exec", "eval", "run_path", "run_module", "spec_from_file_location"}


class Digester:
    """Follows the user's code to every value that it names. Of other code it notes only the module."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        """Those that the values come from, or that their code imports."""
        self.doubts: list[str] = []
        """The types of the values that could not be looked into."""
        self.paths: list[Path] = []
        """Those among the values, but not those that code names. They count by their last part alone."""
        self._in_code = 0
        self._known: dict[int, tuple[object, str]] = {}
        self._own: dict[str, bool] = {"__main__": True}

    def digest(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) not in self._known:
            # A value that holds itself meets this stand-in. Keeping the value stops its id from being reused.
            self._known[id(value)] = value, type(value).__name__
            whole = hashlib.sha256(type(value).__name__.encode())
            try:
                for part in self._parts(value):
                    content = part.cast("B") if isinstance(part, memoryview) else self.digest(part).encode()
                    whole.update(b"%d:" % len(content))
                    whole.update(content)
            except Exception:
                self.doubts.append(type(value).__name__)
            self._known[id(value)] = value, whole.hexdigest()[:20]
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> Iterator[Any]:
        kind = type(value)
        if kind in (bytes, bytearray):
            yield memoryview(value)
        elif kind in (list, tuple):
            yield from [repr(value)] if set(map(type, value)) <= _PLAIN else value
        elif kind in (dict, MappingProxyType):
            yield from (list(value), list(value.values()))
        elif isinstance(value, set | frozenset):
            yield from (kind, sorted(map(self.digest, value)))
        elif kind is np.ndarray:
            yield from (str(value.dtype), value.shape)
            yield value.tolist() if value.dtype.hasobject else memoryview(value.tobytes())
        elif isinstance(value, pd.DataFrame):
            yield from (kind, value.columns, value.index, value.attrs, *(column.array for _, column in value.items()))
        elif isinstance(value, pd.Series):
            yield from (kind, value.name, value.index, value.attrs, value.array)
        elif isinstance(value, pd.Index):
            yield from (list(value.names), str(value.dtype), value.to_numpy())
        elif isinstance(value, pd.api.extensions.ExtensionArray) and not isinstance(value, pd.Categorical):
            yield from (str(value.dtype), np.asarray(value))
        elif isinstance(value, xr.Dataset | xr.DataArray):
            yield value.compute().to_dict(data="array")
        elif isinstance(value, Path):
            self.paths += [] if self._in_code else [value]
            yield str(value) if self._in_code else value.name
        elif isinstance(value, BaseModel):
            yield from (kind, dict(value), value.__pydantic_private__)
        elif not isinstance(value, _INERT):
            yield from self._of_code(value)

    def _of_code(self, value: Any) -> Iterator[Any]:
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            yield value.__name__
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_exceptiontable)
            yield value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount, value.co_freevars
        elif isinstance(value, type):
            yield from self._of_class(value)
        elif isinstance(value, FunctionType):
            self._in_code += 1
            yield from self._of_function(value)
            self._in_code -= 1
        elif isinstance(value, MethodType):
            yield from (value.__func__, value.__self__)
        elif isinstance(value, property):
            yield from (value.fget, value.fset)
        elif isinstance(value, cached_property):
            yield value.func
        elif type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
            yield from (value.__wrapped__, getattr(value, "targetoptions", None))
        elif isinstance(value, staticmethod | classmethod) or type(value).__name__ == "_lru_cache_wrapper":
            yield value.__wrapped__
        else:
            reducer = copyreg.dispatch_table.get(type(value))  # type: ignore[attr-defined]
            reduced = reducer(value) if reducer else value.__reduce_ex__(4)
            if isinstance(reduced, str):
                self.modules.add(getattr(value, "__module__", None) or type(value).__module__)
                yield reduced
            else:
                yield from (list(part) if isinstance(part, Iterator) else part for part in reduced)

    def _is_own(self, module: str) -> bool:
        self.modules.add(module)
        if module not in self._own:
            self._own[module] = kind_of(module) in ("module", "absent")
        return self._own[module]

    def _of_class(self, cls: type) -> Iterator[Any]:
        yield from (cls.__module__, cls.__qualname__)
        # A class that is made by a call, as with `make_dataclass`, can carry the name of the module that made it.
        made = cls.__module__ in ("abc", "enum", "types") and not _is_importable(cls)
        # One that a plugin defines inside a function can hold that call's values, which its files do not show.
        made |= "<locals>" in cls.__qualname__ and kind_of(cls.__module__) == "package"
        if self._is_own(cls.__module__) or made:
            yield cls.__bases__
            yield {name: held for name, held in sorted(vars(cls).items()) if not name.startswith(_BOOKKEEPING)}
            if issubclass(cls, BaseModel):
                yield {name: (field.default, field.default_factory) for name, field in cls.model_fields.items()}

    def _of_function(self, function: FunctionType) -> Iterator[Any]:
        space, code = function.__globals__, function.__code__
        own = self._is_own(space.get("__name__") or "__main__")
        yield function.__qualname__
        if not own and function.__module__ == space["__name__"] and _is_importable(function):
            yield function.__module__
            return
        cells = [cell.cell_contents for cell in function.__closure__ or () if not repr(cell).endswith("empty>")]
        yield from (code, function.__defaults__, function.__kwdefaults__, vars(function), cells)
        if not own:
            return
        names, loaded, imported = _names(code, space.get("__package__") or "")
        self.modules |= imported
        if names & _DYNAMIC:
            file = space.get("__file__")
            self.modules |= neighbours(Path(file).parent if file else Path.cwd(), space.get("__package__") or "")
        if loaded & {"globals", "eval", "exec"}:
            self.doubts.append("name that is looked up while it runs")
        used = {name: space[name] for name in sorted(loaded) if name in space}
        yield used
        yield from self._attributes([*used.values(), *cells], names)

    def _attributes(self, values: list[Any], names: set[str]) -> Iterator[Any]:
        """What the code may read from the user's modules, where a script can have set other values than the file's."""
        seen = set()
        for module in values:
            if isinstance(module, ModuleType) and module not in seen and self._is_own(module.__name__):
                seen.add(module)
                held = {name: vars(module)[name] for name in sorted(names & vars(module).keys())}
                values += held.values()
                yield held

    def python_modules(self) -> list[ModuleType]:
        """The user's modules that the values came from."""
        names = [name for name, own in self._own.items() if own and name != "__main__" and name in sys.modules]
        return [sys.modules[name] for name in names if (file := locate(name)[0]) is None or file.suffix == ".py"]


def _is_importable(thing: Any) -> bool:
    found: Any = sys.modules.get(thing.__module__)
    for name in thing.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is thing


def _names(code: CodeType, package: str) -> tuple[set[str], set[str], set[str]]:
    """Every name in some code and in the functions within it, the global ones, and the modules that it imports."""
    names, loaded, imported = set(code.co_names), set(), set()
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for place, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            loaded.add(step.argval)
        elif step.opname == "IMPORT_NAME":
            module = absolute(step.argval, steps[place - 2].argval, package)
            imported |= {module, *(f"{module}.{name}" for name in steps[place - 1].argval or ())}
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner = _names(constant, package)
            names, loaded, imported = names | inner[0], loaded | inner[1], imported | inner[2]
        elif isinstance(constant, str) and constant.isidentifier():
            names.add(constant)  # It may be given to getattr.
    return names, loaded, imported
