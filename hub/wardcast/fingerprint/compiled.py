"""Two repairs to numba's cache of compiled functions.

numba looks only at a function's own file, and so misses an edit to a function that it calls in another. And it
refuses to work where it finds no folder to write to.
"""

from __future__ import annotations

import atexit
import shutil
import sys
import tempfile
import uuid
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from wardcast.fingerprint.edits import edited
from wardcast.fingerprint.files import digest, imports, locate
from wardcast.fingerprint.sources import basis_of, kind_of

_CACHING = "numba.core.caching"


@cache
def guard_numba() -> None:
    """Importing numba takes most of a second, so the repairs wait until something else does."""
    if _CACHING in sys.modules:
        _repair(sys.modules[_CACHING])
    else:
        sys.meta_path.insert(0, _AfterImport())


class _AfterImport:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec: Any = PathFinder.find_spec(name, path) if name == _CACHING else None
        if spec is not None:
            load = spec.loader.exec_module

            def load_and_repair(module: ModuleType) -> None:
                load(module)
                _repair(module)

            spec.loader.exec_module = load_and_repair
        return spec


def _repair(caching: ModuleType) -> None:
    load = caching.Cache.load_overload

    def load_overload(self: Any, *arguments: Any) -> Any:
        if (stamp := _stamp(self._py_func.__module__ or "")) is not None:
            self._cache_file._source_stamp = stamp
        return load(self, *arguments)

    class Temporary(getattr(caching, "InTreeCacheLocator", None) or caching._InTreeCacheLocator):  # type: ignore[misc]
        def __init__(self, function: Any, file: str) -> None:
            super().__init__(function, file)
            self._cache_path = f"{_temporary_folder()}/{digest(file.encode())}"

    caching.Cache.load_overload = load_overload
    caching.CacheImpl._locator_classes.append(Temporary)


def _stamp(module: str) -> str | None:
    """None leaves a library's functions to numba. wardcast's own call nothing outside their folder."""
    file = locate(module)[0] if module else None
    if file is None:
        return None
    if module.startswith("wardcast."):
        return digest(b"".join(source.read_bytes() for source in sorted(file.parent.glob("*.py"))))
    if module != "__main__" and kind_of(module) not in ("package", "module"):
        return None
    # An upgrade of wardcast alone need not compile every plugin again.
    basis = basis_of([module] if module != "__main__" else imports(file, "")[0], core=False)
    return uuid.uuid4().hex if edited(basis) else digest(file.read_bytes() + repr(basis).encode())


@cache
def _temporary_folder() -> str:
    folder = tempfile.mkdtemp(prefix="wardcast-numba-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
